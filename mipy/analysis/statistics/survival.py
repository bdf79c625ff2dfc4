"""The log-rank test, and Kaplan–Meier curves pooled at fixed times."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.fitting.subsets import Subset
from mipy.analysis.pooling import rubin
from mipy.analysis.pooling.coefficients import critical_value
from mipy.analysis.statistics.base import Found, Statistic, as_levels, groups, numbers, with_levels
from mipy.analysis.survey.sample import Drawn, Sample
from mipy.errors import DataError, OptionError, listing
from mipy.models.risk_sets import RiskSets, score_and_information
from mipy.table import Record
from mipy.table.kinds import as_floats, holds_numbers


def log_rank(
    time: Hashable,
    event: Hashable,
    by: Hashable,
    *,
    entry: Hashable = None,
    strata: Hashable = None,
    cluster: Hashable = None,
    weights: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """The log-rank test that groups share one survival curve.

    Parameters
    ----------
    time, event
        The columns with the time and the status: 1 or True for an event and 0 for censoring, or
        2 and 1.
    by
        A column with two groups or more.
    entry
        A column of times after which each row is at risk.
    strata
        A column within whose groups the comparison is made.
    cluster, weights
        See [`mipy.statistics`][]. With either, this is the robust score test.

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``, whose ``pool()`` gives a [`mipy.PooledTest`][].

    Raises
    ------
    OptionError
        If ``weights`` is an array and not a column's name.
    """
    columns = dict.fromkeys(name for name in (time, event, by, entry, strata) if name is not None)
    compute = partial(_log_rank, time, event, by, entry, strata)
    recode = partial(_with_events, event)
    return Statistic(
        "log-rank test", compute, tuple(columns), None, cluster, weights, recode=recode
    )


def _with_events(event: Hashable, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy()
    frame[event] = _events(frame[event])
    return frame


def _events(column: pd.Series) -> Bools:
    values = as_floats(column) if holds_numbers(column) else column.to_numpy(object)
    seen = set(pd.unique(values[~pd.isna(values)]))
    if not (seen <= {0, 1} or seen <= {1, 2}):
        raise DataError(
            f"{column.name!r} must be 0 and 1, or 1 and 2, with the larger for an event; it has "
            f"{listing(pd.Series(list(seen)).tolist())}. Make such a column with mi.assign."
        )
    return np.asarray(values == (2 if 2 in seen else 1))


def _spans(frame: pd.DataFrame, time: Hashable, entry: Hashable) -> tuple[Floats, Any]:
    stop = numbers(frame[[time]])[:, 0]
    start = None if entry is None else numbers(frame[[entry]])[:, 0]
    if (stop < 0).any() if start is None else (stop <= start).any():
        what = "negative" if start is None else f"not after {entry!r}"
        raise DataError(f"{time!r} is {what} in some rows. Correct them, or impute with bounds=.")
    return stop, start


def _log_rank(
    time: Hashable,
    event: Hashable,
    by: Hashable,
    entry: Hashable,
    strata: Hashable,
    frame: pd.DataFrame,
    given: Floats | None,
) -> Found:
    (stop, start), failed = _spans(frame, time, entry), frame[event].to_numpy()
    codes, levels = groups(frame[by], given)
    weights = np.ones(len(frame)) if given is None else given
    if not failed[weights > 0].any():
        raise DataError(f"{event!r} has no events, so there is nothing to test.")
    members = (codes[:, None] == np.arange(1, len(levels))).astype(float)
    layers = np.zeros(len(frame)) if strata is None else pd.factorize(frame[strata])[0]
    residuals, cov = np.zeros(members.shape), np.zeros((members.shape[1],) * 2)
    for layer in np.unique(layers):
        own = np.flatnonzero((layers == layer) & (weights > 0))
        sets = RiskSets.of(stop[own], failed[own], None if start is None else start[own])
        ones = np.ones(len(own))
        scores = score_and_information(sets, members[own], ones, weights[own], False)[0]
        residuals[own] = scores / weights[own, None]
        at_risk, deaths = sets.at_risk(ones), sets.failing(ones)
        shares = sets.at_risk(members[own]) / at_risk[:, None]
        spread = deaths * (at_risk - deaths) / np.maximum(at_risk - 1, 1)
        cov += np.diag(spread @ shares) - (spread[:, None] * shares).T @ shares
    return Found(
        [f"observed - expected in {by}[{level}]" for level in levels[1:]],
        weights @ residuals,
        len(frame) * residuals,
        cov=cov,
        hypothesis=f"every group of {by} has one survival curve",
    )


def kaplan_meier(
    record: Record,
    columns: tuple[Hashable, Hashable, Hashable, Hashable],
    times: float | Sequence[float] | None,
    subset: Subset,
    sample: Sample | None,
    alpha: float,
) -> pd.DataFrame:
    """See ``MI.kaplan_meier``. ``columns`` are the time, the event, the group and the entry."""
    time, event, by, entry = columns
    needed = tuple(name for name in columns if name is not None)
    sets, labels = [], []
    for completed in record:
        frame = with_levels(completed, needed)
        kept = subset.mask(frame, list(needed))
        # The coding is read from all rows: a subgroup of 1s alone could be either.
        failed = _events(frame[event])[kept]
        drawn = None if sample is None else sample.drawn(frame, kept)
        sets.append((*_spans(frame[kept], time, entry), failed, drawn))
        labels.append(pd.Series(0, range(kept.sum())) if by is None else frame.loc[kept, by])
    levels = as_levels(pd.concat(labels)).remove_unused_categories()
    codes = np.split(levels.codes, np.cumsum([len(each) for each in labels])[:-1])
    tables = {}
    for code, level in enumerate(levels.categories):
        chosen = [(*each, own == code) for each, own in zip(sets, codes, strict=True)]
        if not all(each[-1].any() for each in chosen):
            raise DataError(f"The group {level!r} has no rows in some sets. Merge it with another.")
        grid = _grid(chosen) if times is None else _given(times)
        curves = np.array([_curve(grid, *each) for each in chosen])
        df = np.inf if sample is None else min(each[3].df for each in chosen if each[3])
        tables[level] = _pooled(curves, pd.Index(grid, name=time), df, alpha)
    table = tables[0] if by is None else pd.concat(tables, names=[by])
    table.attrs = {"alpha": alpha}
    return table


def _given(times: Any) -> Floats:
    grid = np.atleast_1d(times)
    if grid.ndim != 1 or not grid.size or grid.dtype.kind not in "iuf" or np.isnan(grid).any():
        raise OptionError(f"times must be numbers, such as [1, 2, 5]; got {times!r}.")
    return np.unique(grid)


def _grid(sets: list[Any]) -> Floats:
    """Zero, the times at which any set's curve steps, and the end of follow-up."""
    end = min(stop[own].max() for stop, *_, own in sets)
    steps = np.concatenate([stop[failed & own] for stop, _, failed, _, own in sets])
    return np.unique([0, *steps[steps < end], end])


def _curve(
    grid: Floats, stop: Floats, start: Any, failed: Bools, drawn: Drawn | None, own: Bools
) -> Floats:
    """At each time: survival, its variance and the number at risk. NaN beyond the follow-up."""
    weights = own * (1.0 if drawn is None else drawn.weights)
    sets = RiskSets.of(stop, failed & (weights > 0), start)
    at_risk, deaths = sets.at_risk(weights), sets.failing(weights)
    left = np.where(at_risk - deaths > 1e-9 * at_risk, at_risk - deaths, 0)
    inverse = np.divide(1, left, out=np.zeros_like(left), where=left > 0)
    steps = sets.times.searchsorted(grid, "right")
    survival = np.r_[1, np.cumprod(left / at_risk)][steps]
    greenwood = np.r_[0, np.cumsum(deaths / at_risk * inverse)]
    variance = greenwood[steps]
    if drawn is not None:
        jumps = sets.event * np.r_[0, inverse][sets.last]
        for part in np.array_split(np.arange(len(grid)), 1 + len(grid) * len(stop) // 10**6):
            upto = [np.minimum(end[:, None], steps[part]) for end in (sets.first, sets.last)]
            terms = jumps[:, None] * (sets.last[:, None] <= steps[part])
            terms = weights[:, None] * (terms - greenwood[upto[1]] + greenwood[upto[0]])
            variance[part] = (drawn.deviations(terms) ** 2).sum(axis=0)
    survival[(grid > stop[own].max()) & (survival > 0)] = np.nan
    entered = own.sum() if start is None else np.sort(start[own]).searchsorted(grid)
    return np.array(
        [survival, survival**2 * variance, entered - np.sort(stop[own]).searchsorted(grid)]
    )


def _pooled(curves: Floats, index: pd.Index, df: float, alpha: float) -> pd.DataFrame:
    """Rubin's rules on survival itself, which may be 0 or 1 in a set; limits by log(−log)."""
    curves = curves.repeat(2, axis=0) if len(curves) == 1 else curves
    combined = rubin.combine(curves[:, 0], curves[:, 1], df)
    survival, error = combined.estimate.clip(0, 1), np.sqrt(combined.total)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reach = critical_value(combined.df, alpha) * error / -(survival * np.log(survival))
        low, high = survival ** np.exp([reach, -reach])
    # A curve that is still at 1, or has reached 0, has no spread from which to set limits.
    low, high = (np.where((survival > 0) & (survival < 1), end, np.nan) for end in (low, high))
    columns = {"estimate": survival, "std_error": error, "conf_low": low, "conf_high": high}
    fmi = np.where(np.isnan(survival), np.nan, combined.fmi)
    return pd.DataFrame({"at_risk": curves[:, 2].mean(axis=0), **columns, "fmi": fmi}, index)
