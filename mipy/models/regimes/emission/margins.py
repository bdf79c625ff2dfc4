"""One column's distribution in each class, and in a mixture of the classes.

``weights`` is classes × cells: each cell's class probabilities. Values are encoded.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from mipy._types import Bools, Floats, Ints
from mipy.models.regimes.emission.emissions import Factor, Layout
from mipy.models.regimes.emission.laws import Gamma, Poisson
from mipy.sampling import categorical
from mipy.table import Column

#: Integrals round the circle use this many points.
_ARCS = 8192


@dataclass(frozen=True, eq=False)
class Margin:
    """A column, its factors and the model's coordinates."""

    column: Column
    factors: tuple[Factor, ...]
    theta: Floats

    @classmethod
    def all(cls, layout: Layout, theta: Floats) -> list["Margin"]:
        """Every column's margin."""
        return [
            cls(column, tuple(f for f in layout.factors if f.place == place), theta)
            for place, column in enumerate(layout.columns)
        ]

    @property
    def name(self) -> str:
        """The name of the distribution."""
        law = self.factors[0].law
        return type(getattr(law, "family", law)).__name__ + " with zeros" * len(self.factors[1:])

    @property
    def discrete(self) -> bool:
        """Whether the values are counts or levels."""
        return self.factors[0].law.discrete

    @property
    def zeros(self) -> Floats:
        """Each class's probability of an exact zero, where those are modelled apart."""
        return self._report(1)[:, 0] if self.factors[1:] else np.zeros(len(self.theta))

    def supports(self, values: Floats) -> Bools:
        """Whether each number or direction can occur."""
        law, possible = self.factors[0].law, np.isfinite(values)
        if self.factors[1:] or isinstance(law, Poisson):
            possible &= values >= 0
        elif isinstance(law, Gamma):
            possible &= values > 0
        return possible & (values == np.rint(values)) if self.discrete else possible

    def log_density(self, values: Floats) -> Floats:
        """Classes × values, with 0 for a missing one."""
        return np.sum([factor.log_density(values, self.theta) for factor in self.factors], axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        """By class, E[u] and E[uu′], where u is the value or a direction's cosine and sine."""
        if self.column.kind == "circular" or self.column.levels is not None:
            points, masses = self._masses()
            circular = self.column.kind == "circular"
            units = np.array([np.cos(points), np.sin(points)] if circular else [points])
            return masses @ units.T, np.einsum("kg,ag,bg->kab", masses, units, units)
        frozen, rest = self._frozen(slice(None)), 1 - self.zeros
        mean = frozen.mean()
        return (rest * mean)[:, None], (rest * (frozen.var() + mean**2))[:, None, None]

    def expectation(self, weights: Floats) -> Floats:
        """The mean, the mean direction, or the most probable level."""
        if self.column.levels is not None:
            return (weights.T @ self._report(0)).argmax(axis=1).astype(float)
        means = weights.T @ self.moments()[0]
        if self.column.kind == "circular":
            return np.arctan2(means[:, 1], means[:, 0]) % math.tau
        return means[:, 0]

    def quantile(self, weights: Floats, share: float) -> Floats:
        """Each cell's quantile. The circle is cut opposite the cell's mean direction."""
        points, table = self._table()
        targets: Any = share

        def below(at: Ints) -> Floats:
            return np.einsum("kn,kn->n", weights, table[:, at])

        if self.column.kind == "circular":
            cuts = (self.expectation(weights) + math.pi) % math.tau
            targets = share + below(np.rint(cuts * (_ARCS / math.tau)).astype(np.intp))
        low = np.zeros(weights.shape[1], np.intp)
        high = low + len(points) - 1
        for _ in range(len(points).bit_length()):
            middle = (low + high) // 2
            reached = below(middle) >= targets
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        if self.discrete:
            return points[high]
        part = (targets - below(low)) / np.maximum(below(high) - below(low), 1e-300)
        return points[low] + part.clip(0, 1) * (points[high] - points[low])

    def mass(self, lower: Floats, upper: Floats) -> Floats:
        """Classes × cells: a numeric column's probability between two limits."""
        every = np.arange(len(self.theta))
        sizes = np.array([_between(self._frozen([k]), lower, upper, self.discrete) for k in every])
        zeros = self.zeros[:, None]
        return (1 - zeros) * sizes + zeros * ((lower <= 0) & (upper >= 0))

    def draw(self, classes: Ints, lower: Any, upper: Any, rng: Generator) -> Floats:
        """One value from each given class, within the limits."""
        if self.column.levels is not None:
            return categorical(self._report(0)[classes], rng).astype(float)
        values = np.array(self._frozen(classes).rvs(len(classes), random_state=rng), float)
        if self.column.kind == "circular":
            return values % math.tau
        if self.factors[1:]:
            values[rng.random(len(classes)) < self.zeros[classes]] = 0
        if (outside := (values < lower) | (values > upper)).any():
            limits = (np.broadcast_to(limit, values.shape)[outside] for limit in (lower, upper))
            values[outside] = self._draw_between(classes[outside], *limits, rng=rng)
        return values

    def _draw_between(self, classes: Ints, *limits: Floats, rng: Generator) -> Floats:
        (lower, upper), frozen = limits, self._frozen(classes)
        start = np.ceil(lower) - 1 if self.discrete else lower
        mass, uniform = _between(frozen, lower, upper, self.discrete), rng.random(len(classes))
        right = frozen.cdf(start) > 0.5
        values = np.where(
            right,
            frozen.isf(frozen.sf(upper) + uniform * mass),
            frozen.ppf(frozen.cdf(start) + uniform * mass),
        )
        # Too far out to invert, a tail is as good as exponential.
        if (lost := ~((mass > 1e-290) & (values >= lower) & (values <= upper))).any():
            edge, spread = np.where(right, lower, upper)[lost], frozen.std()[lost]
            decay = spread**2 / np.maximum(np.abs(edge - frozen.mean()[lost]), spread)
            depth = -decay * np.log1p(uniform[lost] * np.expm1(-(upper - lower)[lost] / decay))
            values[lost] = edge + np.where(right[lost], depth, -depth)
        atoms = self.zeros[classes] * ((lower <= 0) & (upper >= 0))
        total = atoms + (1 - self.zeros[classes]) * mass
        return np.where(rng.random(len(classes)) * total < atoms, 0, values.clip(lower, upper))

    def _report(self, factor: int) -> Floats:
        return self.factors[factor].law.report(self.theta[:, self.factors[factor].span])

    def _frozen(self, classes: Any) -> Any:
        return self.factors[0].law.distribution(self.theta[classes, self.factors[0].span])

    def _masses(self) -> tuple[Floats, Floats]:
        """The levels or the middles of equal arcs, and classes × their probabilities."""
        if self.column.levels is not None:
            return np.arange(self.column.level_count, dtype=float), self._report(0)
        points = (np.arange(_ARCS) + 0.5) * (math.tau / _ARCS)
        masses = np.exp(self.log_density(points))
        return points, masses / masses.sum(axis=1, keepdims=True)

    def _table(self) -> tuple[Floats, Floats]:
        """Rising points, and classes × the distribution function there: two turns of a circle."""
        if self.column.levels is not None:
            points, masses = self._masses()
            return points, masses.cumsum(axis=1)
        if self.column.kind == "circular":
            masses = self._masses()[1]
            table = np.hstack([np.zeros((len(masses), 1)), masses, masses]).cumsum(axis=1)
            return np.arange(2 * _ARCS + 1) * (math.tau / _ARCS), table
        frozen = self._frozen(slice(None))
        points = np.unique(frozen.ppf(ndtr(np.linspace(-6, 6, 1201))[:, None]))
        points = np.union1d(points, [0.0]) if self.factors[1:] else points
        zeros = self.zeros[:, None]
        return points, zeros * (points >= 0) + (1 - zeros) * frozen.cdf(points[:, None]).T


def _between(frozen: Any, lower: Floats, upper: Floats, discrete: bool) -> Floats:
    """The probability of [lower, upper], from whichever tail keeps its precision."""
    start = np.ceil(lower) - 1 if discrete else lower
    before = frozen.cdf(start)
    return np.where(before > 0.5, frozen.sf(start) - frozen.sf(upper), frozen.cdf(upper) - before)
