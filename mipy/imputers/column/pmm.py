"""Predictive mean matching."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.numerics.matching import DonorPool
from mipy.imputers.column.numerics.regression import draw_regression
from mipy.imputers.column.numerics.tails import DISTANT, NEGLIGIBLE, Tails
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log

#: A predictor with this correlation is a twin, such as a second sensor.
_TWIN = 0.999
#: Weights among fewer donors than this cannot carry the uncertainty.
_FEWEST_WEIGHTED = 4


def keep_within(draws: Floats, rows: Rows, mean: Any, sd: float, rng: Generator) -> Floats:
    """Replace donors' values that are out of bounds by truncated normal draws."""
    if not rows.column.bounded:
        return draws
    lower, upper = rows.limits
    outside = (draws < lower) | (draws > upper)
    if not outside.any():
        return draws
    means = np.broadcast_to(mean, draws.shape)
    return np.where(outside, truncated_normal(means, sd, lower, upper, rng), draws)


def weighs(size: int) -> bool:
    """Whether to weight so many donors. If not, the estimate scores them and not the draw."""
    return size >= _FEWEST_WEIGHTED


def blur(scores: Floats, sd: float) -> float:
    """The width of the uniform noise that recipients' predictions get before they are matched.

    With one predictor, every draw of its coefficient ranks the rows alike, and a row would meet
    the same few donors in every imputation.
    """
    some = scores[:: max(len(scores) // 200, 1)]
    spread = math.sqrt(float(np.square(some - some.mean(axis=0)).sum()) / len(some))
    return min(4 * spread / math.sqrt(len(scores)), 0.4 * sd)


class Donors:
    """A column's observed values, ready to be matched on their standardised predictions.

    ``sd`` is the standardised residual deviation.
    """

    def __init__(
        self, target: Target, scores: Floats, size: int, sd: float, weighted: bool, rng: Generator
    ) -> None:
        self._values, self._centre, self._scale = target.values, target.centre, target.scale
        column = target.column
        if column.bounded and np.ndim(column.lower) == np.ndim(column.upper) == 0:
            inside = (target.values >= column.lower) & (target.values <= column.upper)
            if size <= np.count_nonzero(inside) < len(inside):
                self._values, scores = target.values[inside], scores[inside]
        self._sd = sd * target.scale
        self._pool = DonorPool(scores, size, weighted, rng)
        self._blur = blur(scores, sd) if weighted else 0.0
        self.tails = Tails(self._values, scores, self._scale, self._sd, size, weighted)

    @property
    def tied(self) -> bool:
        """Whether many donors share a prediction."""
        return bool(self._pool.tied)

    def draw(self, scores: Floats, rows: Rows, rng: Generator) -> Floats:
        """An observed value for each of the rows, whose predictions are ``scores``."""
        chosen = self._pool.match(scores + self._blur * (rng.random(len(scores)) - 0.5), rng)
        draws = self._values.take(chosen)
        gaps, sd = scores - self.tails.scores.take(chosen), self._sd / self._scale
        distant = np.flatnonzero((sizes := np.abs(gaps)) > DISTANT * sd)
        if len(distant) and sizes[distant].sum() > NEGLIGIBLE * sd * math.sqrt(len(gaps)):
            draws[distant] = self.tails.mend(draws[distant], scores[distant], gaps[distant], rng)
        if not rows.column.bounded:
            return draws
        return keep_within(draws, rows, self._centre + self._scale * scores, self._sd, rng)

    def follow_twin(self, draws: Floats, scores: Floats, rows: Rows, rng: Generator) -> Floats:
        """Where a twin gives the value, replace the draws that are far from it.

        At the peak of a storm, every observed value can be far below a second sensor's reading.
        """
        mean = self._centre + self._scale * scores
        far = np.abs(draws - mean) > 6 * self._sd + 1e-6 * self._scale
        if self._values.min() >= 0:
            far &= mean > 6 * self._sd
        return np.where(far, truncated_normal(mean, self._sd, *rows.limits, rng), draws)


def _has_twin(products: Floats) -> bool:
    """Whether one predictor alone all but gives the column, from their Z′Z."""
    centred = products[1:, 1:] - np.outer(products[0, 1:], products[0, 1:]) / products[0, 0]
    spreads = centred.diagonal()[:-1] * centred[-1, -1]
    return bool(((centred[-1, :-1] ** 2 > _TWIN**2 * spreads) & (spreads > 1e-9)).any())


@dataclass(eq=False)
class _Matching:
    """``exact`` tells the next visit that single precision will not do."""

    coefficients: Floats
    donors: Donors
    values: Floats
    exact: bool
    twinned: bool

    @property
    def state(self) -> "_Matching":
        return self

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = rows.times(self.coefficients)
        draws = self.donors.draw(scores, rows, rng)
        return self.donors.follow_twin(draws, scores, rows, rng) if self.twinned else draws


@dataclass(frozen=True, kw_only=True)
class PMM:
    """Predictive mean matching: an observed value from a row with a similar prediction.

    All rows are scored with one posterior draw of the coefficients, and the donors get bootstrap
    weights (after Little 1988). A distant donor yields to the observed value that makes up for the
    distance.

    Parameters
    ----------
    donors
        How many of the nearest donors each recipient chooses among.

    Raises
    ------
    OptionError
        Unless ``donors`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    parametric, brief
        See [`mipy.imputers.Traits`][].
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS
    parametric: ClassVar[bool] = False
    #: A visit is a handful of short array operations.
    brief: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Matching:
        """Regress the column, and sort the donors by their predictions.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        products, rows, before = target.cross_products(), target.rows, target.previous
        fit = draw_regression(products, rng, log, target.column.name)
        weighted = weighs(self.donors)
        scoring = fit.coefficients if weighted else fit.estimate
        pool = partial(Donors, target, size=self.donors, sd=fit.sd, weighted=weighted, rng=rng)
        # Single precision orders donors well enough, but might make or split a block of ties.
        exact = rows.rough is None or (before is not None and before.exact)
        donors = pool(rows.times(scoring) if exact else rows.roughly_times(scoring))
        if not exact and donors.tied:
            donors, exact = pool(rows.times(scoring)), True
        if before is not None and before.values is target.values:
            donors.tails.ordered = before.donors.tails.ordered
        twinned = fit.sd < 0.1 and _has_twin(products)
        return _Matching(fit.coefficients, donors, target.values, exact, twinned)
