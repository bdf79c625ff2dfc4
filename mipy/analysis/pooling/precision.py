"""How much the results owe to m being finite."""

import math

import numpy as np
import pandas as pd

from mipy.analysis.pooling import rubin
from mipy.analysis.pooling.coefficients import tabulate
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, check_share

_COLUMNS = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high", "fmi"]


def monte_carlo_errors(stack: Stack) -> pd.DataFrame:
    """The jackknife over imputations, which for an estimate is √(B / m)."""
    m, names = len(stack.fits), stack.names
    if m < 3:
        raise FitError(f"Monte Carlo errors need at least 3 fits; got {m}. Impute with a larger m.")
    variances = stack.covariances.diagonal(axis1=1, axis2=2)
    tables = []
    for others in ~np.eye(m, dtype=bool):
        combined = rubin.combine(stack.estimates[others], variances[others], stack.df_complete)
        tables.append(tabulate(combined, names, 0.05, stack.scale, stack.nobs)[_COLUMNS])
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(np.sqrt((m - 1) * np.var(tables, axis=0)), names, _COLUMNS)


def imputations_needed(combined: rubin.Combined, cv: float) -> int:
    """von Hippel's (2020) quadratic rule, m = 1 + ½ (λ / cv)², at the largest λ."""
    check_share("cv", cv)
    return max(2, math.ceil(1 + (combined.share.max() / cv) ** 2 / 2))
