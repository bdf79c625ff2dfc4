"""Identities that share columns, solved in each row for some of its missing cells."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.imputers.chained.planning.identities import Identity, resolution
from mipy.table import Table, missing_patterns


@dataclass(frozen=True, eq=False)
class System:
    """``weights @ row[places] == constants``.

    Attributes
    ----------
    places
        In the order in which they are preferred as the computed cells: totals first.
    spreads, steps
        Each column's standard deviation, and the step that its values are rounded to or 0.
    ranges
        By place, the lowest and highest value that it should take.
    """

    places: list[int]
    weights: Floats
    constants: Floats
    spreads: Floats
    steps: dict[int, float]
    ranges: dict[int, tuple[float, float]]

    def pivots(self, preferred: Collection[int]) -> tuple[int, ...]:
        """One column for each identity, which the others determine; ``preferred`` ones first."""
        scaled, chosen = self.weights * self.spreads, list[int]()
        scaled /= np.abs(scaled).max(axis=1, keepdims=True)
        for at in sorted(range(len(self.places)), key=lambda at: self.places[at] not in preferred):
            if np.linalg.matrix_rank(scaled[:, [*chosen, at]], 1e-6) > len(chosen):
                chosen.append(at)
            if len(chosen) == len(scaled):
                break
        return tuple(self.places[at] for at in sorted(chosen))

    def solutions(self, table: Table) -> list[tuple["Solution", Bools]]:
        """Each way of solving it that the table's gaps call for, and in which rows."""
        patterns, which = missing_patterns(table.missing[:, self.places])
        numbers: dict[tuple[int, ...], list[int]] = {}
        for number, pattern in enumerate(patterns):
            if pattern.any():
                absent = {place for place, hole in zip(self.places, pattern, strict=True) if hole}
                numbers.setdefault(self.pivots(absent), []).append(number)
        return [(self._solved(pivots), np.isin(which, own)) for pivots, own in numbers.items()]

    def _solved(self, pivots: tuple[int, ...]) -> "Solution":
        computed = np.isin(self.places, pivots)
        inverse = np.linalg.inv(self.weights[:, computed])
        slopes = -inverse @ self.weights[:, ~computed]
        slopes[np.abs(slopes * self.spreads[~computed]) < 1e-9 * self.spreads[computed, None]] = 0
        free = [place for place in self.places if place not in pivots]
        return Solution(self, pivots, free, slopes, inverse @ self.constants)

    def describe(self, table: Table) -> Iterable[tuple[int, str]]:
        """Each total's place, and its equation in words."""
        solution = self._solved(self.pivots(()))
        for pivot, slopes, offset in zip(
            solution.pivots, solution.slopes, solution.offsets, strict=True
        ):
            pairs = sorted(zip(solution.free, slopes.round(9), strict=True))
            parts = [(slope, str(table.columns[place].name)) for place, slope in pairs]
            text = " ".join(
                _signed(size, name) for size, name in [*parts, (round(offset, 9), "")] if size
            )
            yield pivot, text.removeprefix("+ ")


@dataclass(frozen=True, eq=False)
class Solution:
    """``row[pivots] = offsets + slopes @ row[free]``."""

    system: System
    pivots: tuple[int, ...]
    free: list[int]
    slopes: Floats
    offsets: Floats

    def exact(self, values: Floats) -> Floats:
        """Rows × pivots, from rows of the whole table."""
        return self.offsets + values[:, self.free] @ self.slopes.T

    def fill(self, table: Table, values: Floats, rows: Ints) -> None:
        """Compute the missing pivots in ``values``, which holds the table's ``rows``."""
        for pivot, cells in zip(self.pivots, self.exact(values).T, strict=True):
            holes = table.missing[rows, pivot]
            if step := self.system.steps[pivot]:
                rounded = cells.round(round(-np.log10(step))) + 0.0
                whole = table.columns[pivot].integer or table.columns[pivot].levels is not None
                near = np.abs(rounded - cells) < (0.1 if step == 1 else 1e-6) * step
                cells = np.where(near | whole, rounded, cells)
            values[holes, pivot] = np.clip(cells, *limits_of(table, pivot, rows))[holes]

    def room(
        self, table: Table, values: Floats, rows: Ints, place: int, widened: bool = False
    ) -> tuple[Floats, Floats]:
        """Between which values a free column keeps the rows' missing pivots in their ranges."""
        low, high = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
        slopes = self.slopes[:, self.free.index(place)]
        for pivot, cells, slope in zip(self.pivots, self.exact(values).T, slopes, strict=True):
            if slope:
                ends = [(end - cells) / slope for end in self.span(table, pivot, rows, widened)]
                first, last = ends if slope > 0 else ends[::-1]
                low, high = np.maximum(low, first), np.minimum(high, last)
        margin = 1e-9 * self.system.spreads[self.system.places.index(place)]
        return values[:, place] + low - margin, values[:, place] + high + margin

    def span(self, table: Table, place: int, rows: Ints, widened: bool) -> tuple[Floats, Floats]:
        """A column's range in these rows; ``widened`` keeps no more of it than its sign."""
        low, high = self.system.ranges[place]
        if widened:
            low, high = 0 if low >= 0 else -np.inf, np.inf
        lower, upper = limits_of(table, place, rows)
        return np.clip(low, lower, upper), np.clip(high, lower, upper)


def _signed(size: float, name: str) -> str:
    factor = "" if abs(size) == 1 and name else f"{abs(size):.5g}"
    return " ".join(filter(None, ["+" if size > 0 else "-", factor, name]))


def limits_of(table: Table, place: int, rows: Ints) -> tuple[float | Floats, float | Floats]:
    """The lowest and highest encoded value that is permitted in each row."""
    column = table.columns[place]
    if column.levels is not None:
        return 0, column.level_count - 1
    lower, upper = column.limits(rows)
    return (lower + 0.5, upper - 0.5) if column.integer else (lower, upper)


def make_systems(
    table: Table, identities: list[Identity], matched: Collection[int]
) -> list[System]:
    """Join identities that share columns. Those in ``matched`` keep to their observed range."""
    groups: list[list[Identity]] = []
    for identity in identities:
        joined = [g for g in groups if any((identity.weights * e.weights).any() for e in g)]
        groups = [g for g in groups if g not in joined]
        groups.append([*(each for group in joined for each in group), identity])
    systems = []
    for group in groups:
        weights = np.array([identity.weights for identity in group])
        members = np.flatnonzero(weights.any(axis=0)).tolist()
        if not table.missing[:, members].any():
            continue
        seen = {place: table.values[~table.missing[:, place], place] for place in members}
        steps = {place: resolution(values) for place, values in seen.items()}
        # Whole numbers come last, as the others' draws need not leave a whole remainder.
        size = {p: round(float(np.abs(weights[:, p]).max() * seen[p].std()), 12) for p in members}
        places = sorted(members, key=lambda p: (steps[p] == 1, -size[p], -p))
        ranges = {
            place: (values.min(), values.max()) if place in matched else (-np.inf, np.inf)
            for place, values in seen.items()
        }
        constants = np.array([identity.constant for identity in group], float)
        spreads = np.array([seen[place].std() for place in places])
        systems.append(System(places, weights[:, places], constants, spreads, steps, ranges))
    return systems
