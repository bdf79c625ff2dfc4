"""Logistic and multinomial logistic regression."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError
from mipy.imputers.column.numerics.laplace import find_mode, log_separation, weak_prior
from mipy.imputers.rows import Rows, Target
from mipy.sampling import categorical
from mipy.table import LEVEL_KINDS, Log

_MOST_COEFFICIENTS = 3000


@dataclass(frozen=True, eq=False)
class _Multinomial:
    """``coefficients`` has a row for each level after the first; ``state`` is their mode."""

    levels: Ints
    state: Floats
    coefficients: Floats
    sharpness = 1.0

    def log_odds(self, rows: Rows) -> Floats:
        """Levels × rows: of each level against the first."""
        return np.vstack([np.zeros(len(rows)), rows.times(self.coefficients.T).T])

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = self.log_odds(rows)
        weights = np.exp(scores - scores.max(axis=0))
        return self.levels[categorical(weights.T, rng)].astype(float)

    def shifted(self, delta: float) -> "_Multinomial":
        """The model with the log odds of each level against the one before it raised."""
        coefficients = self.coefficients.copy()
        coefficients[:, 0] += delta * (self.levels[1:] - self.levels[0])
        return replace(self, coefficients=coefficients)

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """For two levels, the log probability of ``values``."""
        scores = rows.times(self.coefficients[0])
        return -np.logaddexp(0, np.where(values == self.levels[1], -scores, scores))


def fit_multinomial(
    rows: Rows, codes: Ints, start: Floats | None, rng: Generator, log: Log
) -> _Multinomial:
    """Find the posterior mode, from ``start`` if that fits, and draw around it."""
    levels, name = np.flatnonzero(np.bincount(codes)), rows.column.name
    contrasts, width = len(levels) - 1, len(rows.used)
    if contrasts * width > _MOST_COEFFICIENTS:
        raise DataError(
            f"Column {name!r} has {len(levels)} levels and {width} predictors, too many for a "
            "multinomial model. Merge levels, limit its predictors, or use the method 'cart'."
        )
    if contrasts == 0:
        return _Multinomial(levels, np.empty(0), np.empty((0, width)))
    predictors = np.ascontiguousarray(rows.matrix.T)
    totals = (codes == levels[1:, None]).astype(float) @ predictors.T
    prior = np.kron(2 * (np.eye(contrasts) - 1 / len(levels)), np.diag(weak_prior(width)))
    if start is None or len(start) != len(prior):
        start = np.zeros(len(prior))
    mode = find_mode(partial(_log_posterior, predictors, totals, prior), start, log, name)
    log_separation(mode.point.reshape(contrasts, width)[:, 1:], log, name)
    return _Multinomial(levels, mode.point, mode.draw(rng, len(codes)).reshape(contrasts, width))


@dataclass(frozen=True, kw_only=True)
class PolyReg:
    """Multinomial logistic regression with a weak prior.

    The prior keeps coefficients finite when a predictor separates the levels, and treats all
    levels alike, so that the choice of the reference does not matter.
    """

    kinds: ClassVar[frozenset[str]] = LEVEL_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Multinomial:
        """Find the posterior mode, from the last visit's, and draw around it."""
        codes = target.values.astype(np.intp)
        return fit_multinomial(target.rows, codes, target.previous, rng, log)


@dataclass(frozen=True, kw_only=True)
class LogReg(PolyReg):
    """Logistic regression with a weak prior."""

    kinds: ClassVar[frozenset[str]] = frozenset({"binary"})


def _log_posterior(
    predictors: Floats, totals: Floats, prior: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """``predictors`` is predictors × rows, and ``totals`` their sums within each later level."""
    contrasts, width = totals.shape
    scores = point.reshape(contrasts, width) @ predictors
    top = np.maximum(scores.max(axis=0), 0)
    weights = np.exp(scores - top)
    sums = weights.sum(axis=0) + np.exp(-top)
    value = totals.ravel() @ point - (np.log(sums) + top).sum() - point @ prior @ point / 2

    def derivatives() -> tuple[Floats, Floats]:
        chances = weights / sums
        gradient = (totals - chances @ predictors.T).ravel() - prior @ point
        curvature = np.empty((contrasts, width, contrasts, width))
        for a in range(contrasts):
            for b in range(a + 1):
                block = (predictors * (chances[a] * ((a == b) - chances[b]))) @ predictors.T
                curvature[a, :, b] = curvature[b, :, a] = block
        return gradient, curvature.reshape(prior.shape) + prior

    return float(value), derivatives
