"""Little's test that cells are missing completely at random."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.diagnostics.inputs import Variable, any_record, named
from mipy.errors import DataError, FitError
from mipy.models.coordinates import Coordinates
from mipy.models.normal.conditional import blocks_of
from mipy.models.normal.likelihood import fit_normal, singular
from mipy.table import Kind, missing_patterns
from mipy.table.kinds import PASSTHROUGH

_MOST_ITERATIONS = 1000


def mcar_test(
    data: Any, *, columns: Any = None, kinds: Mapping[Any, Kind] | None = None
) -> pd.Series:
    """Little's (1988) test: do the patterns of missing cells differ in their observed means?

    With μ and Σ estimated by EM, the statistic is Σⱼ nⱼ (x̄ⱼ − μⱼ)′ Σⱼ⁻¹ (x̄ⱼ − μⱼ) over the
    patterns j, each in its pⱼ observed columns. It is χ² on Σⱼ pⱼ − p degrees of freedom if the
    cells are missing completely at random and the rows are independent. A time series' rows are
    not, and there the p-value is too small.

    A direction enters as its cosine and sine, and a category as indicators. Empty, constant and
    passed-through columns are left out.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    columns
        The columns to test; by default all.
    kinds
        For a table, as in [`mipy.impute`][].

    Returns
    -------
    Series
        ``statistic``, ``df``, ``p_value``, and the number of ``patterns`` with anything observed.

    Raises
    ------
    DataError
        Without two columns that vary, or if no column is observed in two patterns.
    FitError
        If the data do not determine the covariance.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": [1.0, 2, 3, 4, 8, 9], "y": [2.0, 1, 4, 3, None, None]})
    >>> mcar_test(frame).round(3).to_dict()
    {'statistic': 5.383, 'df': 1.0, 'p_value': 0.02, 'patterns': 2.0}
    """
    from scipy.special import chdtrc

    record = replace(any_record(data, kinds), cells={})
    names = [
        name
        for name in (record.data.columns if columns is None else named(record, columns))
        if record.kinds[name] != PASSTHROUGH and Variable.of(record, name).varies
    ]
    if len(names) < 2:
        raise DataError("Little's test needs two columns whose observed values vary.")
    coordinates = Coordinates.of(record.data[names], {name: record.kinds[name] for name in names})
    values = coordinates.standardised()[0]
    values = values[~np.isnan(values).all(axis=1)]
    seen, which = missing_patterns(~np.isnan(values))
    df = int(seen.sum()) - values.shape[1]
    if df == 0:
        raise DataError(
            "Little's test has nothing to compare: no column is observed in two patterns of gaps."
        )
    rows, weights = _condensed(values, seen, which)
    run = fit_normal(
        blocks_of(rows), weights=weights, max_iterations=_MOST_ITERATIONS, tolerance=1e-6
    )
    _, (mean,), (cov,) = run.parameters
    if singular(cov) or not run.converged:
        raise FitError(
            "Little's test needs a covariance that these data do not determine: some columns fix "
            "others, or too few rows hold them together. Choose fewer with columns=."
        )
    sizes = np.bincount(which)
    sums = np.column_stack([np.bincount(which, own) for own in np.nan_to_num(values - mean).T])
    statistic = sum(
        total[own] @ np.linalg.solve(cov[np.ix_(own, own)], total[own]) / size
        for own, total, size in zip(seen, sums, sizes, strict=True)
    )
    found = {"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)}
    return pd.Series({**found, "patterns": len(seen)}, name="Little's MCAR test", dtype=float)


def _condensed(values: Floats, seen: Bools, which: Ints) -> tuple[Floats, Floats]:
    """Rows and weights with each pattern's mean and covariance, which are all that EM reads.

    A common pattern's rows give way to two on each of its principal axes.
    """
    common = np.bincount(which) > 8 * values.shape[1]
    parts = [values[~common[which]]]
    weights = [np.ones(len(parts[0]))]
    for pattern in np.flatnonzero(common):
        own = values[np.ix_(which == pattern, seen[pattern])]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(own.T, ddof=0)))
        reach = (axes * np.sqrt(len(axes) * variances.clip(0))).T
        parts.append(rows := np.full((2 * len(axes), values.shape[1]), np.nan))
        rows[:, seen[pattern]] = own.mean(axis=0) + np.vstack([reach, -reach])
        weights.append(np.full(len(rows), len(own) / len(rows)))
    return np.vstack(parts), np.concatenate(weights)
