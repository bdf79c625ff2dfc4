"""Predictive mean matching."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.matching import DonorPool
from mipy.imputers.column.norm import NormalModel
from mipy.imputers.column.regression import draw_regression
from mipy.imputers.rows import Rows, Target
from mipy.table import NUMERIC_KINDS, Log


@dataclass(frozen=True, eq=False)
class _Matching:
    normal: NormalModel
    pool: DonorPool
    values: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = rows.times(self.normal.regression.coefficients)
        draws = self.values[self.pool.match(scores, rng)]
        lower, upper = rows.limits
        outside = (draws < lower) | (draws > upper)
        if outside.any():
            draws = np.where(outside, self.normal.draw(rows, rng), draws)
        return draws


@dataclass(frozen=True)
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

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Matching:
        """Regress the column, and sort the donors by their predictions."""
        regression = draw_regression(target.cross_products(), rng, log, target.column.name)
        scores = target.rows.times(regression.estimate)
        pool = DonorPool(scores, self.donors, regression.weak, rng)
        return _Matching(NormalModel(regression, target.centre, target.scale), pool, target.values)
