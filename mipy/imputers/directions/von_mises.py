"""Von Mises regression with an arctangent link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import i0e

from mipy._types import Floats
from mipy.imputers.column.numerics.laplace import find_mode
from mipy.imputers.rows import Rows, Target
from mipy.sampling import draw_from_log_density
from mipy.table import Log

_STARTS = 8
_PRIOR_PRECISION = 0.04


@dataclass(frozen=True, eq=False)
class _VonMises:
    """``point`` is μ₀ followed by β."""

    state: tuple[Floats, float]

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        point, concentration = self.state
        mean = point[0] + 2 * np.arctan(rows.times(point[1:]))
        return rng.vonmises(mean, concentration) % math.tau


@dataclass(frozen=True, kw_only=True)
class VonMises:
    """Von Mises regression, with the mean direction μ₀ + 2 arctan(x′β).

    The model is Fisher and Lee's (1992). Its likelihood can have several peaks, so the first visit
    tries starts all round the circle. Each visit refits μ₀ and β under a Bayesian bootstrap, and
    draws the concentration from its posterior given them.

    Attributes
    ----------
    kinds
        Columns that are circular.
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _VonMises:
        """Draw the mean direction's parameters and the concentration.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        matrix, angles = target.rows.matrix, target.values
        weights = rng.standard_exponential(len(angles))
        point, concentration = target.previous or (_best_start(matrix, angles), 2.0)
        for _ in range(1 if target.previous else 2):
            objective = partial(_log_posterior, matrix, angles, concentration * weights)
            point = find_mode(objective, point, log, target.column.name).point
            fit = np.cos(angles - point[0] - 2 * np.arctan(matrix @ point[1:])).sum()
            density = partial(_concentration_density, fit, len(angles))
            concentration = math.exp(draw_from_log_density(density, -6, 14, rng))
        return _VonMises((point, concentration))


def _best_start(matrix: Floats, angles: Floats) -> Floats:
    """Given μ₀, sin(d/2) = cos(d/2) x′β is linear in β, where d is the angle less μ₀."""
    centre, modes = np.angle(np.exp(1j * angles).sum()), []
    objective = partial(_log_posterior, matrix, angles, np.full(len(angles), 2.0))
    for origin in centre + math.tau * np.arange(_STARTS) / _STARTS:
        half = (angles - origin) / 2
        scaled = matrix * np.cos(half)[:, None]
        ridge = scaled.T @ scaled + _PRIOR_PRECISION * np.eye(matrix.shape[1])
        start = np.r_[origin, np.linalg.solve(ridge, scaled.T @ np.sin(half))]
        modes.append(find_mode(objective, start, Log(), None).point)
    return max(modes, key=lambda point: objective(point)[0])


def _log_posterior(
    matrix: Floats, angles: Floats, weights: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """``weights`` include the concentration; the curvature is Gauss–Newton's."""
    prior = np.r_[0, np.full(matrix.shape[1], _PRIOR_PRECISION)]
    scores = matrix @ point[1:]
    residuals = angles - point[0] - 2 * np.arctan(scores)
    agreement = weights @ np.cos(residuals)

    def derivatives() -> tuple[Floats, Floats]:
        slopes = np.column_stack([np.ones(len(angles)), matrix * (2 / (1 + scores**2))[:, None]])
        gradient = slopes.T @ (weights * np.sin(residuals)) - prior * point
        resultant = max(agreement / weights.sum(), 0.05)
        return gradient, resultant * (slopes.T * weights) @ slopes + np.diag(prior)

    return float(agreement - prior @ point**2 / 2), derivatives


def _concentration_density(fit: float, count: int, logs: Floats) -> Floats:
    """The log posterior of log κ, under the prior density ∝ (1 + κ)^(−3/2)."""
    kappa = np.exp(logs)
    return kappa * (fit - count) - count * np.log(i0e(kappa)) + logs - 1.5 * np.log1p(kappa)
