"""Predictive mean matching."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.numerics.matching import DonorPool
from mipy.imputers.column.numerics.regression import draw_regression
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log

#: The residual deviation, as a share of the column's, that a correlation of 0.999 leaves.
_NEAR_COPY_SD = 0.045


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


class Donors:
    """A column's observed values, ready to be matched on their standardised predictions.

    ``sd`` is the standardised residual deviation, for rows whose bounds no near donor meets.
    """

    def __init__(
        self, target: Target, scores: Floats, size: int, sd: float, weak: bool, rng: Generator
    ) -> None:
        self._values, self._centre, self._scale = target.values, target.centre, target.scale
        column = target.column
        if column.bounded and np.ndim(column.lower) == np.ndim(column.upper) == 0:
            inside = (target.values >= column.lower) & (target.values <= column.upper)
            if size <= np.count_nonzero(inside) < len(inside):
                self._values, scores = target.values[inside], scores[inside]
        self._sd, self._pool = sd * target.scale, DonorPool(scores, size, weak, rng)

    @property
    def tied(self) -> bool:
        """Whether many donors share a prediction."""
        return bool(self._pool.tied)

    def draw(self, scores: Floats, rows: Rows, rng: Generator) -> Floats:
        """A near donor's value for each of the rows, whose predictions are ``scores``."""
        draws = self._values.take(self._pool.match(scores, rng))
        if not rows.column.bounded:
            return draws
        return keep_within(draws, rows, self._centre + self._scale * scores, self._sd, rng)

    def follow_near_copy(self, draws: Floats, scores: Floats, rows: Rows, rng: Generator) -> Floats:
        """Where the predictors all but give the value, replace donors that are far from it.

        At the peak of a storm, even the nearest donors can be far below a second sensor's reading.
        """
        if self._sd > _NEAR_COPY_SD * self._scale:
            return draws
        mean = self._centre + self._scale * scores
        far = np.abs(draws - mean) > 6 * self._sd + 1e-6 * self._scale
        return np.where(far, truncated_normal(mean, self._sd, *rows.limits, rng), draws)


@dataclass(eq=False)
class _Matching:
    """``state`` tells the next visit that single precision will not do."""

    coefficients: Floats
    donors: Donors
    state: bool

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = rows.times(self.coefficients)
        return self.donors.follow_near_copy(self.donors.draw(scores, rows, rng), scores, rows, rng)


@dataclass(frozen=True, kw_only=True)
class PMM:
    """Predictive mean matching: an observed value from a row with a similar prediction.

    Donors are scored with the estimated coefficients and recipients with a posterior draw of them
    (Little 1988).

    Parameters
    ----------
    donors
        How many of the nearest donors each recipient chooses among.
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS
    parametric: ClassVar[bool] = False
    #: A visit is a handful of short array operations.
    brief: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Matching:
        """Regress the column, and sort the donors by their predictions."""
        fit = draw_regression(target.cross_products(), rng, log, target.column.name)
        rows, size = target.rows, self.donors
        # Single precision orders donors well enough, but might make or split a block of ties.
        if rows.rough is not None and not target.previous:
            donors = Donors(target, rows.roughly_times(fit.estimate), size, fit.sd, fit.weak, rng)
            if not donors.tied:
                return _Matching(fit.coefficients, donors, False)
        donors = Donors(target, rows.times(fit.estimate), size, fit.sd, fit.weak, rng)
        return _Matching(fit.coefficients, donors, True)
