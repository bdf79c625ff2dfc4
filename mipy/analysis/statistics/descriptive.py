"""Means, quantiles, proportions and correlations, each with its variance."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.analysis.design import rows
from mipy.analysis.estimates import serial
from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.errors import DataError, OptionError, check_count, unknown
from mipy.table import Circular, period_of
from mipy.table.formulas.evaluation import with_plain_dtypes
from mipy.table.kinds import MOST_LEVELS, as_floats, holds_numbers
from mipy.table.times import time_level


class _Found(NamedTuple):
    """k estimates, whose error is about the mean of the rows × k ``influence``."""

    names: list[Hashable]
    values: Floats
    influence: Floats
    scale: str | Circular = "linear"
    #: The variance of each for independent rows, where theory gives one.
    variance: float | None = None


@dataclass(frozen=True)
class _Statistic:
    name: str
    compute: Callable[[pd.DataFrame], _Found]
    variables: tuple[Hashable, ...]
    lags: int | None
    cluster: Hashable

    def __post_init__(self) -> None:
        if not self.variables or not all(isinstance(name, Hashable) for name in self.variables):
            raise OptionError("Name each column as an argument of its own, as in mean('a', 'b').")
        if self.lags is not None:
            check_count("lags", self.lags, least=0)
            if self.cluster is not None:
                raise OptionError("Give lags or cluster, not both.")

    def __call__(self, frame: pd.DataFrame) -> Estimate:
        for name in self.variables:
            if name not in frame.columns:
                raise unknown("column", name, frame.columns)
            if absent := frame[name].isna().sum():
                raise DataError(
                    f"The imputation left {absent:,} cells of {name!r} missing. Impute them, or "
                    "drop those rows in a function of your own, which can call this one."
                )
        if len(frame) < 4:
            raise DataError(f"A {self.name} needs at least 4 rows; got {len(frame)}.")
        found, times = self.compute(frame[list(self.variables)]), time_level(frame.index)
        cov, df, cov_type = self._covariance(found, frame, times)
        correlation, remedy = None, ""
        if times is not None and not cov_type:
            each = [serial.autocorrelation(column, times) for column in found.influence.T]
            correlation = max((c for c in each if c is not None), default=None)
            remedy = f"Pass lags={serial.suggested_lags(correlation or 0, times)} for HAC errors"
        details = Details(
            self.name, "", cov_type, ratio=None, autocorrelation=correlation, remedy=remedy
        )
        params = pd.Series(found.values, found.names)
        return Estimate(params, cov, df=df, nobs=len(frame), scale=found.scale, details=details)

    def _covariance(
        self, found: _Found, frame: pd.DataFrame, times: Any
    ) -> tuple[Floats, float, str]:
        count = len(frame)
        terms = (found.influence - found.influence.mean(axis=0)) / count
        if self.cluster is not None:
            sums = _sums(terms, rows.labels_of(frame, self.cluster, "cluster"))
            if len(sums) < 2:
                raise DataError(f"{self.cluster!r} has one cluster. Leave cluster out.")
            return sums.T @ sums * len(sums) / (len(sums) - 1), len(sums) - 1, "cluster"
        if self.lags is not None:
            sums = terms if times is None else _sums(terms, times)
            if self.lags >= len(sums):
                raise OptionError(
                    f"lags must be fewer than the {len(sums)} times; got {self.lags}."
                )
            cov = sums.T @ sums
            for lag in range(1, self.lags + 1):
                product = sums[lag:].T @ sums[:-lag]
                cov += (1 - lag / (self.lags + 1)) * (product + product.T)
            return cov, len(sums) - 1, "HAC"
        cov = terms.T @ terms * count / (count - 1)
        if found.variance is None:
            return cov, count - 1, ""
        spread = np.sqrt(cov.diagonal())
        return found.variance * cov / np.outer(spread, spread), math.inf, ""


def _sums(terms: Floats, labels: Any) -> Floats:
    return pd.DataFrame(terms).groupby(rows.codes(labels)).sum().to_numpy()


def mean(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The means of columns, with their full covariance."""
    return _Statistic("mean", _mean, columns, lags, cluster)


def quantile(
    column: Hashable,
    q: float | Sequence[float] = 0.5,
    *,
    lags: int | None = None,
    cluster: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """Quantiles of a column, with variances from Woodruff's interval for each."""
    levels = np.atleast_1d(q)
    if levels.dtype.kind != "f" or not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise OptionError(f"q must lie between 0 and 1, as 0.9 does; got {q!r}.")
    return _Statistic("quantile", partial(_quantile, levels), (column,), lags, cluster)


def proportion(
    column: Hashable, *, lags: int | None = None, cluster: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The share of the rows at each level of a column, with Wilson's limits."""
    return _Statistic("proportion", _proportion, (column,), lags, cluster)


def correlation(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """Pearson's correlation of each pair of columns, pooled on Fisher's z."""
    if len(columns) < 2:
        raise OptionError("A correlation needs two columns or more, as in correlation('a', 'b').")
    return _Statistic("correlation", _correlation, columns, lags, cluster)


def circular_mean(
    *columns: Hashable, lags: int | None = None, cluster: Hashable = None
) -> Callable[[pd.DataFrame], Estimate]:
    """The mean directions of columns that are declared as directions in one unit."""
    return _Statistic("circular mean", _circular_mean, columns, lags, cluster)


def _periods(frame: pd.DataFrame) -> list[float | None]:
    return [period_of(frame.attrs.get("kinds", {}).get(name)) for name in frame]


def _numbers(frame: pd.DataFrame) -> Floats:
    for (name, column), period in zip(frame.items(), _periods(frame), strict=True):
        if period:
            raise DataError(
                f"{name!r} is a direction, and this statistic would put the two sides of north "
                "far apart. Use circular_mean, or a model with its cosine and sine."
            )
        if not holds_numbers(column):
            raise DataError(f"{name!r} does not hold numbers. For its levels, use proportion.")
    return np.column_stack([as_floats(column) for _, column in frame.items()])


def _mean(frame: pd.DataFrame) -> _Found:
    values = _numbers(frame)
    return _Found(list(frame), values.mean(axis=0), values)


def _quantile(levels: Floats, frame: pd.DataFrame) -> _Found:
    values = _numbers(frame)
    if len(values) * np.minimum(levels, 1 - levels).min() < 1:
        raise DataError(
            f"{len(values)} rows do not reach that far into the tail. Choose a q nearer 0.5."
        )
    found = np.quantile(values, levels)
    reach = 1.96 * np.sqrt(levels * (1 - levels) / len(values))
    low, high = np.maximum(levels - reach, 0), np.minimum(levels + reach, 1)
    # The slope of the quantile function, which is one over the density.
    slope = (np.quantile(values, high) - np.quantile(values, low)) / (high - low)
    if not slope.all():
        raise DataError(
            f"{frame.columns[0]!r} has too many tied values at that quantile to give it a "
            "variance. Pool the proportion on one side of the tied value."
        )
    # Tied rows share the step, so that rounding does not move the share below from q.
    under, tied = values < found, values == found
    part = np.clip((levels - under.mean(axis=0)) / np.maximum(tied.mean(axis=0), 1e-300), 0, 1)
    names: list[Hashable] = [f"{frame.columns[0]}[{level:g}]" for level in levels]
    return _Found(names, found, -slope * (under + part * tied))


def _proportion(frame: pd.DataFrame) -> _Found:
    name, column = frame.columns[0], with_plain_dtypes(frame).iloc[:, 0]
    levels = pd.Categorical(column, [False, True] if column.dtype == bool else None)
    if len(levels.categories) > MOST_LEVELS:
        raise DataError(
            f"{name!r} has {len(levels.categories):,} distinct values. Cut it into classes."
        )
    members = (levels.codes[:, None] == np.arange(len(levels.categories))).astype(float)
    names: list[Hashable] = [f"{name}[{level}]" for level in levels.categories]
    return _Found(names, members.mean(axis=0), members, "proportion")


def _correlation(frame: pd.DataFrame) -> _Found:
    values = _numbers(frame)
    pairs = list(combinations(range(values.shape[1]), 2))
    with np.errstate(invalid="ignore"):
        scores = (values - values.mean(axis=0)) / values.std(axis=0)
    left, right = (scores[:, list(side)] for side in zip(*pairs, strict=True))
    found = (left * right).mean(axis=0)
    if not (np.abs(found) < 1 - 1e-12).all():
        raise DataError("A column is constant, or an exact copy of another. Leave it out.")
    influence = (left * right - found * (left**2 + right**2) / 2) / (1 - found**2)
    names: list[Hashable] = [f"corr({frame.columns[a]}, {frame.columns[b]})" for a, b in pairs]
    return _Found(names, np.arctanh(found), influence, "fisher_z", 1 / (len(values) - 3))


def _circular_mean(frame: pd.DataFrame) -> _Found:
    period, *others = _periods(frame)
    if not period or any(other != period for other in others):
        raise DataError(
            "circular_mean needs columns that are declared as directions, all in one unit. "
            f"Impute with kinds={{{frame.columns[0]!r}: 'degrees'}} or the like."
        )
    angles = np.column_stack([as_floats(column) for _, column in frame.items()])
    found = np.array([circular.mean(column, period) for column in angles.T])
    if np.isnan(found).any():
        raise DataError("The directions cancel out, so they have no mean. Describe their sectors.")
    turns = (angles - found) * math.tau / period
    influence = np.sin(turns) / np.cos(turns).mean(axis=0) * period / math.tau
    return _Found(list(frame), found, influence, Circular(period))
