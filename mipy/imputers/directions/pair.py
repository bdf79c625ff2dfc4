"""A direction's cosine and sine, regressed jointly on the predictors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.column.numerics.regression import Regression, draw_regression
from mipy.imputers.rows import Target
from mipy.table import Log


@dataclass(frozen=True, eq=False)
class Pair:
    """The cosine given the predictors, and the sine given the predictors and the cosine.

    Both are of the angle less ``origin``, the observed mean direction, so that where the compass
    has its zero makes no difference. ``both`` is the predictors, then the cosine and the sine.
    """

    origin: float
    both: Floats
    cosine: Regression
    sine: Regression

    @classmethod
    def fit(cls, target: Target, rng: Generator, log: Log) -> "Pair":
        """Draw both regressions from their posterior."""
        cosines, sines = np.cos(target.values), np.sin(target.values)
        origin, name = math.atan2(sines.sum(), cosines.sum()), target.column.name
        along, across = math.cos(origin), math.sin(origin)
        turned = [along * cosines + across * sines, along * sines - across * cosines]
        both = np.column_stack([target.rows.matrix, *turned])
        products = both.T @ both
        cosine = draw_regression(products[:-1, :-1], rng, log, name)
        # The cosine is all but constant for a narrow direction, which is no repair.
        return cls(origin, both, cosine, draw_regression(products, rng, Log(), name))

    def joint(self, drawn: bool) -> Floats:
        """Predictors × 2: the coefficients of the expected pair, as estimated or as drawn."""
        first, second = (
            (part.coefficients if drawn else part.estimate) for part in (self.cosine, self.sine)
        )
        return np.column_stack([first, second[:-1] + second[-1] * first])
