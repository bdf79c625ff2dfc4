"""Proportional-odds regression for ordered levels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import logit

from mipy._types import Floats, Ints
from mipy.imputers.column.numerics.laplace import CONSTANT_SD, SLOPE_SD, find_mode, log_separation
from mipy.imputers.column.numerics.predictors import by_predictor, lazily, weighted_products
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

    Attributes
    ----------
    kinds
        Columns that are binary or ordinal.
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"ordinal", "binary"})

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Ordered:
        """Find the posterior mode, from the last visit's, and draw around it.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        counts = np.bincount(codes := target.values.astype(np.intp))
        levels, codes = np.flatnonzero(counts), ((counts > 0).cumsum() - 1).take(codes)
        predictors, cuts, start = by_predictor(target.rows)[1:], len(levels) - 1, target.previous
        if cuts == 0:
            return _Ordered(levels, np.empty(0), np.empty(0), np.zeros(len(predictors)))
        if start is None or len(start) != cuts + len(predictors):
            shares = counts[levels].cumsum()[:-1] / len(codes)
            start = np.r_[logit(shares), np.zeros(len(predictors))]
        prior = np.repeat([CONSTANT_SD**-2, SLOPE_SD**-2], [cuts, len(predictors)])
        objective = partial(_log_posterior, predictors, codes, prior)
        mode = find_mode(objective, start, log, target.column.name)
        log_separation(mode.point[cuts:], log, target.column.name)
        drawn = mode.draw(rng, len(codes))
        state = np.r_[np.sort(mode.point[:cuts]), mode.point[cuts:]]
        return _Ordered(levels, state, np.sort(drawn[:cuts]), drawn[cuts:])


def _log_posterior(
    predictors: Floats, codes: Ints, prior: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Any]]]:
    """Uses expit(a) − expit(b) = expit(a) expit(−b) (1 − exp(b − a)), which does not cancel.

    The last factor depends on a row's level alone.
    """
    cuts = len(point) - len(predictors)
    ends = np.concatenate([[-np.inf], point[:cuts], [np.inf]])
    gaps, counts = np.minimum(ends[1:] - ends[:-1], 700), np.bincount(codes)
    scores = point[cuts:].astype(predictors.dtype) @ predictors
    with np.errstate(over="ignore"):
        over = 1 / (1 + np.exp(scores - ends[1:].take(codes)))
        under = 1 / (1 + np.exp(ends[:-1].take(codes) - scores))

    def derivatives() -> tuple[Floats, Any]:
        pulls = counts / np.expm1(gaps)
        up, down = (np.bincount(codes, 1 - each) + pulls for each in (over, under))
        slopes = predictors @ (over - under).astype(predictors.dtype)
        gradient = np.concatenate([up[:-1] - down[1:], slopes]) - prior * point

        def curvature() -> Floats:
            high, low, links = over * (1 - over), under * (1 - under), pulls * (1 + pulls / counts)
            shares, rows = np.zeros((cuts + 2, len(codes)), predictors.dtype), np.arange(len(codes))
            shares[codes + 1, rows], shares[codes, rows] = high, low
            total, inner = np.empty((len(point), len(point))), links[1:-1]
            own = shares[1:-1].sum(axis=1, dtype=float) + links[:-1] + links[1:]
            total[:cuts, :cuts] = np.diag(own) - np.diag(inner, 1) - np.diag(inner, -1)
            total[:cuts, cuts:] = -shares[1:-1] @ predictors.T
            total[cuts:, :cuts] = total[:cuts, cuts:].T
            total[cuts:, cuts:] = weighted_products(predictors, np.sqrt(high + low)[None])
            return total + np.diag(prior)

        return gradient, lazily(curvature, len(codes), len(point))

    if gaps.min() <= 0:
        return -np.inf, derivatives
    value = np.log(over * under + 1e-300).sum() + counts @ np.log(-np.expm1(-gaps))
    return float(value - prior @ point**2 / 2), derivatives
