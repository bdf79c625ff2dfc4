"""Whether the chains settled, and how the imputed values lie beside the observed ones."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.diagnostics.inputs import Variable, imputed_names, record_of
from mipy.errors import DataError
from mipy.table import Record
from mipy.table.kinds import origin_of
from mipy.table.traces import rhat, unsettled

_GRID = 360
#: Numbers with no more distinct values than this are shown as shares, and not smoothed.
_FEW_VALUES = 12


def chains(record: Record) -> Iterator[tuple[tuple[str, str, str], Floats]]:
    """Each group, column and statistic, with its values as chains × iterations."""
    for key, own in record.traces.groupby(
        ["group", "column", "statistic"], observed=True, sort=False
    ):
        ordered = own.sort_values(["imputation", "iteration"])["value"].to_numpy(float)
        yield key, ordered.reshape(own["imputation"].nunique(), -1)


def convergence(mi: Any) -> pd.DataFrame:
    """Split R-hat for each statistic in ``mi.traces``; empty if the method keeps none.

    ``settled`` is False where R-hat is larger than chance explains for so many statistics from
    chains so short. Under six iterations R-hat is NaN and ``settled`` is missing.

    Parameters
    ----------
    mi
        The imputations.

    Returns
    -------
    DataFrame
        The columns group, column, statistic, iterations, rhat and settled.

    Raises
    ------
    OptionError
        If ``mi`` is not an MI object.
    """
    found = list(chains(record_of(mi)))
    table = pd.DataFrame(
        [(*key, own.shape[1], rhat(own), not unsettled(own, len(found))) for key, own in found],
        columns=["group", "column", "statistic", "iterations", "rhat", "settled"],
    )
    return table.assign(settled=table["settled"].astype("boolean").mask(table["rhat"].isna()))


def distributions(mi: Any) -> pd.DataFrame:
    """A row for each imputed column, which sets its imputed values beside its observed ones.

    Means and standard deviations are circular for a direction, and NaN for levels. ``distance`` is
    the largest difference between the two in the share of any range, arc or set of levels, from 0
    to 1. ``outside`` is the share of draws beyond the observed range.

    Parameters
    ----------
    mi
        The imputations.

    Returns
    -------
    DataFrame
        The number of cells ``imputed``, the observed and imputed means and standard deviations,
        ``distance`` and ``outside``.

    Raises
    ------
    OptionError
        If ``mi`` is not an MI object.
    """
    record, found = record_of(mi), []
    names = imputed_names(record)
    for name in names:
        variable = Variable.of(record, name)
        seen, drawn = variable.observed, variable.draws[~np.isnan(variable.draws)]
        row: dict[str, float] = {"imputed": len(variable.rows)}
        if len(seen):
            row["distance"] = _distance(variable, seen, drawn)
        for which, values in (("observed", seen), ("imputed", drawn)):
            if variable.levels is None and len(values):
                row[f"{which}_mean"], row[f"{which}_sd"] = _moments(variable, values)
        if variable.levels is None and not variable.period and len(seen):
            row["outside"] = np.mean((drawn < seen.min()) | (drawn > seen.max()))
        found.append(row)
    moments = ["observed_mean", "imputed_mean", "observed_sd", "imputed_sd"]
    index = pd.Index(names, name="column", tupleize_cols=False)
    return pd.DataFrame(found, index, ["imputed", *moments, "distance", "outside"])


def _moments(variable: Variable, values: Floats) -> tuple[float, float]:
    if not (period := variable.period):
        return float(values.mean()), float(values.std())
    origin = origin_of(variable.observed, period)
    length = np.clip(circular.resultant_length(values, period), 1e-12, 1)
    spread = math.sqrt(abs(2 * math.log(length))) * period / math.tau
    return (circular.mean(values, period) - origin) % period + origin, spread


def _distance(variable: Variable, seen: Floats, drawn: Floats) -> float:
    if variable.period:
        seen, drawn = seen % variable.period, drawn % variable.period
    points = np.unique(np.r_[seen, drawn])
    first, second = (np.sort(own).searchsorted(points, "right") / len(own) for own in (seen, drawn))
    if variable.levels is not None:
        return float(np.abs(np.diff(first - second, prepend=0)).sum() / 2)
    return float(np.ptp(first - second))


def densities(mi: Any, column: Hashable) -> pd.DataFrame:
    """The density of a column's observed values, and of each imputation's imputed ones.

    All curves share one Gaussian kernel, which wraps round for a direction and is reflected at 0
    for a column that cannot be negative. Levels, and numbers with few distinct values, get their
    shares instead, and then ``attrs["shares"]`` is True.

    Parameters
    ----------
    mi
        The imputations.
    column
        A column that was imputed.

    Returns
    -------
    DataFrame
        The index is a grid of values, and the columns are "observed", then 0 to m − 1.

    Raises
    ------
    DataError
        If no cell of the column was imputed.
    OptionError
        For an unknown column, or if ``mi`` is not an MI object.
    """
    record = record_of(mi)
    variable = Variable.of(record, column)
    if not len(variable.rows):
        raise DataError(f"No cell of {column!r} was imputed. Choose a column that had gaps.")
    samples = [own[~np.isnan(own)] for own in (variable.values, *variable.draws)]
    values = np.unique(np.concatenate(samples))
    shares = variable.levels is not None or (len(values) <= _FEW_VALUES and not variable.period)
    if shares:
        grid = values if variable.levels is None else variable.levels.take(values.astype(int))
        curves = [np.bincount(values.searchsorted(own), minlength=len(values)) for own in samples]
    else:
        grid, curves = _smoothed(variable, samples, record.kinds[column] in ("positive", "count"))
    sizes = np.array([len(own) or np.nan for own in samples])
    index = pd.Index(grid, name=column)
    table = pd.DataFrame(np.transpose(curves) / sizes, index, ["observed", *range(record.m)])
    table.attrs = {"shares": shares}
    return table


def _smoothed(variable: Variable, samples: list[Floats], positive: bool) -> tuple[Floats, Any]:
    """A grid, and each sample's smoothed count for a unit of it."""
    from scipy.ndimage import gaussian_filter1d

    pooled, period = np.concatenate(samples), variable.period
    basis = samples[0] if variable.varies else pooled
    count = max(min(len(samples[0]), len(samples[1])), 30)
    if period:
        low = origin_of(variable.observed, period)
        high, spread = low + period, min(_moments(variable, basis)[1], period / 8)
        samples = [(own - low) % period + low for own in samples]
    else:
        spread = float(min(basis.std(), np.ptp(np.quantile(basis, [0.25, 0.75])) / 1.34 or np.inf))
    # Silverman's rule, but no finer than the steps in which the values were recorded.
    resolution = np.median(np.diff(np.unique(basis))) if np.ptp(basis) else 0
    width = max(0.9 * spread * count**-0.2, 0.6 * min(resolution, spread))
    if not period:
        ends = [np.quantile(own, [0.001, 0.999]) for own in (basis, pooled[len(samples[0]) :])]
        low, high = float(np.min(ends) - 3 * width), float(np.max(ends) + 3 * width)
        low = max(low, 0) if positive else low
    step = (high - low) / _GRID
    counts = np.array([np.histogram(own, _GRID, (low, high))[0] for own in samples], float)
    curves = (
        gaussian_filter1d(
            counts, max(width / step, 1), axis=1, mode="wrap" if period else "reflect"
        )
        / step
    )
    return low + step * (np.arange(_GRID) + 0.5), curves
