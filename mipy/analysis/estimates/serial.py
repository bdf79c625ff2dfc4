"""Noticing that rows are a time series whose residuals are not independent."""

import math

import numpy as np
import pandas as pd

from mipy._types import Floats

#: At this lag-1 autocorrelation, the standard error of a mean is about a quarter too small.
STRONG = 0.3


def autocorrelation(residuals: Floats, times: pd.Index) -> float | None:
    """At lag 1, in time order. Rows that share a time, as stations do, count as their mean."""
    if not (times.is_monotonic_increasing and times.is_unique):
        residuals = pd.Series(residuals).groupby(times).mean().to_numpy()
    centred = residuals - residuals.mean()
    if len(centred) < 20 or not centred @ centred > 0:
        return None
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def suggested_lags(correlation: float, times: pd.Index) -> int:
    """Andrews's (1991) bandwidth for the Bartlett kernel, if the residuals were AR(1)."""
    rho, count = min(abs(correlation), 0.99), times.nunique()
    lags = 1.1447 * (count * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    return max(1, min(math.ceil(lags), count // 4))


def in_sequence(times: pd.Index) -> bool:
    """Whether neighbouring rows are neighbours in time, as the HAC covariance assumes."""
    if times.is_unique:
        return times.is_monotonic_increasing or times.is_monotonic_decreasing
    return bool((times[1:] > times[:-1]).mean() > 0.98)


def has_gaps(times: pd.Index) -> bool:
    """Whether sorted times skip steps, more than working days skip weekends."""
    steps = np.diff(times.asi8) if hasattr(times, "asi8") else np.empty(0)
    if len(steps) < 2 or getattr(times, "inferred_freq", None):
        return False
    return bool(steps.max() > 1.5 * np.median(steps))


def remedy(correlation: float, times: pd.Index, *, has_hac: bool) -> str:
    """The option that would allow for autocorrelated residuals."""
    lags = suggested_lags(correlation, times)
    if not has_hac:
        return f"This model has no cov_type='HAC'; use bootstrap_then_impute with block={2 * lags}"
    if times.is_unique:
        return f"Refit with cov_type='HAC', cov_kwds={{'maxlags': {lags}}}"
    return (
        "Refit with the HAC covariance for several series: cov_type='hac-groupsum', "
        f"cov_kwds={{'maxlags': {lags}}}"
    )
