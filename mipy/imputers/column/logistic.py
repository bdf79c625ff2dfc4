"""Logistic and multinomial logistic regression."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError
from mipy.imputers.column.laplace import find_mode, weak_prior
from mipy.imputers.rows import Rows, Target
from mipy.sampling import categorical
from mipy.table import LEVEL_KINDS, Log

_MOST_COEFFICIENTS = 3000


@dataclass(frozen=True, eq=False)
class _Multinomial:
    levels: Ints
    mode: Floats
    coefficients: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = np.column_stack([np.zeros(len(rows)), rows.times(self.coefficients.T)])
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return self.levels[categorical(weights, rng)].astype(float)


@dataclass(frozen=True)
class PolyReg:
    """Multinomial logistic regression with a weak prior.

    The prior keeps coefficients finite when a predictor separates the levels, and treats all
    levels alike, so that the choice of the reference does not matter.
    """

    kinds: ClassVar[frozenset[str]] = LEVEL_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Multinomial:
        """Find the posterior mode, from the last visit's, and draw around it."""
        codes, name = target.values.astype(np.intp), target.column.name
        levels = np.flatnonzero(np.bincount(codes))
        predictors = np.ascontiguousarray(target.rows.matrix.T)
        contrasts, width = len(levels) - 1, len(predictors)
        if contrasts * width > _MOST_COEFFICIENTS:
            raise DataError(
                f"Column {name!r} has {len(levels)} levels and {width} predictors, too many for a "
                "multinomial model. Merge levels, limit its predictors, or use the method 'cart'."
            )
        if contrasts == 0:
            return _Multinomial(levels, np.empty(0), np.empty((0, width)))
        totals = (codes == levels[1:, None]).astype(float) @ predictors.T
        prior = np.kron(2 * (np.eye(contrasts) - 1 / len(levels)), np.diag(weak_prior(width)))
        start = np.zeros(contrasts * width) if target.previous is None else target.previous.mode
        mode = find_mode(partial(_log_posterior, predictors, totals, prior), start, log, name)
        # Were the data in charge, the prior would hold a tiny share of the precision.
        slopes = np.abs(mode.point.reshape(contrasts, width)[:, 1:])
        if (slopes > 3.5).any():
            log.repair(
                "separation", "predictors all but separate its levels; used a weak prior", name
            )
        drawn = mode.draw(len(codes), rng)
        return _Multinomial(levels, mode.point, drawn.reshape(contrasts, width))


@dataclass(frozen=True)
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
