"""Logistic and proportional-odds regression with random intercepts and slopes.

With a = θₖ − η and b = θₖ₋₁ − η, level k has the chance expit(a) expit(−b) (1 − exp(b − a)). The
last factor is free of η, and a Pólya–Gamma weight makes each of the others normal in it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import logit

from mipy._types import Floats, Ints
from mipy.imputers.column.numerics.laplace import CONSTANT_SD, log_separation
from mipy.imputers.column.polr import Polr
from mipy.imputers.multilevel.effects import Effects, Problem, Structure
from mipy.imputers.multilevel.gibbs import sweep
from mipy.imputers.multilevel.polya_gamma import polya_gamma
from mipy.imputers.rows import Rows, Target
from mipy.sampling import draw_from_log_density
from mipy.table import Log

#: Sweeps from a cold start, and from the last visit's draw.
_COLD, _WARM = 50, 5
#: The scale, in log odds, of the prior of the effects' standard deviations.
_SPREAD = 2.5
#: About the information in one binary outcome.
_INFORMATION = 0.18
#: Normal noise of variance v flattens a logistic curve by about √(1 + 0.346 v).
_FLATTENS = 0.346


@dataclass(frozen=True, eq=False)
class LogisticModel:
    """A row takes the level in whose span of ``thresholds`` η plus logistic noise falls."""

    effects: Effects
    levels: Floats
    thresholds: Floats
    sharpness = 1.0

    @property
    def state(self) -> tuple[Effects, Floats]:
        """Where the next visit's sampler starts."""
        return self.effects, self.thresholds

    def shifted(self, delta: float) -> "LogisticModel":
        """The model with the log odds of higher levels raised."""
        return replace(self, thresholds=self.thresholds - delta)

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """A level for each row."""
        latent = self.effects.scores(rows, rng) + rng.logistic(size=len(rows))
        return self.levels[self.thresholds.searchsorted(latent)]

    def _log_chances(self, values: Floats, scores: Floats) -> Floats:
        return -np.logaddexp(0, np.where(values == self.levels[1], -scores, scores))

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """For two levels, the log probability of ``values`` given the cluster's effects."""
        scores, unknown = self.effects.moments(rows)
        return self._log_chances(values, scores / np.sqrt(1 + _FLATTENS * unknown))

    def weigh_clusters(self, rows: Rows, values: Floats) -> tuple[Floats, Callable[[Ints], None]]:
        """As ``Effects.weigh_clusters``, for two levels."""
        weights = ~np.isnan(values) * _INFORMATION
        return self.effects.weigh_clusters(rows, weights, partial(self._log_chances, values))


def fit_logistic(target: Target, structure: Structure, rng: Generator, log: Log) -> Any:
    """Draw from the posterior. Without clusters, that is of the single-level model."""
    levels, codes = np.unique(target.values, return_inverse=True)
    if target.rows.clusters is None or len(levels) == 1:
        return Polr().fit_column(target, rng, log)
    problem, counts = Problem(target.rows, structure, log), np.bincount(codes)
    layout, cuts = problem.layout, logit(counts.cumsum()[:-1] / len(codes))
    earlier = target.previous if isinstance(target.previous, tuple) else None
    if earlier and problem.continues(earlier[0]) and len(earlier[1]) == len(cuts):
        drawn, thresholds, sweeps = earlier[0], earlier[1].copy(), _WARM
        scores = layout.scores(drawn.coefficients[problem.kept], drawn.effects[layout.present])
        precision = drawn.precision
    else:
        thresholds, scores, sweeps = cuts - cuts.mean(), np.full(len(codes), -cuts.mean()), _COLD
        precision = np.eye(len(layout.random))
    # Each row meets the threshold above its level and the one below, where it has those.
    above, below = np.flatnonzero(codes < len(cuts)), np.flatnonzero(codes > 0)
    rows, met = np.r_[above, below], np.r_[codes[above], codes[below] - 1]
    pulls = ((codes > 0) * 1.0 - (codes < len(cuts))) / 2
    for _ in range(sweeps):
        near = scores.take(rows)
        weights = polya_gamma(thresholds.take(met) - near, rng)
        if len(cuts) > 1:
            linear = np.bincount(met, weights * near) - np.diff(counts) / 2
            square = np.bincount(met, weights).astype(float, copy=False)
            _draw_thresholds(thresholds, linear, square, counts, rng)
        total = np.bincount(rows, weights).astype(float, copy=False)
        working = (pulls + np.bincount(rows, weights * thresholds.take(met))) / total
        sums = layout.sums(working, total)
        last = sweep(sums, layout.random, precision, 1.0, problem.prior, _SPREAD, rng)
        scores, precision = layout.scores(last.coefficients, last.effects), last.precision
    own = (problem.kept > 0) & (problem.kept < len(target.rows.used))
    log_separation(last.coefficients[own] / 2, log, target.column.name)
    return LogisticModel(problem.effects(last, rng), levels, thresholds)


def _draw_thresholds(
    thresholds: Floats, linear: Floats, square: Floats, counts: Ints, rng: Generator
) -> None:
    """Redraw each in place: a normal density, times the levels' 1 − exp(−width) on either side."""

    def density(k: int, low: float, high: float, points: Floats) -> Floats:
        normal = points * (linear[k] - (square[k] + CONSTANT_SD**-2) * points / 2)
        widths = np.log(-np.expm1(np.minimum([low - points, points - high], -1e-300)))
        return normal + counts[k : k + 2] @ widths

    for k, now in enumerate(thresholds.tolist()):
        low = thresholds[k - 1] if k else -np.inf
        high = thresholds[k + 1] if k + 1 < len(thresholds) else np.inf
        reach = 8 / np.sqrt(square[k])
        ends = max(low, now - reach), min(high, now + reach)
        thresholds[k] = draw_from_log_density(partial(density, k, low, high), *ends, rng)


@dataclass(frozen=True, kw_only=True)
class TwoLevelPolr:
    """Proportional-odds regression with a random intercept for each cluster; needs ``cluster=``.

    A formula in ``predictors``, such as ``"x + (x | group)"``, adds random slopes. The draws are
    from the posterior, by the Gibbs sampler of Polson, Scott and Windle (2013).

    Attributes
    ----------
    kinds
        Columns that are binary or ordinal.
    two_level
        See [`mipy.imputers.Traits`][].
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"ordinal", "binary"})
    two_level: ClassVar[bool] = True

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """Run the sampler on from the last visit's draw.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        return fit_logistic(target, Structure(), rng, log)


@dataclass(frozen=True, kw_only=True)
class TwoLevelLogReg(TwoLevelPolr):
    """Logistic regression with a random intercept for each cluster; needs ``cluster=``.

    It is ``two_level_polr`` for two levels, and takes random slopes in the same way.

    Attributes
    ----------
    kinds
        Columns that are binary.
    two_level
        See [`mipy.imputers.Traits`][].
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"binary"})
