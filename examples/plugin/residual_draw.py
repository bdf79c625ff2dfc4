"""An example plug-in: linear regression plus a resampled residual, for skewed errors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mipy.errors import DataError
from mipy.imputers import Log, Rows, Target


@dataclass(frozen=True)
class ResidualDraw:
    """A linear prediction plus an observed residual."""

    ridge: float = 1e-6
    kinds: ClassVar[frozenset[str]] = frozenset({"continuous"})

    def fit_column(self, target: Target, rng: np.random.Generator, log: Log) -> "Fitted":
        # Random row weights (a Bayesian bootstrap) carry the uncertainty of the parameters.
        weights = rng.standard_exponential(len(target.values))
        matrix, values = target.rows.matrix, target.values - target.centre
        weighted = matrix.T * weights
        penalty = self.ridge * np.eye(matrix.shape[1])
        coefficients = np.linalg.solve(weighted @ matrix + penalty, weighted @ values)
        residuals = target.values - matrix @ coefficients
        order = residuals.argsort()
        return Fitted(coefficients, residuals[order], np.r_[0, weights[order].cumsum()])


@dataclass(frozen=True)
class Fitted:
    """One draw of the parameters; the residuals are sorted, and their weights are cumulative."""

    coefficients: np.ndarray
    residuals: np.ndarray
    weights: np.ndarray

    def draw(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        mean, (lower, upper) = rows.times(self.coefficients), rows.limits
        # Only residuals that keep a draw within its bounds are eligible.
        low = self.weights[self.residuals.searchsorted(lower - mean, "right")]
        high = self.weights[self.residuals.searchsorted(upper - mean)]
        if (low >= high).any():
            raise DataError(f"No residual keeps {rows.column.name!r} in bounds. Use 'norm'.")
        return mean + self.residuals[self.weights.searchsorted(rng.uniform(low, high), "right") - 1]
