"""Skip patterns in a chain: which questions depend on a column, and its draw given their answers.

A conditional column keeps a value in every row, but enters the design at its mean where it does not
apply. A filter, which is a column that a condition reads, is drawn together with its unanswered
follow-ups: first without them as predictors, and then they given it. Otherwise their absence would
give the filter's last value away, and it could never change.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import OptionError, listing
from mipy.imputers.chained.planning.plan import Plan
from mipy.table import Table
from mipy.table.conditions.rules import Condition, answered, applicable, places_of


@dataclass(frozen=True, eq=False)
class Skips:
    """One table's conditions, by the places of its columns."""

    plan: Plan
    table: Table

    @cached_property
    def governed(self) -> dict[Condition, list[int]]:
        """Each condition's columns."""
        return {each: places_of(self.table, each.columns) for each in self.table.conditions}

    @cached_property
    def conditional(self) -> set[int]:
        """All those columns."""
        return {place for places in self.governed.values() for place in places}

    @cached_property
    def _filters(self) -> dict[Condition, set[int]]:
        sources = {derived.place: derived.sources for derived in self.plan.derived}
        found = {each: places_of(self.table, each.inputs) for each in self.table.conditions}
        return {c: set(own).union(*(sources.get(p, ()) for p in own)) for c, own in found.items()}

    def reading(self, places: Collection[int]) -> list[Condition]:
        """The conditions that read one of these columns themselves."""
        return [each for each, own in self._filters.items() if not own.isdisjoint(places)]

    def below(self, places: Collection[int]) -> list[Condition]:
        """Those, and the conditions that are nested in them."""
        reached, found = set(places), []
        for condition, own in self._filters.items():
            if own & reached:
                found.append(condition)
                reached.update(self.governed[condition])
        return found

    @cached_property
    def answered(self) -> dict[Condition, Bools]:
        """The rows in which each condition must hold."""
        return {each: answered(self.table, each) for each in self.table.conditions}

    @cached_property
    def asked(self) -> dict[Condition, Bools]:
        """The rows with an answer under each condition, or under one that is nested in it."""
        return {
            each: np.any([self.answered[c] for c in (each, *self.below(own))], axis=0)
            for each, own in self.governed.items()
        }

    def patterns(self, place: int, rows: Ints) -> Iterator[tuple[list[Condition], Ints]]:
        """A filter's rows, by which of the conditions below it have answers."""
        below = self.below([place])
        asked = np.column_stack([self.asked[each][rows] for each in below])
        patterns, which = np.unique(asked, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            known = [each for each, on in zip(below, pattern, strict=True) if on]
            yield known, rows[which.ravel() == number]

    def ranks(self, places: list[int]) -> dict[int, tuple[int, int]]:
        """Sort keys that keep this order, but put each filter just ahead of its follow-ups."""
        family = {place: {place} for place in range(len(self.table.columns))}
        depth: dict[int, int] = {}
        for level, (condition, filters) in enumerate(self._filters.items(), 1):
            joined = set().union(*(family[p] for p in (*filters, *self.governed[condition])))
            family |= dict.fromkeys(joined, joined)
            depth |= dict.fromkeys(self.governed[condition], level)
        first = {place: at for at, place in reversed(list(enumerate(places)))}
        return {p: (min(first[q] for q in family[p] if q in first), depth.get(p, 0)) for p in first}

    def blank_chances(self, place: int, values: Floats, rng: Generator) -> dict[Condition, float]:
        """A draw of the chance that follow-ups which apply are blank, where their filter is.

        It is 1 if they are never answered there. If they often are, a blank tells that they did
        not apply.
        """
        rows, chances = np.flatnonzero(self.table.missing[:, place]), {}
        for condition in self.reading([place]):
            if (asked := self.asked[condition][rows]).any():
                holds = applicable(self.table, values[rows], rows)[condition.columns[0]]
                chances[condition] = rng.beta((holds & ~asked).sum() + 0.5, asked.sum() + 0.5)
        return chances

    def weights(
        self, place: int, values: Floats, rows: Ints, chances: dict[Condition, float]
    ) -> Floats:
        """The chance of the rows' answers and blanks, if the filter were as in ``values``."""
        applies, weights = applicable(self.table, values, rows), np.ones(len(rows))
        for condition in self.below([place]):
            holds = applies[condition.columns[0]]
            weights[self.answered[condition][rows] & ~holds] = 0
            weights[holds & ~self.asked[condition][rows]] *= chances.get(condition, 1)
        return weights

    def check(self) -> None:
        """Refuse the options that would read a column in rows where it does not apply."""
        names = [column.name for column in self.table.columns]
        if self.plan.outcome is not None:
            raise OptionError(
                "analysis= cannot be used with conditions=. Use one of them, or impute the rows "
                f"in which {self.table.conditions[0].columns[0]!r} applies on their own."
            )
        readers = [(each.place, each.sources, "derived=") for each in self.plan.derived]
        readers += [
            (each.places[0], each.terms.sources, "its formula in predictors=")
            for each in self.plan.equations
            if each.terms
        ]
        for place, sources, option in readers:
            siblings = next((own for own in self.governed.values() if place in own), ())
            if wrong := (sources & self.conditional).difference(siblings):
                raise OptionError(
                    f"{names[place]!r} reads {listing(names[p] for p in wrong)} through {option}, "
                    "which does not apply in every row. Give both the same condition, or leave "
                    "that out."
                )
        for equation in self.plan.equations:
            if len(equation.places) > 1 and self.reading(equation.places):
                parts = listing(names[p] for p in equation.places)
                raise OptionError(
                    f"A condition cannot read the unit vector {parts}. "
                    "Leave it out of unit_vectors=."
                )
