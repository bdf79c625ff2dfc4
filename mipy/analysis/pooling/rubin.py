"""Rubin's rules on arrays."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats


@dataclass(frozen=True, eq=False)
class Combined:
    """The mean of m estimates of k quantities, and their variances, each of shape (k,)."""

    m: int
    estimate: Floats
    within: Floats
    between: Floats
    df_complete: float

    @property
    def total(self) -> Floats:
        """T = Ū + (1 + 1/m) B."""
        return self.within + (1 + 1 / self.m) * self.between

    @property
    def share(self) -> Floats:
        """λ, the share of each total variance that is due to missing data."""
        added, total = (1 + 1 / self.m) * self.between, self.total
        return np.divide(added, total, out=np.zeros_like(added), where=total > 0)

    @property
    def riv(self) -> Floats:
        """The relative increase in variance, λ / (1 − λ)."""
        with np.errstate(divide="ignore"):
            return self.share / (1 - self.share)

    @property
    def df(self) -> Floats:
        """Barnard and Rubin's (1999) degrees of freedom."""
        share, complete = self.share, self.df_complete
        with np.errstate(divide="ignore", over="ignore"):
            large = (self.m - 1) / share**2
            if np.isinf(complete):
                return large
            observed = (complete + 1) / (complete + 3) * complete * (1 - share)
            # With no variance within imputations, the complete-data df have no bearing.
            return np.where(self.within > 0, 1 / (1 / large + 1 / observed), large)

    @property
    def fmi(self) -> Floats:
        """The fraction of missing information."""
        return self.share + (1 - self.share) * 2 / (self.df + 3)


def deviations(estimates: Floats) -> Floats:
    """m × k estimates less their mean: exactly zero where all m agree."""
    shifted = estimates - estimates[0]
    return shifted - shifted.mean(axis=0)


def combine(estimates: Floats, variances: Floats, df_complete: float) -> Combined:
    """Pool m × k estimates with their m × k variances."""
    m, spread = len(estimates), deviations(estimates)
    between = (spread**2).sum(axis=0) / (m - 1)
    return Combined(m, estimates[0] - spread[0], variances.mean(axis=0), between, df_complete)


def combine_linear(
    weights: Floats, estimates: Floats, covariances: Floats, df_complete: float
) -> Combined:
    """Pool the linear combinations in the rows of ``weights``, given m × k × k covariances."""
    within = ((weights @ covariances.mean(axis=0)) * weights).sum(axis=1)
    return combine(estimates @ weights.T, np.maximum(within, 0)[None], df_complete)


def between_covariance(estimates: Floats) -> Floats:
    """B, the k × k covariance of the m estimates."""
    spread = deviations(estimates)
    return spread.T @ spread / (len(estimates) - 1)


def total_covariance(estimates: Floats, covariances: Floats) -> Floats:
    """T = Ū + (1 + 1/m) B, in full."""
    return covariances.mean(axis=0) + (1 + 1 / len(estimates)) * between_covariance(estimates)
