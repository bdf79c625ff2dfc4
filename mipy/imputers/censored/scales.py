"""A censored regression on one power of a column, and the evidence for that power."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.imputers.censored.likelihood import Censored
from mipy.imputers.column.norm import NormalModel
from mipy.imputers.column.numerics.laplace import Mode
from mipy.imputers.column.numerics.regression import Regression
from mipy.imputers.rows import Rows
from mipy.table import Column, Log
from mipy.table.encoded import middles

#: The powers that are tried, where 0 is the logarithm, and the prior chance of each.
POWERS = {1.0: 0.42, 0.5: 0.08, 0.25: 0.08, 0.0: 0.42}
#: An interval narrower than this many standard deviations is taken as its middle.
_NARROW = 0.01


@dataclass(frozen=True)
class Scale:
    """The values plus ``shift``, to a power; a power of 1 leaves them as they are."""

    power: float
    shift: float

    def forward(self, values: Any) -> Any:
        """From the column's unit to this scale."""
        if self.power == 1:
            return values
        positive = np.maximum(values + self.shift, 0)
        with np.errstate(divide="ignore"):
            return positive**self.power if self.power else np.log(positive)

    def back(self, scaled: Floats) -> Floats:
        """From this scale to the column's unit."""
        if self.power == 1:
            return scaled
        positive = scaled ** (1 / self.power) if self.power else np.exp(np.minimum(scaled, 300))
        return positive - self.shift

    def log_slopes(self, values: Floats) -> float:
        """The sum of the logarithms of the derivative."""
        if self.power == 1:
            return 0.0
        logs = (self.power - 1) * np.log(values + self.shift) + np.log(self.power or 1)
        return float(logs.sum())

    def rows(self, rows: Rows) -> Rows:
        """The same rows, with their limits on this scale."""
        lower, upper = self.forward(rows.column.lower), self.forward(rows.column.upper)
        return replace(rows, column=replace(rows.column, lower=lower, upper=upper))


@dataclass(frozen=True, eq=False)
class Fit:
    """The regression on one scale, standardised; ``evidence`` is comparable between scales."""

    scale: Scale
    centre: float
    spread: float
    mode: Mode
    evidence: float
    exact: int

    @classmethod
    def of(cls, scale: Scale, matrix: Floats, ends: Floats, log: Log, name: Hashable) -> "Fit":
        """Fit to each row's interval; the evidence includes the power's prior."""
        lower, upper = np.array(scale.forward(ends))
        rough = middles(lower, upper)
        centre, spread = float(rough.mean()), float(rough.std()) or 1.0
        lower, upper, rough = ((each - centre) / spread for each in (lower, upper, rough))
        widths, exact = upper - lower, ends[0] == ends[1]
        narrow = (widths < _NARROW) & ~exact
        lower[narrow] = upper[narrow] = rough[narrow]
        slopes = np.linalg.solve(matrix.T @ matrix + np.eye(matrix.shape[1]) / 100, rough @ matrix)
        df, squares = len(rough) - len(slopes), float(np.square(rough - matrix @ slopes).sum())
        sd = max(np.sqrt(squares / df), 1e-4) if df >= 5 else 1.0
        likelihood = Censored.of(matrix, lower, upper)
        mode = likelihood.mode(np.r_[slopes, 1] / sd, log, name)
        evidence = likelihood.log_likelihood(mode.point) + scale.log_slopes(ends[0, exact])
        evidence += np.log(widths[narrow] / np.sqrt(2 * np.pi) + 1e-300).sum()
        evidence += np.log(POWERS.get(scale.power, 1)) - exact.sum() * np.log(spread)
        return cls(scale, centre, spread, mode, evidence, likelihood.exact)

    def draw(self, rng: Generator) -> NormalModel:
        """One posterior draw."""
        best, point = self.mode.point, self.mode.draw(rng, self.exact or np.inf)
        point = point if point[-1] > 0.1 * best[-1] else best
        regression = Regression(best[:-1] / best[-1], point[:-1] / point[-1], 1 / point[-1])
        return NormalModel(regression, self.centre, self.spread)


def ends_of(column: Column, rows: Ints, values: Floats) -> Floats:
    """2 × rows: the interval of each row. A whole number stands for all that rounds to it."""
    half = 0.5 * column.integer
    marked = column.censored_in(rows)
    lower, upper = column.limits(rows)
    return np.array(
        [
            np.where(marked, lower, values - half),
            np.where(marked, upper, values + half),
        ]
    )


def never_negative(ends: Floats, shift: float) -> bool:
    """Whether every row's interval allows a power."""
    lower, upper = ends + shift
    return bool(np.all((lower >= 0) | (np.isinf(lower) & (upper > 0))) and upper.max() > 0)
