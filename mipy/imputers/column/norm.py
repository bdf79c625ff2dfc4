"""Normal linear regression."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.column.regression import Regression, draw_regression
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log


@dataclass(frozen=True, eq=False)
class NormalModel:
    """A regression of the standardised column, and the way back to its unit."""

    regression: Regression
    centre: float
    scale: float

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """The prediction plus normal noise, truncated to the limits."""
        mean = self.centre + self.scale * rows.times(self.regression.coefficients)
        return truncated_normal(mean, self.scale * self.regression.sd, *rows.limits, rng)


@dataclass(frozen=True)
class Norm:
    """Bayesian linear regression with normal errors."""

    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> NormalModel:
        """Draw the coefficients and the residual variance from their posterior."""
        regression = draw_regression(target.cross_products(), rng, log, target.column.name)
        return NormalModel(regression, target.centre, target.scale)
