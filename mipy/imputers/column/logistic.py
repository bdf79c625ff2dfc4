"""Logistic and multinomial logistic regression."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError
from mipy.imputers.column.numerics.laplace import find_mode, log_separation, weak_prior
from mipy.imputers.column.numerics.predictors import by_predictor, lazily, weighted_products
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
    predictors, prior = by_predictor(rows), _prior(contrasts, width)
    chosen = (codes == levels[1:, None]).astype(predictors.dtype)
    if start is None or len(start) != len(prior):
        start = np.zeros(len(prior))
    mode = find_mode(partial(_log_posterior, predictors, chosen, prior), start, log, name)
    log_separation(mode.point.reshape(contrasts, width)[:, 1:], log, name)
    return _Multinomial(levels, mode.point, mode.draw(rng, len(codes)).reshape(contrasts, width))


@dataclass(frozen=True, kw_only=True)
class PolyReg:
    """Multinomial logistic regression with a weak prior.

    The prior keeps coefficients finite when a predictor separates the levels, and treats all
    levels alike, so that the choice of the reference does not matter.

    Attributes
    ----------
    kinds
        Columns that are binary, categorical or ordinal.
    """

    kinds: ClassVar[frozenset[str]] = LEVEL_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Multinomial:
        """Find the posterior mode, from the last visit's, and draw around it.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.

        Raises
        ------
        DataError
            If there are too many levels and predictors for a multinomial model.
        """
        codes = target.values.astype(np.intp)
        return fit_multinomial(target.rows, codes, target.previous, rng, log)


@dataclass(frozen=True, kw_only=True)
class LogReg(PolyReg):
    """Logistic regression with a weak prior.

    Attributes
    ----------
    kinds
        Columns that are binary.
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"binary"})


@lru_cache(maxsize=16)
def _prior(contrasts: int, width: int) -> Floats:
    return np.kron(2 * (np.eye(contrasts) - 1 / (contrasts + 1)), np.diag(weak_prior(width)))


def _log_posterior(
    predictors: Floats, chosen: Floats, prior: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Any]]]:
    """``predictors`` is predictors × rows, and ``chosen`` the indicators of each later level."""
    contrasts, (width, count) = len(chosen), predictors.shape
    scores = point.reshape(contrasts, width).astype(predictors.dtype) @ predictors
    top, pull = np.maximum(scores.max(axis=0), 0), prior @ point
    weights = np.exp(scores - top)
    sums = weights.sum(axis=0) + np.exp(-top)
    logs = np.einsum("ij,ij->j", chosen, scores) - top - np.log(sums)

    def derivatives() -> tuple[Floats, Any]:
        chances = weights / sums

        def curvature() -> Floats:
            if contrasts == 1:
                return weighted_products(predictors, np.sqrt(chances * (1 - chances))) + prior
            total = prior - weighted_products(predictors, chances)
            # A level's own block is summed directly, since a difference would cancel.
            for level, roots in enumerate(np.sqrt(chances * (1 - chances))):
                own = slice(level * width, (level + 1) * width)
                total[own, own] = prior[own, own] + weighted_products(predictors, roots[None])
            return total

        gradient = ((chosen - chances) @ predictors.T).ravel() - pull
        return gradient, lazily(curvature, count, len(point))

    return float(logs.sum(dtype=float) - point @ pull / 2), derivatives
