"""Linear regression with random intercepts and slopes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.imputers.column.pmm import Donors, weighs
from mipy.imputers.multilevel.effects import Effects, Problem, Structure
from mipy.imputers.multilevel.gibbs import sweep
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import Log

#: Sweeps from a cold start, and from the last visit's draw.
_COLD, _WARM = 25, 4
#: Keeps the residual variance of an exact relation, in the column's own variances, above rounding.
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A model of the standardised column, whose residuals have the deviation ``sd``."""

    effects: Effects
    sd: float
    centre: float
    scale: float
    donors: Donors | None

    @property
    def state(self) -> tuple[Effects, float]:
        """Where the next visit's sampler starts."""
        return self.effects, self.sd**2

    @property
    def sharpness(self) -> float:
        """The column's standard deviation over its residual one."""
        return 1 / self.sd

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """A donor's value, or the prediction plus normal noise."""
        scores = self.effects.scores(rows, rng)
        if self.donors is not None:
            return self.donors.draw(scores, rows, rng)
        mean = self.centre + self.scale * scores
        return truncated_normal(mean, self.scale * self.sd, *rows.limits, rng)

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """The log density of ``values`` given the cluster's effects, less its maximum."""
        scores, unknown = self.effects.moments(rows)
        residuals, variance = (values - self.centre) / self.scale - scores, self.sd**2 + unknown
        return -(residuals**2 / variance + np.log(variance / self.sd**2)) / 2

    def weigh_clusters(self, rows: Rows, values: Floats) -> tuple[Floats, Callable[[Ints], None]]:
        """As ``Effects.weigh_clusters``; here that integrates the effects out."""
        standard = (values - self.centre) / self.scale
        return self.effects.weigh_clusters(
            rows,
            ~np.isnan(values) / self.sd**2,
            lambda scores: -(((standard - scores) / self.sd) ** 2) / 2,
        )


def fit_linear(
    target: Target, structure: Structure, donors: int | None, rng: Generator, log: Log
) -> LinearModel:
    """Draw from the posterior; with a number of ``donors``, for matching on the predictions."""
    problem = Problem(target.rows, structure, log)
    layout, count = problem.layout, len(target.values)
    sums = layout.sums((target.values - target.centre) / target.scale)
    precision: Floats = 4 * np.eye(len(layout.random))
    variance, sweeps = 0.5, _COLD
    if target.previous is not None and problem.continues(target.previous[0]):
        precision, variance, sweeps = target.previous[0].precision, target.previous[1], _WARM
    for _ in range(sweeps):
        last = sweep(sums, layout.random, precision, variance, problem.prior, 1.0, rng)
        precision = last.precision
        variance = last.residual / rng.chisquare(max(count - 1, 1)) + _LEAST_VARIANCE
    sd, pool = math.sqrt(variance), None
    if donors is not None:
        scores = layout.scores(last.coefficients, last.effects)
        pool = Donors(target, scores, donors, sd, weighs(donors), rng)
    return LinearModel(problem.effects(last, rng), sd, target.centre, target.scale, pool)
