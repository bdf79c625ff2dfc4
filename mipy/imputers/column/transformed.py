"""Normal linear regression of a column on a scale that is learnt with it.

The model is h(y) = x′β + N(0, 1), where h rises along straight lines between knots. With the slopes
θ of h, and β integrated out, the log posterior is Σ nₖ log θₖ − θ′Aθ / 2, which is concave.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from mipy._types import Floats
from mipy.imputers.column.norm import Norm, NormalModel
from mipy.imputers.column.numerics.laplace import find_mode
from mipy.imputers.column.numerics.regression import independent_columns
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log

#: Knots stand about this far apart in normal scores, and leave so many values beyond the last.
_SPACING, _BEYOND, _SHARE_BEYOND = 0.6, 6, 0.005
#: With fewer rows to spare than this, the scale stays the column's own.
_SPARE_ROWS = 30
#: The outer lines are followed for so many standard deviations.
_REACH = 1e4


@dataclass(frozen=True, eq=False)
class _Transformed:
    """The coefficients, and h as its ``scores`` at some ``values``."""

    coefficients: Floats
    values: Floats
    scores: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        limits = rows.limits
        low, high = (np.interp(end, self.values, self.scores, -np.inf, np.inf) for end in limits)
        drawn = truncated_normal(rows.times(self.coefficients), 1.0, low, high, rng)
        return np.clip(np.interp(drawn, self.scores, self.values), *limits)


class _Fit:
    """The posterior of the slopes, given a target's values as they stand or with some blur."""

    def __init__(self, target: Target, values: Floats, log: Log) -> None:
        centre, self.scale, matrix = values.mean(), values.std(), target.rows.matrix
        knots = _knots(values)
        self.ends = np.r_[knots[0] - _REACH * self.scale, knots, knots[-1] + _REACH * self.scale]
        self.anchors = np.clip(centre, self.ends[:-1], self.ends[1:])
        ramps = (
            np.clip(values[:, None], self.ends[:-1], self.ends[1:]) - self.anchors
        ) / self.scale
        self.kept, self.factor = independent_columns(matrix.T @ matrix, log, target.column.name)
        self.fitted = solve_triangular(self.factor, matrix[:, self.kept].T @ ramps, lower=True)
        self.squares = ramps.T @ ramps - self.fitted.T @ self.fitted
        self.squares += 1e-10 * len(values) * np.eye(len(self.squares))
        self.counts = np.bincount(knots.searchsorted(values), minlength=len(knots) + 1)
        self._weights = self.counts * (1 - len(self.kept) / len(values))
        start = np.full(len(self.counts), math.sqrt(self._weights.sum() / self.squares.sum()))
        self.mode = find_mode(self._log_posterior, start, log, target.column.name)

    def _log_posterior(self, slopes: Floats) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
        pulls = self.squares @ slopes

        def derivatives() -> tuple[Floats, Floats]:
            return self._weights / slopes - pulls, self.squares + np.diag(self._weights / slopes**2)

        if slopes.min() <= 0:
            return -np.inf, derivatives
        return float(self._weights @ np.log(slopes) - slopes @ pulls / 2), derivatives


def _knots(values: Floats) -> Floats:
    """At quantiles, each midway between two different values, so that no line holds a tie alone."""
    distinct, counts = np.unique(values, return_counts=True)
    reach = -ndtri(max(_BEYOND / len(values), _SHARE_BEYOND))
    ranks = len(values) * ndtr(np.linspace(-reach, reach, round(2 * reach / _SPACING) + 1))
    places = np.unique(np.abs(counts.cumsum()[:-1, None] - ranks).argmin(axis=0))
    return (distinct[places] + distinct[places + 1]) / 2


def _blurred(values: Floats, rng: Generator) -> Floats:
    """Whole numbers stand for the intervals that round to them."""
    return values + rng.uniform(-0.5, 0.5, len(values))


def _too_few(target: Target) -> bool:
    return len(target.values) < len(target.rows.used) + _SPARE_ROWS or not np.ptp(target.values)


def log_likelihood(target: Target, whole: bool, rng: Generator) -> tuple[float, int]:
    """That of the best fit, and how many more parameters it has than a normal regression."""
    if _too_few(target):
        return -math.inf, 0
    fit = _Fit(target, _blurred(target.values, rng) if whole else target.values, Log())
    slopes = fit.mode.point
    densities = fit.counts @ np.log(slopes / fit.scale / math.sqrt(math.tau))
    return float(densities - slopes @ fit.squares @ slopes / 2), len(slopes) - 1


@dataclass(frozen=True, kw_only=True)
class TransformedNorm:
    """Bayesian linear regression with normal errors, on a rising scale that is learnt too.

    It suits a column of any smooth shape: flat, skewed either way, or stopping sharply. The scale
    is straight between up to ten knots. With under 30 rows more than predictors, this is "norm".

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    """

    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Transformed | NormalModel:
        """Draw the scale from its approximate posterior, and the coefficients given it.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        if _too_few(target):
            return Norm().fit_column(target, rng, log)
        values = _blurred(target.values, rng) if target.column.integer else target.values
        fit = _Fit(target, values, log)
        # A slope's posterior is nearer to normal on the log scale, and stays positive there.
        slopes = fit.mode.point * np.exp(fit.mode.draw(rng) / fit.mode.point - 1)
        half = fit.fitted @ slopes + rng.standard_normal(len(fit.kept))
        coefficients = np.zeros(len(target.rows.used))
        coefficients[fit.kept] = solve_triangular(fit.factor, half, lower=True, trans=1)
        ramps = np.clip(fit.ends[:, None], fit.ends[:-1], fit.ends[1:]) - fit.anchors
        return _Transformed(coefficients, fit.ends, ramps @ slopes / fit.scale)
