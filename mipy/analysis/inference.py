"""Estimates with t-based tests and intervals, however their variance was found."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from mipy._types import Floats
from mipy.analysis import scales
from mipy.analysis.estimate import Estimate
from mipy.analysis.rubin import Combined
from mipy.analysis.summary import Summary
from mipy.errors import check_share

LINEAR = scales.named("linear")


def critical_value(df: Any, alpha: float) -> Floats:
    """The two-sided critical value of Student's t."""
    check_share("alpha", alpha)
    return stdtrit(df, 1 - alpha / 2)


def tabulate(
    moments: Any, names: Any, alpha: float, scale: scales.Scale = LINEAR, nobs: Any = None
) -> pd.DataFrame:
    """The table of results, from anything with ``estimate``, ``total`` variance and ``df``."""
    centre, error, df = moments.estimate, np.sqrt(moments.total), moments.df
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = centre / error if scale.tested else np.full_like(centre, np.nan)
    low, high = scale.limits(centre, error, critical_value(df, alpha), nobs)
    columns = {
        "estimate": scale.back(centre),
        "std_error": np.abs(scale.slope(centre)) * error,
        "statistic": statistic,
        "df": df,
        "p_value": 2 * stdtr(df, -np.abs(statistic)),
        "conf_low": low,
        "conf_high": high,
    }
    if isinstance(moments, Combined):
        columns |= {"riv": moments.riv, "lambda": moments.share, "fmi": moments.fmi}
    return pd.DataFrame(columns, names)


class Inference(ABC):
    """What statsmodels users expect of a result."""

    _title: str

    @property
    @abstractmethod
    def _first(self) -> Estimate:
        """One of the fits, for the names and the scale that all share."""

    @property
    @abstractmethod
    def _moments(self) -> Any:
        """The ``estimate``, ``total`` variance and ``df`` of each parameter."""

    @property
    @abstractmethod
    def _covariance(self) -> Floats:
        """The full covariance, on the scale of the pooling."""

    @abstractmethod
    def _heading(self) -> dict[str, str]:
        """The facts above the table."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""

    @property
    def _scale(self) -> scales.Scale:
        return scales.named(self._first.scale)

    def _table(self, alpha: float) -> pd.DataFrame:
        first = self._first
        return tabulate(self._moments, first.params.index, alpha, self._scale, first.nobs)

    def _about_model(self) -> dict[str, str]:
        details = self._first._details
        return {"Dep. Variable": details.outcome, "Model": details.model}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter, with 95% limits."""
        return self._table(0.05)

    @property
    def params(self) -> pd.Series:
        """The pooled estimates."""
        return self.table["estimate"].rename(None)

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return self.table["std_error"].rename(None)

    @property
    def tvalues(self) -> pd.Series:
        """The t statistics against zero, on the scale of the pooling."""
        return self.table["statistic"].rename(None)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from Student's t, each with its own degrees of freedom."""
        return self.table["p_value"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence limits, in columns 0 and 1."""
        return self._table(alpha)[["conf_low", "conf_high"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """The total covariance of the estimates."""
        slope, names = self._scale.slope(self._moments.estimate), self._first.params.index
        return pd.DataFrame(self._covariance * np.outer(slope, slope), names, names)

    def summary(self, alpha: float = 0.05) -> Summary:
        """A table to print, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        heading = {key: value for key, value in self._heading().items() if value}
        return Summary(self._title, heading, self._table(alpha), self.notes, alpha)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
