"""The table that describes a sample, by group, averaged over the completed sets."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.analysis.fitting.subsets import Subset
from mipy.analysis.pooling.matching import stack
from mipy.analysis.pooling.tested import pooled
from mipy.analysis.statistics.base import Statistic, as_levels, with_levels
from mipy.analysis.statistics.comparisons import chi_square, equal_means
from mipy.analysis.statistics.descriptive import weighted_quantile
from mipy.analysis.survey.sample import Sample
from mipy.errors import DataError, FitWarning, MipyError, OptionError, unknown, warn
from mipy.table import LEVEL_KINDS, Circular, Record, period_of
from mipy.table.kinds import PASSTHROUGH, as_floats, holds_numbers, origin_of

ALL = "all"
_NUMBERS = ("mean", "sd", "median", "q1", "q3")
_DIRECTIONS = ("circular mean", "circular sd")


def describe(
    record: Record,
    columns: Sequence[Hashable] | None,
    by: Hashable,
    subset: Subset,
    sample: Sample | None,
    tests: bool,
) -> pd.DataFrame:
    """See ``MI.describe``."""
    if not isinstance(by, Hashable):
        raise OptionError("by names one column. To cross two, join them first with mi.assign.")
    if tests and by is None:
        raise OptionError("tests=True compares groups. Name them with by=.")
    names = _columns(record, columns, [by, *(sample.columns if sample else ())])
    grouping = () if by is None else (by,)
    by_level = [n for n in names if _has_levels(record, n)]
    levels = {name: _levels(record, name, subset, grouping) for name in (*by_level, *grouping)}
    if by is not None and {ALL, "p_value"} & set(levels[by]):
        raise DataError(f"{by!r} has a level with the name of a column of this table. Rename it.")
    found = []
    for number, completed in enumerate(record):
        frame = with_levels(completed, grouping)
        kept = subset.mask(frame, list(grouping))
        weights = None
        if sample is not None and sample.weights is not None:
            weights = np.zeros(len(frame))
            weights[kept] = sample.drawn(frame, kept).weights
        gaps = record.data[names].isna().take(record.rows(number))
        masks = {ALL: kept}
        for level in levels.get(by, ()):
            masks[level] = kept & (frame[by] == level).fillna(False).to_numpy(bool)
        figures = {}
        for group, own in masks.items():
            part = None if weights is None else weights[own]
            figures[group] = [float(own.sum())]
            for name in names:
                column = frame[name][own]
                figures[group] += _figures(column, record.kinds[name], levels.get(name), part)
                imputed = gaps[name].to_numpy()[own] & column.notna().to_numpy()
                figures[group] += [_percent(imputed), _percent(column.isna().to_numpy())]
        found.append(np.array(list(figures.values())).T)
    labels = [("rows", "n"), *(each for name in names for each in _labels(record, name, levels))]
    index = pd.MultiIndex.from_tuples(labels, names=["variable", "statistic"])
    table = pd.DataFrame(_averaged(np.array(found), labels, record), index, list(masks))
    table = table[(index.get_level_values(1) != "missing %") | table[ALL].gt(0)]
    if tests:
        table["p_value"] = _tests(record, names, levels, by, subset, sample, table.index)
    return table.rename_axis(columns=by)


def _columns(record: Record, columns: Any, used: list[Hashable]) -> list[Hashable]:
    data = record.data
    if columns is None:
        own = [name for name in data if record.kinds.get(name, PASSTHROUGH) != PASSTHROUGH]
        return [name for name in own if name not in used]
    names = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    for name in names:
        if name not in data:
            raise unknown("column", name, data.columns)
    return names


def _has_levels(record: Record, name: Hashable) -> bool:
    return record.kinds[name] in LEVEL_KINDS or not holds_numbers(record.data[name])


def _levels(record: Record, name: Hashable, subset: Subset, needed: Any) -> list[Any]:
    """The levels that have rows in some set."""
    frames = (with_levels(frame, needed) for frame in record)
    seen = [
        each[name][subset.mask(each, list(needed))].dropna().drop_duplicates() for each in frames
    ]
    return list(as_levels(pd.concat(seen)).remove_unused_categories().categories)


def _labels(record: Record, name: Hashable, levels: dict[Hashable, Any]) -> Iterator[Any]:
    words: Sequence[str] = _DIRECTIONS if period_of(record.kinds[name]) else _NUMBERS
    if name in levels:
        shown = [f"{each:g}" if isinstance(each, float) else each for each in levels[name]]
        words = [f"{level}: {what}" for level in shown for what in ("n", "%")]
    return ((name, word) for word in (*words, "imputed %", "missing %"))


def _percent(members: Any, weights: Floats | None = None) -> float:
    total = len(members) if weights is None else weights.sum()
    return 100 * float(np.average(members, weights=weights)) if total else math.nan


def _figures(column: pd.Series, kind: str, levels: Any, weights: Floats | None) -> list[float]:
    """One group's figures, from the cells that have a value."""
    known = column.notna().to_numpy()
    column, weights = column[known], None if weights is None else weights[known]
    if levels is not None:
        members = [(column == level).to_numpy(bool) for level in levels]
        return [figure for own in members for figure in (own.sum(), _percent(own, weights))]
    values, period = as_floats(column), period_of(kind)
    count = len(values) if weights is None else np.count_nonzero(weights)
    if not count:
        return [math.nan] * len(_DIRECTIONS if period else _NUMBERS)
    if period:
        length = min(circular.resultant_length(values, period, weights=weights), 1)
        spread = math.sqrt(-2 * math.log(length)) * period / math.tau if length else math.inf
        return [circular.mean(values, period, weights=weights), spread]
    mean = float(np.average(values, weights=weights))
    squares = np.average((values - mean) ** 2, weights=weights)
    variance = float(squares) * count / (count - 1) if count > 1 else math.nan
    return [mean, variance, *weighted_quantile(values, [0.5, 0.25, 0.75], weights)]


def _averaged(found: Floats, labels: list[Any], record: Record) -> Floats:
    """The mean over the sets: of variances for a spread, and on the circle for a direction."""
    table = found.mean(axis=0)
    for row, (name, what) in enumerate(labels):
        if what == "sd":
            table[row] = np.sqrt(table[row])
        elif what == _DIRECTIONS[0] and (period := period_of(record.kinds[name])):
            origin = origin_of(as_floats(record.data[name]), period)
            centre = scales.named(Circular(period)).align(found[:, row]).mean(axis=0)
            table[row] = (centre - origin) % period + origin
    return table


def _tests(
    record: Record,
    names: list[Hashable],
    levels: dict[Hashable, Any],
    by: Hashable,
    subset: Subset,
    sample: Sample | None,
    index: pd.MultiIndex,
) -> Floats:
    """Each variable's p-value, on its first row."""
    values, variables = np.full(len(index), np.nan), [label[0] for label in index]
    doubts = []
    for name in (n for n in names if n != by and not period_of(record.kinds[n])):
        test = (chi_square if name in levels else equal_means)(name, by)
        assert isinstance(test, Statistic)
        test = replace(test.sampled(sample or Sample()), subset=replace(subset, drop_missing=True))
        try:
            fits = dict(enumerate(map(test, record)))
            values[variables.index(name, 1)] = pooled(stack(fits, None, ())).pvalues.iloc[0]
            doubts += [f"{name!r}: {p}." for fit in fits.values() for p in fit.details.problems]
        except MipyError as error:
            doubts.append(f"{name!r} has no p-value. {error}")
    if doubts:
        warn(" ".join(dict.fromkeys(doubts)), FitWarning)
    return values


def as_text(table: pd.DataFrame, digits: int = 3) -> pd.DataFrame:
    """The same table as journals print it: mean (sd), median [q1, q3] and n (%)."""
    groups = [name for name in table if name != "p_value"]

    def number(value: float, scale: float) -> str:
        size = math.floor(math.log10(abs(scale))) if 0 < abs(scale) < math.inf else 0
        return "" if math.isnan(value) else f"{value:.{max(0, digits - 1 - size)}f}"

    cells, labels, rows = [], [], list(table.index)
    for place, (name, what) in enumerate(rows):
        block = table[groups].iloc[place : place + 3].to_numpy().T
        scale = np.abs(block[0, :2]).max()
        if what in ("mean", _DIRECTIONS[0]):
            label = f"{what} (sd)"
            texts = [f"{number(own[0], scale)} ({number(own[1], scale)})" for own in block]
        elif what == "median":
            label, scale = "median [q1, q3]", np.abs(block[0]).max()
            texts = ["{} [{}, {}]".format(*(number(each, scale) for each in own)) for own in block]
        elif what.endswith(": n"):
            label, texts = what[:-3], [f"{own[0]:.0f} ({own[1]:.1f}%)" for own in block]
        elif what in ("n", "imputed %", "missing %"):
            label, texts = what, [f"{own[0]:.{int(what != 'n')}f}" for own in block]
        else:
            continue
        texts = ["" if math.isnan(own[0]) else text for own, text in zip(block, texts, strict=True)]
        if "p_value" in table:
            p = table["p_value"].iloc[place]
            texts.append("" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}")
        labels.append((name, label))
        cells.append(texts)
    index = pd.MultiIndex.from_tuples(labels, names=table.index.names)
    return pd.DataFrame(cells, index, table.columns)
