"""Rubin's rules on arrays."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats


@dataclass(frozen=True, eq=False)
class Combined:
    """The mean estimate, and its covariance within and between imputations."""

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
        added, total = (1 + 1 / self.m) * self.between.diagonal(), self.total.diagonal()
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
        with np.errstate(divide="ignore"):
            large = (self.m - 1) / share**2
            if np.isinf(complete):
                return large
            observed = (complete + 1) / (complete + 3) * complete * (1 - share)
            # With no variance within imputations, the complete-data df have no bearing.
            return np.where(share < 1, 1 / (1 / large + 1 / observed), large)

    @property
    def fmi(self) -> Floats:
        """The fraction of missing information."""
        return self.share + (1 - self.share) * 2 / (self.df + 3)


def combine(estimates: Floats, covariances: Floats, df_complete: float) -> Combined:
    """Pool m × k estimates with their m × k × k covariances."""
    m = len(estimates)
    shifted = estimates - estimates[0]
    deviations = shifted - shifted.mean(axis=0)
    between = deviations.T @ deviations / (m - 1)
    mean = estimates[0] + shifted.mean(axis=0)
    return Combined(m, mean, covariances.mean(axis=0), between, df_complete)
