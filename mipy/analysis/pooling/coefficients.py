"""Estimates with t-based tests and intervals, however their variance was found."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.pooling.rubin import Combined
from mipy.analysis.pooling.summary import Summary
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


class Parts(NamedTuple):
    """One fit, for the names and scale; what ``tabulate`` takes; and the full covariance."""

    first: Estimate
    moments: Any
    covariance: Floats


class Inference(ABC):
    """What statsmodels users expect of a result."""

    _title: str

    @abstractmethod
    def _parts(self) -> Parts:
        """What the tables are made from."""

    @abstractmethod
    def _heading(self) -> dict[str, str]:
        """The facts above the table."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""

    def _table(self, alpha: float) -> pd.DataFrame:
        first, moments, _ = self._parts()
        return tabulate(moments, first.params.index, alpha, scales.named(first.scale), first.nobs)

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
        """Confidence limits, laid out as in statsmodels.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower limit in column 0 and the upper in column 1.

        Raises
        ------
        OptionError
            If ``alpha`` is outside (0, 1).
        """
        return self._table(alpha)[["conf_low", "conf_high"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """The total covariance of the estimates.

        Returns
        -------
        DataFrame
            Parameters × parameters, carried to the natural scale by the delta method.
        """
        first, moments, covariance = self._parts()
        slope, names = scales.named(first.scale).slope(moments.estimate), first.params.index
        return pd.DataFrame(covariance * np.outer(slope, slope), names, names)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The results as a table to print.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Raises
        ------
        OptionError
            If ``alpha`` is outside (0, 1).
        """
        details = self._parts().first.details
        facts = {"Dep. Variable": details.outcome, "Model": details.model, **self._heading()}
        heading = {key: value for key, value in facts.items() if value}
        return Summary(self._title, heading, self._table(alpha), self.notes, alpha)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
