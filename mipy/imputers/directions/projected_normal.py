"""Projected-normal regression: a direction is that of a latent vector N(B′x, I)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.numerics.laplace import Mode, find_mode
from mipy.imputers.rows import Rows, Target
from mipy.models.latent_lengths import first_lengths, log_posterior, step_lengths
from mipy.table import Log

#: Coefficients are N(0, 10²) a priori, on predictors whose scale is near 1.
_PRIOR_PRECISION = 1e-2


def angles_of(vectors: Floats) -> Floats:
    """The direction of each row of a two-column array, on [0, 2π)."""
    angles = np.arctan2(vectors[:, 1], vectors[:, 0])
    return angles + math.tau * (angles < 0)


@dataclass(frozen=True, eq=False)
class LatentVector:
    """The latent vector has mean B′x, and covariance LL′ for the ``factor`` L, or else I."""

    coefficients: Floats
    state: Any
    factor: Floats | None = None

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """Angles for a circular column, and otherwise unit vectors."""
        noise = rng.standard_normal((len(rows), self.coefficients.shape[1]))
        latent = rows.times(self.coefficients) + (
            noise if self.factor is None else noise @ self.factor.T
        )
        if rows.column.kind == "circular":
            return angles_of(latent)
        return latent / np.linalg.norm(latent, axis=1, keepdims=True)


class Observed:
    """A target's predictors and unit vectors; ``root`` inverts the precision's Cholesky factor."""

    def __init__(self, target: Target) -> None:
        self.matrix, values = target.rows.matrix, target.values
        if values.ndim == 1:
            self.units = np.column_stack([np.cos(values), np.sin(values)])
        else:
            self.units = values / np.linalg.norm(values, axis=1, keepdims=True)
        self.precision = self.matrix.T @ self.matrix + _PRIOR_PRECISION * np.eye(
            len(target.rows.used)
        )
        self.root = lapack.dtrtri(np.linalg.cholesky(self.precision), lower=1)[0]

    def along(self, coefficients: Floats) -> Floats:
        """Each latent mean's component along the observed direction."""
        return np.einsum("ij,ij->i", self.matrix @ coefficients, self.units)

    def mode(self, log: Log, name: Any) -> Mode:
        """The posterior mode of B, column by column, when the covariance is I."""
        objective = partial(log_posterior, self.matrix, self.units, self.precision)
        start = self.root.T @ (self.root @ (self.matrix.T @ self.units))
        return find_mode(objective, 2 * start.T.ravel(), log, name)


@dataclass(frozen=True, kw_only=True)
class ProjectedNormal:
    """Projected-normal regression, by Gibbs sampling.

    The latent vector is r·u for the observed unit vector u. Given the lengths r, B is a normal
    regression draw. Given B, r has density ∝ r exp(−(r − u′B′x)²/2), sampled by one slice step
    (Stockton 2023). The sampler starts near the posterior mode and is carried between visits.

    Parameters
    ----------
    steps
        Gibbs steps at each visit.

    Raises
    ------
    OptionError
        Unless ``steps`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Columns that are circular.
    """

    steps: int = 3
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> LatentVector:
        """Advance the sampler of the coefficients and the latent lengths.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        seen = Observed(target)
        count, dimensions = seen.units.shape
        lengths: Floats
        if target.previous is None:
            drawn = seen.mode(log, target.column.name).draw(rng)
            coefficients, lengths, before = drawn.reshape(dimensions, -1).T, np.empty(0), None
        else:
            coefficients, lengths, before = target.previous
        # A length belongs to its direction, and with analysis= the directions change.
        if before is None or not np.array_equal(before, target.values):
            lengths = first_lengths(seen.along(coefficients), dimensions, rng)
        for _ in range(self.steps):
            lengths = step_lengths(lengths, seen.along(coefficients), dimensions, rng)
            whitened = seen.root @ (seen.matrix.T @ (lengths[:, None] * seen.units))
            # All lengths are rescaled together, with B integrated out: alone, they move slowly.
            residual = max(lengths @ lengths - (whitened**2).sum(), 1e-12)
            stretch = math.sqrt(rng.chisquare(dimensions * count) / residual)
            lengths = stretch * lengths
            coefficients = seen.root.T @ (stretch * whitened + rng.standard_normal(whitened.shape))
        return LatentVector(coefficients, (coefficients, lengths, target.values))
