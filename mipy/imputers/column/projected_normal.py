"""Projected-normal regression: a direction is that of a latent vector N(B′x, I)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import erfcx, log_ndtr

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.laplace import find_mode
from mipy.imputers.rows import Rows, Target
from mipy.table import Log

_PRIOR_PRECISION = 1e-2


@dataclass(frozen=True, eq=False)
class _Model:
    coefficients: Floats
    lengths: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        latent = rows.times(self.coefficients) + rng.standard_normal((len(rows), 2))
        return np.arctan2(latent[:, 1], latent[:, 0]) % math.tau


@dataclass(frozen=True)
class ProjectedNormal:
    """Projected-normal regression, by Gibbs sampling.

    The latent vector is r·u for the observed unit vector u. Given the lengths r, B is a normal
    regression draw. Given B, r has density ∝ r exp(−(r − u′B′x)²/2), sampled by one slice step
    (Stockton 2023). The sampler starts near the posterior mode and is carried between visits.

    Parameters
    ----------
    steps
        Gibbs steps at each visit.
    """

    steps: int = 3
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Model:
        """Advance the sampler of the coefficients and the latent lengths."""
        matrix = target.rows.matrix
        units = np.column_stack([np.cos(target.values), np.sin(target.values)])
        count, width = matrix.shape
        precision = matrix.T @ matrix + _PRIOR_PRECISION * np.eye(width)
        if target.previous is None:
            objective = partial(_log_posterior, matrix, units, precision)
            mode = find_mode(objective, np.zeros(2 * width), log, target.column.name)
            coefficients = mode.draw(count, rng).reshape(2, width).T
            lengths = _length_moments(np.einsum("ij,ij->i", matrix @ coefficients, units))[1]
        else:
            coefficients, lengths = target.previous.coefficients, target.previous.lengths
        factor = np.linalg.cholesky(precision)
        for _ in range(self.steps):
            along = np.einsum("ij,ij->i", matrix @ coefficients, units)
            lengths = _slice_lengths(lengths, along, rng)
            totals = matrix.T @ (lengths[:, None] * units)
            mean = cho_solve((factor, True), totals)
            # All lengths are rescaled together, with B integrated out: alone, they move slowly.
            residual = max(lengths @ lengths - (totals * mean).sum(), 1e-12)
            stretch = math.sqrt(rng.chisquare(2 * count) / residual)
            noise = solve_triangular(factor, rng.standard_normal((width, 2)), lower=True, trans=1)
            lengths, coefficients = stretch * lengths, stretch * mean + noise
        return _Model(coefficients, lengths)


def _slice_lengths(lengths: Floats, along: Floats, rng: Generator) -> Floats:
    half = np.sqrt((lengths - along) ** 2 + 2 * rng.standard_exponential(len(along)))
    low, high = np.maximum(along - half, 0) ** 2, (along + half) ** 2
    return np.sqrt(low + rng.random(len(along)) * (high - low))


def _length_moments(along: Floats) -> tuple[Floats, Floats, Floats]:
    """log ∫ r exp(rt − r²/2) dr at t = ``along``, and the mean and variance of r."""
    t = np.maximum(along, -1e3)
    inverse_mills = math.sqrt(2 / math.pi) / erfcx(-t / math.sqrt(2))
    shifted = t + inverse_mills
    mean = t + 1 / shifted
    log_integral = np.log(shifted) + log_ndtr(t) + t**2 / 2
    return log_integral, mean, np.clip(2 - mean * (mean - t), 0, 1)


def _log_posterior(
    matrix: Floats, units: Floats, precision: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    coefficients = point.reshape(2, -1).T
    log_integral, mean, variance = _length_moments(
        np.einsum("ij,ij->i", matrix @ coefficients, units)
    )
    pulled = precision @ coefficients

    def derivatives() -> tuple[Floats, Floats]:
        gradient = matrix.T @ (mean[:, None] * units) - pulled
        weighted = (units * np.sqrt(variance)[:, None])[:, :, None] * matrix[:, None, :]
        flat = weighted.reshape(len(matrix), -1)
        return gradient.T.ravel(), np.kron(np.eye(2), precision) - flat.T @ flat

    return float(log_integral.sum() - (coefficients * pulled).sum() / 2), derivatives
