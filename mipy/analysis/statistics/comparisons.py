"""Tests between groups, each as contrasts whose Wald statistic is the textbook one."""

from collections.abc import Callable, Hashable
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.statistics.base import Found, Statistic, groups, numbers
from mipy.errors import DataError, OptionError, listing
from mipy.table.kinds import holds_numbers


def t_test(
    column: Hashable,
    by: Hashable = None,
    *,
    paired: Hashable = None,
    value: float = 0.0,
    equal_var: bool = False,
    lags: int | None = None,
    cluster: Hashable = None,
    weights: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """A t test: between two groups, of paired columns, or of one mean.

    Parameters
    ----------
    column
        A column of numbers.
    by
        A column with two groups. The estimate is the second's mean less the first's.
    paired
        Another column, which is subtracted row by row.
    value
        What the mean or the difference is under the hypothesis. It is taken off the estimate.
    equal_var
        Pool the groups' variances, as Student did. The default is Welch's test.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``.

    Raises
    ------
    OptionError
        If ``value`` is not a number, a column is compared with itself, or both ``by`` and
        ``paired`` or both ``lags`` and ``cluster`` are given.
    """
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise OptionError(f"value must be a number; got {value!r}.")
    compute = partial(_t, by is not None, float(value), equal_var)
    return Statistic("t test", compute, _columns(column, by, paired), lags, cluster, weights)


def rank_test(
    column: Hashable,
    by: Hashable = None,
    *,
    paired: Hashable = None,
    lags: int | None = None,
    cluster: Hashable = None,
    weights: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """Mann–Whitney's or Kruskal–Wallis's test between groups, or Wilcoxon's of signed ranks.

    Parameters
    ----------
    column
        A column of numbers or of ordered levels.
    by
        A column with two groups or more.
    paired
        Another column, for the signed ranks of the differences. Zeros are left out.
    lags, cluster, weights
        See [`mipy.statistics`][].

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``, whose ``pool()`` gives a [`mipy.PooledTest`][].

    Raises
    ------
    OptionError
        Unless exactly one of ``by`` and ``paired`` names another column, or if both ``lags`` and
        ``cluster`` are given.
    """
    if by is None and paired is None:
        raise OptionError("A rank test needs by=, a column of groups, or paired=, another column.")
    compute = _signed_ranks if by is None else _ranks
    return Statistic("rank test", compute, _columns(column, by, paired), lags, cluster, weights)


def chi_square(
    column: Hashable,
    by: Hashable,
    *,
    lags: int | None = None,
    cluster: Hashable = None,
    weights: Hashable = None,
) -> Callable[[pd.DataFrame], Estimate]:
    """Pearson's test that two columns of levels are independent, without Yates's correction.

    Parameters
    ----------
    column, by
        The two columns.
    lags, cluster, weights
        See [`mipy.statistics`][]. With any of them, this is a Wald test of the same cells.

    Returns
    -------
    Callable[[DataFrame], Estimate]
        A function to give to ``mi.fit``, whose ``pool()`` gives a [`mipy.PooledTest`][].

    Raises
    ------
    OptionError
        If the two columns are the same, or both ``lags`` and ``cluster`` are given.
    """
    columns = _columns(column, by, None)
    return Statistic("chi-square test", _chi_square, columns, lags, cluster, weights)


def equal_means(column: Hashable, by: Hashable) -> Statistic:
    """The test that any number of groups share one mean, each with a variance of its own."""
    return Statistic("test of equal means", _equal_means, (column, by))


def _columns(column: Hashable, by: Hashable, paired: Hashable) -> tuple[Hashable, ...]:
    if by is not None and paired is not None:
        raise OptionError("Give by or paired, not both. mi.assign can make the differences.")
    if column in (by, paired):
        raise OptionError(f"{column!r} cannot be compared with itself. Name another column.")
    return (column, *(name for name in (by, paired) if name is not None))


def _differences(values: Floats, codes: Ints, weights: Floats | None) -> tuple[Floats, Floats]:
    """Each later group's mean less the first's, and their influence."""
    members = codes[:, None] == np.arange(codes.max() + 1)
    shares = np.average(members, 0, weights)
    means = np.average(members * values[:, None], 0, weights) / shares
    influence = members * (values[:, None] - means) / shares
    return means[1:] - means[0], influence[:, 1:] - influence[:, :1]


def _against_first(variances: Floats) -> Floats:
    return np.diag(variances[1:]) + variances[0]


def _spreads(values: Floats, codes: Ints, by: Hashable) -> tuple[Floats, Ints]:
    sizes = np.bincount(codes)
    if sizes.min() < 2:
        raise DataError(
            f"A group of {by!r} has one row, and so no variance. Merge it with another."
        )
    variances = pd.Series(values).groupby(codes).var().to_numpy()
    if not variances.any():
        raise DataError("The values do not vary within the groups, so there is nothing to test.")
    return variances, sizes


def _t(
    grouped: bool, value: float, equal_var: bool, frame: pd.DataFrame, weights: Floats | None
) -> Found:
    name, less = frame.columns[0], f" - {value:g}" if value else ""
    if not grouped:
        values = numbers(frame) @ np.array([[1], [-1]])[: frame.shape[1]]
        label = " - ".join(map(str, frame.columns)) + less
        return Found([label], np.average(values, 0, weights) - value, values)
    values = numbers(frame.iloc[:, :1])[:, 0]
    codes, levels = groups(frame.iloc[:, 1], weights)
    if len(levels) > 2:
        raise DataError(
            f"A t test compares two groups, and {frame.columns[1]!r} has {listing(levels)}. Choose "
            "two with subset=, or fit a formula and use anova() and marginal_means()."
        )
    variances, sizes = _spreads(values, codes, frame.columns[1])
    if equal_var:
        df = sizes.sum() - 2.0
        parts = variances @ (sizes - 1) / df / sizes
    else:
        parts = variances / sizes
        df = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    found, influence = _differences(values, codes, weights)
    label = f"{name}[{levels[1]} - {levels[0]}]{less}"
    return Found([label], found - value, influence, cov=_against_first(parts), df=df)


def _equal_means(frame: pd.DataFrame, weights: Floats | None) -> Found:
    values = numbers(frame.iloc[:, :1])[:, 0]
    codes, levels = groups(frame.iloc[:, 1], weights)
    variances, sizes = _spreads(values, codes, frame.columns[1])
    # Welch's (1951) denominator degrees of freedom.
    precisions = sizes / np.maximum(variances, 1e-12 * variances.max())
    df = (len(sizes) ** 2 - 1) / 3 / ((1 - precisions / precisions.sum()) ** 2 / (sizes - 1)).sum()
    return Found(
        levels[1:],
        *_differences(values, codes, weights),
        cov=_against_first(variances / sizes),
        df=df,
        hypothesis="the groups have one mean",
    )


def _mid_ranks(values: Floats, weights: Floats | None) -> Floats:
    """The share of the weight that lies below each value, with half of that tied with it."""
    places = np.unique(values, return_inverse=True)[1]
    shares = np.bincount(places, weights) / (len(values) if weights is None else weights.sum())
    return (np.cumsum(shares) - shares / 2)[places]


def _ranks(frame: pd.DataFrame, weights: Floats | None) -> Found:
    (name, column), (by, grouping) = frame.items()
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        values = column.cat.codes.to_numpy(float)
    elif holds_numbers(column):
        values = numbers(frame.iloc[:, :1])[:, 0]
    else:
        raise DataError(
            f"{name!r} has no order. Make it an ordered Categorical, or use chi_square."
        )
    ranks, (codes, levels) = _mid_ranks(values, weights), groups(grouping, weights)
    if not np.ptp(ranks):
        raise DataError(f"{name!r} is constant, so there is nothing to test.")
    return Found(
        [f"rank of {name}[{level} - {levels[0]}]" for level in levels[1:]],
        *_differences(ranks, codes, weights),
        cov=_against_first(ranks.var(ddof=1) / np.bincount(codes)),
        hypothesis=f"{name} has one distribution in every group of {by}",
    )


def _signed_ranks(frame: pd.DataFrame, weights: Floats | None) -> Found:
    differences = np.subtract(*numbers(frame).T)
    if not (moved := differences != 0).any():
        raise DataError("The two columns are equal, so there is nothing to test.")
    # Counted from 1, as Wilcoxon's ranks are.
    ranks = _mid_ranks(np.abs(differences[moved]), None if weights is None else weights[moved])
    signed = np.zeros((len(frame), 1))
    signed[moved, 0] = np.sign(differences[moved]) * (ranks + 0.5 / moved.sum())
    label = " - ".join(map(str, frame.columns))
    return Found(
        [f"signed rank of {label}"],
        np.average(signed, 0, weights),
        signed,
        cov=signed.T @ signed / len(frame) ** 2,
        hypothesis=f"{label} is symmetric about zero",
    )


def _chi_square(frame: pd.DataFrame, weights: Floats | None) -> Found:
    centred, spreads, labels, totals = [], [], [], []
    for name, column in frame.items():
        codes, levels = groups(column, weights)
        members = codes[:, None] == np.arange(1, len(levels))
        shares = np.average(members, 0, weights)
        centred.append(members - shares)
        spreads.append(np.diag(shares) - np.outer(shares, shares))
        labels.append([f"{name}[{level}]" for level in levels[1:]])
        totals.append(np.bincount(codes))
    # The mean of these products is each cell's share less the product of its margins.
    products = (centred[0][:, :, None] * centred[1][:, None, :]).reshape(len(frame), -1)
    expected = np.outer(*totals) / len(frame)
    sparse = expected.min() < 1 or (expected < 5).mean() > 0.2
    return Found(
        [f"{one} & {other}" for one in labels[0] for other in labels[1]],
        np.average(products, 0, weights),
        products,
        cov=np.kron(*spreads) / len(frame),
        hypothesis=f"{frame.columns[0]} and {frame.columns[1]} are independent",
        problems=("some cells expect too few rows for a chi-square test (merge rare levels)",)
        * bool(sparse),
    )
