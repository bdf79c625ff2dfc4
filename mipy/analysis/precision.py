"""How much the results owe to m being finite."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mipy.analysis import rubin
from mipy.analysis.inference import tabulate
from mipy.errors import FitError, check_share

if TYPE_CHECKING:
    from mipy.analysis.pooled import Pooled

_COLUMNS = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high", "fmi"]


def monte_carlo_errors(pooled: "Pooled") -> pd.DataFrame:
    """The jackknife over imputations, which for an estimate is √(B / m)."""
    m, names = pooled.m, pooled._first.params.index
    if m < 3:
        raise FitError(f"Monte Carlo errors need at least 3 fits; got {m}. Impute with a larger m.")
    variances = pooled._covariances.diagonal(axis1=1, axis2=2)
    tables = []
    for others in ~np.eye(m, dtype=bool):
        combined = rubin.combine(pooled._estimates[others], variances[others], pooled.df_complete)
        tables.append(tabulate(combined, names, 0.05, pooled._scale, pooled.nobs)[_COLUMNS])
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(np.sqrt((m - 1) * np.var(tables, axis=0)), names, _COLUMNS)


def imputations_needed(combined: rubin.Combined, cv: float) -> int:
    """von Hippel's (2020) quadratic rule, m = 1 + ½ (λ / cv)², at the largest λ."""
    check_share("cv", cv)
    return max(2, math.ceil(1 + (combined.share.max() / cv) ** 2 / 2))
