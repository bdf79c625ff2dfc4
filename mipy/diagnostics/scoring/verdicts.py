"""From scored cells to a row for each column, with a verdict.

A fault is named only if it is both too large to be chance and large enough to matter. Cells hidden
in one stretch err together, so a sum of residuals is compared with the root of the sum of squares
of its stretches' totals, and never with less than independent cells would give.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.diagnostics.inputs import Order, Variable
from mipy.diagnostics.scoring import scores
from mipy.diagnostics.scoring.amputation import Amputation
from mipy.diagnostics.scoring.trials import batches_of, places_of
from mipy.table import Record
from mipy.table.kinds import PASSTHROUGH

FINE, UNTESTED = "no fault found", "no intervals"
#: The chance of any false alarm, shared among the columns' three checks and the overall one.
_FALSE_ALARM = 0.05
#: The least that matters: in coverage, in the ranks' distance from uniform, and in the share of
#: their variance that another column explains.
_COVERAGE, _RANKS, _RELATION = 0.03, 0.1, 0.1
_BINS = 5
_SHAPE = "wrong shape"


def summarise(
    cells: pd.DataFrame, record: Record, plan: Amputation, masks: list[Bools], m: int, alpha: float
) -> pd.DataFrame:
    """The table of [`mipy.diagnostics.Overimputation`][]."""
    record, places, labels = replace(record, cells={}), places_of(plan), record.data.columns
    bins = {
        position: _bins(Variable.of(record, name))
        for position, (name, kind) in enumerate(record.kinds.items())
        if kind != PASSTHROUGH
    }
    risk, level = _FALSE_ALARM / (4 * cells["position"].nunique()), scores.level_of(m, alpha)
    hidden, names, found = np.stack(masks), [], []
    for position, own in cells.groupby("position"):
        names.append(labels[position])
        rows, rounds = own["row"].to_numpy(), own["round"].to_numpy()
        stretch: Ints = np.arange(len(own))
        if plan.in_sequence:
            stretch = _stretches(places[rows] + rounds * (len(places) + 4))
        row = own[["covered", "width", "crps"]].mean().rename({"covered": "coverage"}).to_dict()
        row |= {"cells": len(own), "longest": np.bincount(stretch).max(), "verdict": UNTESTED}
        row["relative_crps"] = row["crps"] / scores.baseline(Variable.of(record, names[-1]))
        if m > 1:
            rank, unseen = own["rank"].to_numpy(int), hidden[rounds, rows]
            row["std_error"], width = _coverage(own["covered"].to_numpy(), level, stretch, risk)
            row["rank_distance"], shape = _uniformity(rank, m, stretch, risk)
            visible = {
                labels[other]: np.where(unseen[:, other], -1, codes[rows])
                for other, codes in bins.items()
            }
            if plan.order.time is not None:
                codes = np.where(hidden[:, :, position], -1, bins[position])
                visible["its own past"] = _latest(codes, plan.order)[rounds, rows]
            faults = [shape, width, _relation(rank, visible, stretch, risk)]
            if width and shape == _SHAPE:
                faults.remove(shape)
            row["verdict"] = "; ".join(filter(None, faults)) or FINE
        found.append(row)
    figures = ["coverage", "std_error", "width", "crps", "relative_crps", "rank_distance"]
    index = pd.Index(names, name="column", tupleize_cols=False)
    return pd.DataFrame(found, index, ["cells", "longest", *figures, "verdict"])


def overall(cells: pd.DataFrame, plan: Amputation, level: float) -> str:
    """The verdict on the coverage of all columns together."""
    if math.isnan(level):
        return UNTESTED
    rows = cells["row"].to_numpy()
    together = batches_of(plan)[rows] if plan.in_sequence else rows
    return _coverage(cells["covered"].to_numpy(), level, together, _FALSE_ALARM / 4)[1] or FINE


def _coverage(covered: Floats, level: float, stretch: Ints, risk: float) -> tuple[float, str]:
    """The coverage's standard error, and its fault if it has one."""
    excess, error = _mean_and_error(covered - level, stretch, level * (1 - level))
    if abs(excess) <= max(_COVERAGE, _critical(risk) * error):
        return error, ""
    return error, "too wide" if excess > 0 else "too narrow"


def _critical(risk: float) -> float:
    from scipy.special import ndtri

    return float(-ndtri(risk / 2))


def _stretches(places: Ints) -> Ints:
    """Number the runs of consecutive places."""
    order = np.argsort(places)
    numbers = np.empty(len(places), int)
    numbers[order] = np.r_[0, np.cumsum(np.diff(places[order]) > 1)]
    return numbers


def _mean_and_error(residuals: Floats, stretch: Ints, variance: float) -> tuple[float, float]:
    totals = np.bincount(stretch, residuals)
    spread = max(float(totals @ totals), len(residuals) * variance)
    return float(residuals.mean()), math.sqrt(spread) / len(residuals)


def _uniformity(rank: Ints, m: int, stretch: Ints, risk: float) -> tuple[float, str]:
    """The ranks' Kolmogorov distance from uniform, and their fault if they have one."""
    expected = np.arange(1, m + 2) / (m + 1)
    apart = np.abs(np.bincount(rank, minlength=m + 1).cumsum() / len(rank) - expected)
    worst = int(apart.argmax())
    share = expected[worst]
    error = _mean_and_error((rank <= worst) - share, stretch, share * (1 - share))[1]
    distance, lean = float(apart[worst]), rank.mean() / m - 0.5
    if distance <= max(_RANKS, _critical(risk / m) * error):
        return distance, ""
    # Draws of the wrong spread move the ranks to both ends, and leave their mean where it was.
    return distance, _SHAPE if abs(lean) < distance / 2 else "too low" if lean > 0 else "too high"


def _bins(variable: Variable) -> Ints:
    """Each row's level, or its fifth of the observed values; −1 where it is missing."""
    values = variable.values % variable.period if variable.period else variable.values
    seen = ~np.isnan(values)
    codes = np.full(len(values), -1, np.int16)
    if variable.levels is not None and len(variable.levels) <= 2 * _BINS:
        codes[seen] = values[seen]
    elif seen.any():
        edges = np.quantile(values[seen], np.arange(1, _BINS) / _BINS)
        codes[seen] = edges.searchsorted(values[seen])
    return codes


def _latest(codes: Ints, order: Order) -> Ints:
    """Rounds × rows: the last code that is not −1, at or before each row of its station."""
    latest = np.full_like(codes, -1)
    for rows in order.records.values():
        own = codes[:, rows]
        last = np.maximum.accumulate(np.where(own < 0, 0, np.arange(len(rows))), axis=1)
        latest[:, rows] = np.take_along_axis(own, last, axis=1)
    return latest


def _relation(rank: Ints, visible: Mapping[Hashable, Ints], stretch: Ints, risk: float) -> str:
    """Name any column that foretells the ranks, as none that the imputer saw ought to."""
    from scipy.special import chdtrc

    residuals, found = rank - rank.mean(), {}
    variance = float(residuals.var())
    for name, codes in visible.items():
        sizes, sums = np.bincount(codes + 1)[1:], np.bincount(codes + 1, residuals)[1:]
        held = np.flatnonzero(sizes)
        if len(held) < 2 or not variance:
            continue
        between = (sums[held] ** 2 / sizes[held]).sum() - sums.sum() ** 2 / sizes.sum()
        if (explained := between / (sizes.sum() * variance)) > _RELATION:
            centred = residuals - sums.sum() / sizes.sum()
            parts = (
                _mean_and_error(centred[codes == at], stretch[codes == at], variance) for at in held
            )
            statistic = sum((mean / error) ** 2 for mean, error in parts)
            if chdtrc(len(held) - 1, statistic) < risk / len(visible):
                found[name] = explained
    return f"misses a relation with {max(found, key=found.__getitem__)}" if found else ""
