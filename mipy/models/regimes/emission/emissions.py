"""The density of a row's observed cells in each class, and its update.

The sufficient statistics of all columns are stacked once, with zeros for missing cells. The E-step
is then one matrix product, and the M-step another. Arrays are classes × rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mipy._types import Bools, Floats
from mipy.models.regimes.emission.families import Supplied, choose_law
from mipy.models.regimes.emission.laws import Categorical, Law
from mipy.table import Column, Table

#: A class with fewer values of a column than this makes up the number from the whole column.
FEWEST_VALUES = 3.0
#: Every class borrows this much of a row from the whole column, so that no logarithm is infinite.
_TRACE = 1e-8
_ZERO_OR_NOT = Categorical(("0", "> 0"))


@dataclass(frozen=True, eq=False)
class Factor:
    """One term of a row's density, with its coordinates at ``span`` in theta.

    A column with exact zeros has two: whether it is zero, and its size if it is not.
    """

    place: int
    law: Law | Supplied
    span: slice
    part: str = "all"

    def values(self, values: Floats) -> tuple[Bools, Floats]:
        """Which cells of its column it sees, and what it sees in them."""
        seen = values > 0 if self.part == "size" else ~np.isnan(values)
        return seen, (values[seen] > 0).astype(float) if self.part == "zero" else values[seen]

    def log_density(self, values: Floats, theta: Floats) -> Floats:
        """Classes × cells of its column, with 0 for those that it does not see."""
        seen, own = self.values(values)
        logs, law, theta = np.zeros((len(theta), len(values))), self.law, theta[:, self.span]
        if isinstance(law, Supplied):
            logs[:, seen] = law.log_density(own, theta)
        else:
            logs[:, seen] = law.natural(theta) @ law.statistics(own) + law.base(own)
        return logs


@dataclass(frozen=True, eq=False)
class Layout:
    """The factors of a table's columns."""

    columns: tuple[Column, ...]
    factors: tuple[Factor, ...]

    @classmethod
    def of(cls, table: Table, families: Mapping[Any, Any] | None) -> "Layout":
        """Give each column its law."""
        chosen = {table.find(name, "families"): each for name, each in (families or {}).items()}
        factors, width = [], 0
        for place, (column, values) in enumerate(zip(table.columns, table.values.T, strict=True)):
            law, zeros = choose_law(column, values[~np.isnan(values)], chosen.get(place))
            for own, part in [(law, "size"), (_ZERO_OR_NOT, "zero")] if zeros else [(law, "all")]:
                factors.append(Factor(place, own, slice(width, width + len(own.parameters)), part))
                width = factors[-1].span.stop
        return cls(table.columns, tuple(factors))

    @property
    def free(self) -> int:
        """The number of free parameters in one class."""
        return sum(factor.law.free for factor in self.factors)

    def blank(self, count: int) -> Floats:
        """Coordinates for a first M-step to replace."""
        parts = [
            f.law.whole if isinstance(f.law, Supplied) else np.zeros(len(f.law.parameters))
            for f in self.factors
        ]
        return np.tile(np.concatenate(parts), (count, 1))


class Emissions:
    """A layout, and the statistics of some rows."""

    def __init__(self, layout: Layout, values: Floats) -> None:
        self.layout, self.values = layout, values
        self.stacked: list[tuple[Factor, Law, slice]] = []
        self.supplied: list[tuple[Factor, Supplied, Bools, Floats]] = []
        #: What the log-likelihood gains from the terms without parameters.
        self.constant = 0.0
        blocks, height = [np.empty((0, len(values)))], 0
        for factor in layout.factors:
            seen, own = factor.values(values[:, factor.place])
            if isinstance(factor.law, Supplied):
                self.supplied.append((factor, factor.law, seen, own))
                continue
            statistics = factor.law.statistics(own)
            blocks.append(np.zeros((len(statistics), len(values))))
            blocks[-1][:, seen] = statistics
            self.stacked.append((factor, factor.law, slice(height, height + len(statistics))))
            self.constant += float(factor.law.base(own).sum())
            height += len(statistics)
        self.statistics = np.vstack(blocks)

    @cached_property
    def informative(self) -> Bools:
        """The rows with an observed cell."""
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @cached_property
    def _whole(self) -> Floats:
        """Each statistic's mean over its column's observed cells."""
        totals = self.statistics.sum(axis=1)
        for _, _, rows in self.stacked:
            totals[rows] /= totals[rows.start]
        return totals

    def log_density(self, theta: Floats) -> Floats:
        """Classes × rows, short of ``constant`` in total."""
        natural = np.empty((len(theta), len(self.statistics)))
        for factor, law, rows in self.stacked:
            natural[:, rows] = law.natural(theta[:, factor.span])
        logs = natural @ self.statistics
        for factor, supplied, seen, values in self.supplied:
            logs[:, seen] += supplied.log_density(values, theta[:, factor.span])
        return logs

    def update(self, weights: Floats, previous: Floats) -> Floats:
        """The M-step: each class's coordinates, given its weight in each row."""
        sums, theta = weights @ self.statistics.T, np.empty_like(previous)
        for factor, law, rows in self.stacked:
            own = sums[:, rows]
            own = own + np.maximum(FEWEST_VALUES - own[:, :1], _TRACE) * self._whole[rows]
            theta[:, factor.span] = law.solve(own / own[:, :1], previous[:, factor.span])
        for factor, supplied, seen, values in self.supplied:
            held = weights[:, seen]
            held += np.maximum(FEWEST_VALUES - held.sum(axis=1)[:, None], _TRACE) / len(values)
            theta[:, factor.span] = supplied.estimate(values, held, previous[:, factor.span])
        return theta

    def admit(self, theta: Floats) -> Floats:
        """The nearest coordinates within the laws' limits."""
        theta = theta.copy()
        for factor, law, _ in self.stacked:
            theta[:, factor.span] = law.admit(theta[:, factor.span])
        return theta

    def sizes(self, weights: Floats) -> list[Floats]:
        """For each factor, how many values each class has."""
        return [weights @ f.values(self.values[:, f.place])[0] for f in self.layout.factors]

    def score(self, theta: Floats, weights: Floats, steps: Floats) -> Floats:
        """The gradient of the weighted log-density, wherever ``steps`` is not zero."""
        sums, gradient = weights @ self.statistics.T, np.zeros_like(theta)

        def totals(at: Floats) -> Floats:
            """Each class's weighted log-density of a factor, under each of its coordinates."""
            found = np.empty_like(theta)
            for factor, law, rows in self.stacked:
                terms = law.natural(at[:, factor.span]) * sums[:, rows]
                found[:, factor.span] = terms.sum(axis=1, keepdims=True)
            for factor, supplied, seen, values in self.supplied:
                terms = supplied.log_density(values, at[:, factor.span]) * weights[:, seen]
                found[:, factor.span] = terms.sum(axis=1, keepdims=True)
            return found

        # Classes and factors have separate parameters, so one coordinate of each moves at once.
        within = np.concatenate([np.arange(len(f.law.parameters)) for f in self.layout.factors])
        for position in range(within.max() + 1):
            moves = steps * (within == position)
            change = totals(theta + moves) - totals(theta - moves)
            np.divide(change, 2 * moves, out=gradient, where=moves > 0)
        return gradient
