"""The maximum likelihood mean and covariance of an incomplete table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import FitWarning, check_count, check_size, warn
from mipy.models.coordinates import Coordinates
from mipy.models.normal.conditional import Normal
from mipy.models.normal.likelihood import expect, fit_normal, informative_blocks, singular
from mipy.table import Kind


@dataclass(frozen=True, eq=False, repr=False)
class GaussianFit:
    """A multivariate normal, fitted by EM.

    Attributes
    ----------
    mean, cov
        The estimates. The covariance has divisor n.
    loglike
        The log-likelihood of the observed cells.
    trace
        The log-likelihood at the start and after each iteration, plus the log-prior of a ridge.
    nobs
        The number of rows with an observed cell.
    converged
        Whether EM met its tolerance within ``max_iterations``.
    """

    mean: pd.Series
    cov: pd.DataFrame
    loglike: float
    trace: pd.Series
    nobs: int
    converged: bool

    @property
    def corr(self) -> pd.DataFrame:
        """The correlations."""
        sd = np.sqrt(np.diag(self.cov))
        return self.cov / np.outer(sd, sd)

    @property
    def iterations(self) -> int:
        """The number of iterations."""
        return len(self.trace) - 1

    def __repr__(self) -> str:
        state = "converged in" if self.converged else "not converged after"
        table = pd.DataFrame({"mean": self.mean, "sd": np.sqrt(np.diag(self.cov))})
        return (
            f"<GaussianFit: {self.nobs:,} rows, log-likelihood {self.loglike:.2f}, "
            f"{state} {self.iterations} iterations>\n{table}"
        )


def fit_gaussian(
    data: Any,
    *,
    kinds: Mapping[Any, Kind] | None = None,
    ridge: float = 0.0,
    max_iterations: int = 2000,
    tolerance: float = 1e-8,
) -> GaussianFit:
    """Estimate a mean and covariance by EM, for any pattern of cells missing at random.

    Parameters
    ----------
    data
        A DataFrame or a 2-D array. Numbers enter as they are, binary and ordinal columns as codes
        from 0, a direction as ``cos(x)`` and ``sin(x)``, and a category as an indicator
        ``x[level]`` for each level after the first.
    kinds
        As for [`mipy.impute`][].
    ridge
        A prior worth this many rows, which shrinks the correlations towards 0.
    max_iterations, tolerance
        EM stops when no estimate moves by ``tolerance``, in units of the fitted spread.

    Returns
    -------
    GaussianFit
        The estimates, with the log-likelihood and its trace.

    Raises
    ------
    DataError
        If no column has two different observed values.
    OptionError
        For an option out of range, or an unknown kind.

    References
    ----------
    Josse, "Handling missing values", sections 11.1.2 and 11.1.3.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": [1.0, 2, 3, 4, 5], "y": [2.0, 5, 5, 8, None]})
    >>> fit_gaussian(frame).mean.round(2).tolist()
    [3.0, 5.9]
    """
    check_size("ridge", ridge, zero=True)
    check_count("max_iterations", max_iterations)
    check_size("tolerance", tolerance)
    coordinates = Coordinates.of(data, kinds)
    values, centre, scale = coordinates.standardised()
    blocks = informative_blocks(values)
    run = fit_normal(blocks, max_iterations=max_iterations, tolerance=tolerance, ridge=ridge)
    normal, labels = Normal(*run.parameters), coordinates.labels
    seen = (~np.isnan(values)).astype(float)
    apart = np.argwhere(seen.T @ seen == 0)
    if singular(normal.covs):
        warn(
            "The covariance is singular, so the log-likelihood has no maximum: some columns "
            "determine others, or too few rows hold them together. Drop columns, or set ridge=1.",
            FitWarning,
        )
    elif not run.converged:
        warn(
            f"EM has not converged in {max_iterations} iterations. "
            "Raise max_iterations, or set ridge=1.",
            FitWarning,
        )
    elif len(apart):
        first, second = labels[apart[0]]
        warn(
            f"{first!r} and {second!r} are never observed together, so the data do not determine "
            "their covariance. Do not interpret it.",
            FitWarning,
        )
    shift = coordinates.log_jacobian(scale)
    return GaussianFit(
        pd.Series(centre + scale * normal.means[0], labels, name="mean"),
        pd.DataFrame(normal.covs[0] * np.outer(scale, scale), labels, labels),
        expect(normal, blocks).loglike + shift,
        pd.Series(run.trace + shift, name="loglike").rename_axis("iteration"),
        sum(len(block.rows) for block in blocks),
        run.converged,
    )
