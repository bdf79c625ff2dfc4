"""Draws held against the truth: ranks, intervals, and the continuous ranked probability score."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy import circular
from mipy._types import Floats
from mipy.diagnostics.inputs import Variable
from mipy.table.kinds import origin_of


def tail_of(m: int, alpha: float) -> int:
    """k, such that the interval runs from the k-th smallest of m draws to the k-th largest."""
    return max(math.floor(alpha / 2 * (m + 1) + 1e-9), 1)


def level_of(m: int, alpha: float) -> float:
    """The chance that one more draw falls in that interval: 1 − 2k/(m + 1). NaN for one draw."""
    return 1 - 2 * tail_of(m, alpha) / (m + 1) if m > 1 else math.nan


def _distance(variable: Variable, first: Floats, second: Floats) -> Floats:
    if variable.levels is not None:
        return (first != second).astype(float)
    if variable.period:
        return np.abs(circular.difference(first, second, variable.period))
    return np.abs(first - second)


def _half_spread(variable: Variable, draws: Floats) -> Floats:
    """Half the mean distance between two different draws of each cell."""
    m = len(draws)
    total = np.zeros(draws.shape[1])
    for first in range(m - 1):
        total += _distance(variable, draws[first], draws[first + 1 :]).sum(axis=0)
    return total / max(m * (m - 1), 1)


def baseline(variable: Variable) -> float:
    """The expected score of filling a cell with a random observed value."""
    seen = np.sort(variable.observed)
    if variable.levels is not None:
        sizes = np.bincount(seen.astype(int)).astype(float)
        return float(1 - sizes @ (sizes - 1) / (len(seen) * (len(seen) - 1))) / 2
    if not variable.period:
        weights = 2 * np.arange(len(seen)) - len(seen) + 1
        return float(weights @ (seen - seen[0])) / (len(seen) * (len(seen) - 1))
    # Seen from each direction, the others are up to half a turn ahead or less than that behind.
    period, count = variable.period, len(seen)
    angles, places = np.sort(seen % period), np.arange(count)
    doubled = np.r_[angles, angles + period]
    sums, ends = np.r_[0, doubled.cumsum()], doubled.searchsorted(angles + period / 2)
    ahead = sums[ends] - sums[places] - (ends - places) * angles
    behind = (places + count - ends) * (angles + period) - (sums[places + count] - sums[ends])
    return float((ahead + behind).sum()) / (2 * count * (count - 1))


def score(variable: Variable, alpha: float, rng: Generator) -> pd.DataFrame:
    """A row for each cell that has both a true value and draws.

    ``crps`` is E d(X, y) − ½ E d(X, X′), estimated without bias whatever m is. The distance d is
    the absolute difference, the shorter arc, or for levels 0 or 1. ``rank`` counts the draws below
    the truth, with ties broken at random, so that it is uniform on 0 to m if the truth is like one
    more draw. The circle is cut opposite the mean of all m + 1 values, which keeps that so.
    """
    filled = ~np.isnan(variable.draws).any(axis=0)
    variable = replace(variable, rows=variable.rows[filled], draws=variable.draws[:, filled])
    truth, draws, period = variable.values[variable.rows], variable.draws, variable.period
    m, tail = len(draws), tail_of(len(draws), alpha)
    crps = _distance(variable, draws, truth).mean(axis=0) - _half_spread(variable, draws)
    centre, offsets, own = draws.mean(axis=0), draws, truth
    if period:
        middle = np.nan_to_num(circular.mean(np.vstack([draws, truth]), period, axis=0))
        offsets, own = (circular.difference(each, middle, period) for each in (draws, truth))
    rank = (offsets < own).sum(axis=0) + rng.integers((offsets == own).sum(axis=0) + 1)
    low, high = np.sort(offsets, axis=0)[[tail - 1, m - tail]]
    figures = {"observed": truth, "centre": centre, "low": low, "high": high}
    if period:
        origin = origin_of(variable.observed, period)
        figures |= {"centre": circular.mean(draws, period, axis=0)}
        figures |= {"low": middle + low, "high": middle + high}
        figures = {key: (each - origin) % period + origin for key, each in figures.items()}
    figures["width"] = high - low
    if variable.levels is not None:
        figures = dict.fromkeys(figures, np.full(len(truth), np.nan))
        figures["level"] = variable.levels.take(truth.astype(int)).to_numpy(object)
        figures["share"] = (draws == truth).mean(axis=0)
    covered = ((rank >= tail) & (rank <= m - tail)).astype(float)
    table = pd.DataFrame({"row": variable.rows, **figures, "rank": rank, "covered": covered})
    if m == 1:
        table[["low", "high", "width", "rank", "covered"]] = np.nan
    return table.assign(crps=crps)
