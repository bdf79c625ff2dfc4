"""Proportional-odds regression for ordered levels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import expit, log_expit, logit

from mipy._types import Floats, Ints
from mipy.imputers.column.numerics.laplace import CONSTANT_SD, SLOPE_SD, find_mode, log_separation
from mipy.imputers.rows import Rows, Target
from mipy.table import Log


@dataclass(frozen=True, eq=False)
class _Ordered:
    levels: Ints
    state: Floats
    thresholds: Floats
    slopes: Floats

    def shifted(self, delta: float) -> "_Ordered":
        return replace(self, thresholds=self.thresholds - delta)

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        latent = rows.times(np.r_[0, self.slopes]) + rng.logistic(size=len(rows))
        return self.levels[self.thresholds.searchsorted(latent)].astype(float)


@dataclass(frozen=True, kw_only=True)
class Polr:
    """Proportional-odds logistic regression with a weak prior.

    P(level ≤ k) = expit(θₖ − x′β) (McCullagh 1980).
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"ordinal", "binary"})

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Ordered:
        """Find the posterior mode, from the last visit's, and draw around it."""
        levels, codes = np.unique(target.values.astype(np.intp), return_inverse=True)
        matrix, cuts, start = target.rows.matrix[:, 1:], len(levels) - 1, target.previous
        if cuts == 0:
            return _Ordered(levels, np.empty(0), np.empty(0), np.zeros(matrix.shape[1]))
        if start is None or len(start) != cuts + matrix.shape[1]:
            shares = np.bincount(codes).cumsum()[:-1] / len(codes)
            start = np.r_[logit(shares), np.zeros(matrix.shape[1])]
        prior = np.r_[np.full(cuts, CONSTANT_SD**-2), np.full(matrix.shape[1], SLOPE_SD**-2)]
        # Each row's upper and lower threshold, less its linear predictor, is linear in the point.
        above = np.hstack([codes[:, None] == np.arange(cuts), -matrix])
        below = np.hstack([codes[:, None] == np.arange(1, cuts + 1), -matrix])
        objective = partial(_log_posterior, above, below, codes, prior)
        mode = find_mode(objective, start, log, target.column.name)
        log_separation(mode.point[cuts:], log, target.column.name)
        drawn = mode.draw(rng, len(codes))
        state = np.r_[np.sort(mode.point[:cuts]), mode.point[cuts:]]
        return _Ordered(levels, state, np.sort(drawn[:cuts]), drawn[cuts:])


def _log_posterior(
    above: Floats, below: Floats, codes: Ints, prior: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """Uses expit(a) − expit(b) = expit(a) expit(−b) (1 − exp(b − a)), which does not cancel."""
    upper = np.where(codes == codes.max(), np.inf, above @ point)
    lower = np.where(codes == 0, -np.inf, below @ point)
    gap = upper - lower

    def derivatives() -> tuple[Floats, Floats]:
        high, low, pull = expit(upper), expit(lower), 1 / np.expm1(np.minimum(gap, 700))
        gradient = above.T @ (1 - high + pull) - below.T @ (low + pull) - prior * point
        parts = [(above, high * (1 - high)), (below, low * (1 - low))]
        parts.append((above - below, pull * (1 + pull)))
        return gradient, sum((part.T * weight) @ part for part, weight in parts) + np.diag(prior)

    if gap.min() <= 0:
        return -np.inf, derivatives
    value = (log_expit(upper) + log_expit(-lower) + np.log(-np.expm1(-gap))).sum()
    return float(value - prior @ point**2 / 2), derivatives
