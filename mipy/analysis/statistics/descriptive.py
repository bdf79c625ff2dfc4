"""Means, quantiles, proportions and correlations, each with its variance."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.statistics.base import Found, Statistic, as_levels, numbers, periods
from mipy.errors import DataError, OptionError
from mipy.table import Circular
from mipy.table.kinds import as_floats


def mean(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None, weights: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The means of columns, with their full covariance.

    Parameters
    ----------
    *columns
        Columns of numbers.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        If no column is named, or both ``lags`` and ``cluster`` are given.
    """
    return Statistic("mean", _mean, columns, lags, cluster, weights)


def quantile(
    column: Hashable,
    q: float | Sequence[float] = 0.5,
    *,
    lags: int | None = None,
    cluster: Hashable = None,
    weights: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """Quantiles of a column, with variances from Woodruff's interval for each.

    Parameters
    ----------
    column
        A column of numbers.
    q
        One probability or several, each strictly between 0 and 1.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        For a ``q`` outside (0, 1), or if both ``lags`` and ``cluster`` are given.
    """
    levels = np.atleast_1d(q)
    if levels.dtype.kind != "f" or not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise OptionError(f"q must lie between 0 and 1, as 0.9 does; got {q!r}.")
    return Statistic("quantile", partial(_quantile, levels), (column,), lags, cluster, weights)


def proportion(
    column: Hashable, *, lags: int | None = None, cluster: Hashable = None, weights: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The share of the rows at each level of a column, with Wilson's limits.

    Parameters
    ----------
    column
        A column with few distinct values.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        If ``column`` is a list, or both ``lags`` and ``cluster`` are given.
    """
    return Statistic("proportion", _proportion, (column,), lags, cluster, weights)


def correlation(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None, weights: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """Pearson's correlation of each pair of columns, pooled on Fisher's z.

    Parameters
    ----------
    *columns
        Two or more columns of numbers.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        For fewer than two columns, or if both ``lags`` and ``cluster`` are given.
    """
    if len(columns) < 2:
        raise OptionError("A correlation needs two columns or more, as in correlation('a', 'b').")
    return Statistic("correlation", _correlation, columns, lags, cluster, weights)


def circular_mean(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None, weights: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The mean directions of columns that are declared as directions in one unit.

    Parameters
    ----------
    *columns
        Columns of directions.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        If no column is named, or both ``lags`` and ``cluster`` are given.
    """
    return Statistic("circular mean", _circular_mean, columns, lags, cluster, weights)


def weighted_quantile(values: Floats, q: Any, weights: Floats | None) -> Floats:
    """Interpolated without weights; with them, the least value whose share reaches ``q``."""
    if weights is None:
        return np.quantile(values, q)
    return np.quantile(values.ravel(), q, method="inverted_cdf", weights=weights)


def _mean(frame: pd.DataFrame, weights: Floats | None) -> Found:
    values = numbers(frame)
    return Found(list(frame), np.average(values, 0, weights), values)


def _quantile(levels: Floats, frame: pd.DataFrame, weights: Floats | None) -> Found:
    values = numbers(frame)
    if len(values) * np.minimum(levels, 1 - levels).min() < 1:
        raise DataError(
            f"{len(values)} rows do not reach that far into the tail. Choose a q nearer 0.5."
        )
    found = weighted_quantile(values, levels, weights)
    size = len(values) / (1 if weights is None else np.mean(weights**2))
    reach = 1.96 * np.sqrt(levels * (1 - levels) / size)
    low, high = np.maximum(levels - reach, 0), np.minimum(levels + reach, 1)
    # The slope of the quantile function, which is one over the density.
    slope = np.subtract(*(weighted_quantile(values, q, weights) for q in (high, low))) / (
        high - low
    )
    if not slope.all():
        raise DataError(
            f"{frame.columns[0]!r} has too many tied values at that quantile to give it a "
            "variance. Pool the proportion on one side of the tied value."
        )
    # Tied rows share the step, so that rounding does not move the share below from q.
    under, tied = values < found, values == found
    below, at = (np.average(each, 0, weights) for each in (under, tied))
    part = np.clip((levels - below) / np.maximum(at, 1e-300), 0, 1)
    names: list[Hashable] = [f"{frame.columns[0]}[{level:g}]" for level in levels]
    return Found(names, found, -slope * (under + part * tied))


def _proportion(frame: pd.DataFrame, weights: Floats | None) -> Found:
    name, levels = frame.columns[0], as_levels(frame.iloc[:, 0])
    members = (levels.codes[:, None] == np.arange(len(levels.categories))).astype(float)
    names: list[Hashable] = [f"{name}[{level}]" for level in levels.categories]
    return Found(names, np.average(members, 0, weights), members, "proportion")


def _correlation(frame: pd.DataFrame, weights: Floats | None) -> Found:
    values = numbers(frame)
    pairs = list(combinations(range(values.shape[1]), 2))
    with np.errstate(invalid="ignore"):
        centred = values - np.average(values, 0, weights)
        scores = centred / np.sqrt(np.average(centred**2, 0, weights))
    left, right = (scores[:, list(side)] for side in zip(*pairs, strict=True))
    found = np.average(left * right, 0, weights)
    if not (np.abs(found) < 1 - 1e-12).all():
        raise DataError("A column is constant, or an exact copy of another. Leave it out.")
    influence = (left * right - found * (left**2 + right**2) / 2) / (1 - found**2)
    names: list[Hashable] = [f"corr({frame.columns[a]}, {frame.columns[b]})" for a, b in pairs]
    cov = np.atleast_2d(np.corrcoef(influence.T)) / (len(values) - 3)
    return Found(names, np.arctanh(found), influence, "fisher_z", cov)


def _circular_mean(frame: pd.DataFrame, weights: Floats | None) -> Found:
    period, *others = periods(frame)
    if not period or any(other != period for other in others):
        raise DataError(
            "circular_mean needs columns that are declared as directions, all in one unit. "
            f"Impute with kinds={{{frame.columns[0]!r}: 'degrees'}} or the like."
        )
    angles = np.column_stack([as_floats(column) for _, column in frame.items()])
    found = np.array([circular.mean(column, period, weights=weights) for column in angles.T])
    if np.isnan(found).any():
        raise DataError("The directions cancel out, so they have no mean. Describe their sectors.")
    turns = (angles - found) * math.tau / period
    influence = np.sin(turns) / np.average(np.cos(turns), 0, weights) * period / math.tau
    return Found(list(frame), found, influence, Circular(period))
