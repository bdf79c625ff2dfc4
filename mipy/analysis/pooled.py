"""Pooled results."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from mipy.analysis.rubin import Combined, combine
from mipy.errors import FitError


@dataclass(frozen=True, eq=False, repr=False)
class Pooled:
    """Estimates pooled by Rubin's rules."""

    names: pd.Index
    combined: Combined
    heading: dict[str, str]

    @property
    def params(self) -> pd.Series:
        """The mean of the estimates."""
        return pd.Series(self.combined.estimate, self.names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors, from the total variance."""
        return pd.Series(np.sqrt(self.combined.total.diagonal()), self.names)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from Student's t."""
        return 2 * stdtr(self.combined.df, -(self.params / self.bse).abs())

    def cov_params(self) -> pd.DataFrame:
        """The total covariance."""
        return pd.DataFrame(self.combined.total, self.names, self.names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence limits, in columns 0 and 1."""
        half = stdtrit(self.combined.df, 1 - alpha / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter."""
        limits, combined = self.conf_int(), self.combined
        return pd.DataFrame(
            {
                "estimate": self.params,
                "std_error": self.bse,
                "statistic": self.params / self.bse,
                "df": combined.df,
                "p_value": self.pvalues,
                "conf_low": limits[0],
                "conf_high": limits[1],
                "riv": combined.riv,
                "lambda": combined.share,
                "fmi": combined.fmi,
            }
        )

    def summary(self) -> Any:
        """A table in the manner of statsmodels."""
        from statsmodels.iolib.summary2 import Summary

        summary = Summary()
        summary.add_title("Pooled Results (Rubin's rules)")
        summary.add_dict(self.heading)
        labels = ["coef", "std err", "t", "df", "P>|t|", "[0.025", "0.975]", "fmi"]
        summary.add_df(self.table.drop(columns=["riv", "lambda"]).set_axis(labels, axis=1))
        return summary

    def __repr__(self) -> str:
        return str(self.summary())


def pool(results: Iterable[Any], df_complete: float | None = None) -> Pooled:
    """Pool fitted results, one for each imputation."""
    fits = list(results)
    if len(fits) < 2:
        raise FitError(f"Pooling needs at least 2 fits; got {len(fits)}. Impute with m=20 or so.")
    params = [pd.Series(fit.params) for fit in fits]
    if not all(each.index.equals(params[0].index) for each in params):
        raise FitError("The fits have different parameters. Fit one model to every data set.")
    if df_complete is None:
        df_complete = getattr(fits[0], "df_resid_inference", getattr(fits[0], "df_resid", np.inf))
    covariances = np.array([fit.cov_params() for fit in fits])
    heading = {"Imputations:": str(len(fits)), "Complete-data df:": f"{df_complete:g}"}
    return Pooled(params[0].index, combine(np.array(params), covariances, df_complete), heading)
