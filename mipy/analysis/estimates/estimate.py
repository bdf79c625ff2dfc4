"""What pooling needs from one fit."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.errors import FitError, OptionError, listing
from mipy.table import Circular


@dataclass(frozen=True, eq=False)
class Details:
    """What a fit says of itself beyond its estimates. All of it is small and pickles.

    Attributes
    ----------
    terms
        The names of the design's columns, by term of the formula.
    ratio
        What exp(coefficient) is called; None where it means nothing.
    ancillary
        Parameters that are not coefficients, such as a dispersion.
    thresholds
        How many of the last parameters are an ordered model's thresholds.
    likelihood
        The parameters in the form that the adapter's ``loglike`` takes; None without a likelihood.
    autocorrelation
        Of the residuals at lag 1, where rows are times and the covariance ignores it.
    remedy
        The option that would allow for that autocorrelation.
    problems
        What went wrong short of failure, as phrases.
    periods
        Of the columns that are directions.
    """

    model: str = ""
    outcome: str = ""
    cov_type: str = ""
    terms: Mapping[str, list[str]] = field(default_factory=dict)
    ratio: str | None = "ratio"
    ancillary: tuple[Hashable, ...] = ()
    thresholds: int = 0
    variance_components: Mapping[str, float] = field(default_factory=dict)
    r_squared: tuple[float, float] | None = None
    residual_variance: float | None = None
    likelihood: Floats | None = None
    autocorrelation: float | None = None
    remedy: str = ""
    problems: tuple[str, ...] = ()
    periods: Mapping[Hashable, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Parameters and their covariance from one completed data set: anything can pool as this.

    Parameters
    ----------
    params
        A number, k numbers, or a Series or dict that names them.
    cov
        The k × k covariance, or k variances for estimates that are uncorrelated.
    df
        The degrees of freedom that complete data would have. Unknown means infinite.
    nobs
        The number of rows used.
    scale
        The scale that ``params`` and ``cov`` are on: "linear", "log", "logit", "fisher_z",
        "proportion", "degrees", "radians" or ``Circular(period)``. Pooling happens there, and
        results come back on the natural scale.

    Raises
    ------
    FitError
        If the estimates are not finite numbers with distinct names, or ``cov`` does not match them.
    OptionError
        For an unknown ``scale``, or a ``df`` that is not positive.

    Attributes
    ----------
    params
        The estimates, as a Series.
    cov
        Their covariance, as a k × k array.
    df, nobs, scale
        As they were given.

    Examples
    --------
    >>> import mipy
    >>> headings = [Estimate(angle, 4.0, scale="degrees") for angle in (358, 1, 4)]
    >>> round(float(mipy.pool(headings).params.iloc[0]), 6)
    1.0
    """

    params: Any
    cov: Any
    _: KW_ONLY
    df: float = math.inf
    nobs: int | None = None
    scale: str | Circular = "linear"
    details: Details = field(default_factory=Details, repr=False)

    def __post_init__(self) -> None:
        try:
            params, cov = _labelled(self.params), self.cov
            if isinstance(cov, pd.DataFrame | pd.Series) and set(cov.index) == set(params.index):
                cov = cov.loc[params.index]
                cov = cov.loc[:, params.index] if cov.ndim == 2 else cov
            cov = np.array(cov, dtype=float, ndmin=1)
        except (TypeError, ValueError, KeyError) as error:
            raise FitError(f"Estimates and their covariance must be numbers: {error}.") from error
        cov = np.diag(cov) if cov.ndim == 1 else cov
        if params.empty or cov.shape != (len(params), len(params)):
            raise FitError(
                f"There are {len(params)} estimates, but their covariance has shape {cov.shape}. "
                "Give at least one estimate, with a square matrix or a variance for each."
            )
        if not params.index.is_unique:
            raise FitError(f"Parameters share a name: {listing(params.index)}. Rename them.")
        broken = ~(np.isfinite(params) & np.isfinite(cov).all(axis=1) & (cov.diagonal() >= 0))
        if broken.any():
            raise FitError(
                f"There is no finite estimate and variance for {listing(params.index[broken])}. "
                "Simplify the model, or rescale its columns."
            )
        check_df("df", self.df)
        scales.named(self.scale)
        object.__setattr__(self, "params", params)
        object.__setattr__(self, "cov", cov)


def check_df(name: str, value: object) -> None:
    """Refuse degrees of freedom that are not a positive number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise OptionError(f"{name} must be a positive number, or math.inf; got {value!r}.")


def _labelled(params: Any) -> pd.Series:
    if isinstance(params, pd.Series | Mapping):
        return pd.Series(params, dtype=float, copy=True).rename(None)
    values = np.array(params, dtype=float)
    return pd.Series(values) if values.ndim else pd.Series([float(values)], ["statistic"])
