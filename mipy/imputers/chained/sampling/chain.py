"""One chain's state: the completed table and its design, with one step's fit and draw."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError
from mipy.imputers.chained.planning.design import Design
from mipy.imputers.chained.planning.plan import Equation, Plan
from mipy.imputers.chained.sampling.skips import Skips
from mipy.imputers.chained.sampling.steps import Step, before_shift, by_column, cells
from mipy.imputers.protocols import shifted, state_of
from mipy.imputers.rows import Rows, Target
from mipy.table import Log, Table
from mipy.table.conditions.rules import Condition, applicable
from mipy.table.orders import between, stated_pairs

_BLOCK_ROWS = 8192


@dataclass(frozen=True)
class Screened:
    """A filter's model, and by condition the chance that follow-ups which apply are left blank."""

    model: Any
    blank_chances: dict[Condition, float]


class Chain:
    """A table, completed by ``values``, which it takes over and changes as it runs."""

    def __init__(self, plan: Plan, table: Table, values: Floats) -> None:
        self.plan, self.table, self.values = plan, table, values
        self._orders = stated_pairs(table)
        self.lengths: dict[int, Floats] = {}
        self.clusters = None if plan.clusters is None else plan.clusters.codes(table)
        self._states: dict[tuple[int, int], Any] = {}
        everything = np.arange(len(table))
        for derived in plan.derived:
            derived.fill(table, values, everything)
        matrix = np.empty((len(table), plan.width))
        matrix[:, 0] = 1
        # A block at a time, because writing whole columns of a long matrix misses the cache.
        for first in range(0, len(table), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            for place, feature in enumerate(plan.features):
                matrix[rows, feature.start : feature.stop] = feature.expand(values[rows, place])
        self._unsteady: dict[Equation, Ints] = {}
        for equation in plan.equations:
            if terms := equation.terms:
                matrix[:, terms.start : terms.stop] = terms.expand(table, values, everything)
                incomplete = table.missing[:, list(terms.sources)].any(axis=1)
                self._unsteady[equation] = np.flatnonzero(incomplete)
        self.design = Design(matrix)
        self.skips = Skips(plan, table) if table.conditions else None
        self.mask(range(len(table.columns)), everything)

    def mask(self, changed: Collection[int], rows: Ints) -> None:
        """After some columns have changed, centre the design's cells that do not apply."""
        if self.skips is None:
            return
        below = (p for each in self.skips.below(changed) for p in self.skips.governed[each])
        if not (places := sorted({*below, *self.skips.conditional.intersection(changed)})):
            return
        values, block = self.values[rows], self.design.take(rows)
        applies = applicable(self.table, values, rows)
        for place in places:
            feature = self.plan.features[place]
            new = feature.expand(values[:, place]) * applies[feature.column.name][:, None]
            self.design.write(rows, block, feature.start, new)

    def update_terms(self, equation: Equation) -> None:
        """Bring an equation's formula terms up to date with the imputed values."""
        if equation.terms and len(rows := self._unsteady[equation]):
            new = equation.terms.expand(self.table, self.values[rows], rows)
            self.design.write(rows, self.design.take(rows), equation.terms.start, new)

    def fit(
        self,
        step: Step,
        rng: Generator,
        log: Log,
        unseen: Floats | None = None,
        remember: bool = True,
    ) -> Any:
        """Draw the parameters of a step's model.

        ``unseen`` is the design in the step's unseen rows, if the caller has it. ``remember`` keeps
        the model's state for the next visit.
        """
        equation, design = step.equation, self.design
        column, feature = (
            before_shift(self.table.columns[step.key[0]], equation),
            self.plan.features[step.key[0]],
        )

        def cross_products() -> Floats:
            others = design.take(step.unseen) if unseen is None else unseen
            return design.products_over(step.seen, others).take(step.own, 0).take(step.own, 1)

        target = Target(
            Rows(column, design.matrix, step.seen, step.used, self.clusters, None, design.rough),
            cells(self.values, equation, step.seen) if step.values is None else step.values,
            float(feature.centre[0]),
            feature.scale,
            cross_products,
            self._states.get(step.key),
            self.values,
        )
        if step.solution is None and not step.confined:
            model = equation.method.fit_column(target, rng, log)
        else:
            # A total rules some values of its parts out, and a condition some of its filter's.
            expected = {"separation", "collinear"} if step.confined else {"separation"}
            model = equation.method.fit_column(target, rng, own := Log())
            for entry in (entry for entry in own.repairs if entry.event not in expected):
                log.repair(entry.event, entry.message, entry.column)
        if remember:
            self._states[step.key] = state_of(model)
        if equation.delta and column.levels is not None:
            model = shifted(model, equation.delta, column.name)
        if self.skips is None or step.solution is not None or not self.skips.reading(step.key[:1]):
            return model
        return Screened(model, self.skips.blank_chances(step.key[0], self.values, rng))

    def draw(self, step: Step, model: Any, rows: Ints, block: Floats, rng: Generator) -> Floats:
        """Draw from a model for the given rows, whose part of the design is ``block``."""
        equation = step.equation
        limited = between(self.table, step.key[0], self._orders, self.values)
        column = before_shift(limited, equation)
        recipients = Rows(column, self.design.matrix, rows, step.used, self.clusters, block)
        draws = np.asarray(model.draw(recipients, rng), float)
        if len(draws) != len(rows) or not math.isfinite(np.add.reduce(draws, None)):
            raise DataError(
                f"Column {column.name!r} could not be filled with finite values. "
                "Check its values and bounds, or use another method."
            )
        if column.kind == "circular" and draws.ndim == 2:
            lengths = self.lengths.setdefault(step.key[0], np.ones(len(self.table)))
            lengths[rows] = np.hypot(*draws.T)
            draws = np.arctan2(draws[:, 1], draws[:, 0]) % math.tau
        if equation.delta and column.levels is None:
            draws = draws + equation.delta
            if column.kind == "circular":
                return draws % math.tau
            # The sum can round to just beyond a bound.
            draws = np.clip(draws, *limited.limits(rows))
        if column.integer and column.kind != "circular":
            draws = limited.rounded(draws, rows)
        return draws

    def write(self, equation: Equation, rows: Ints, block: Floats, draws: Floats) -> None:
        """Put draws in the table and the design, and recompute what is derived from them."""
        for place, new in by_column(equation, draws):
            self.values[:, place][rows] = new
            feature = self.plan.features[place]
            lengths = self.lengths[place][rows] if place in self.lengths else None
            self.design.write(rows, block, feature.start, feature.expand(new, lengths))
        for derived in self.plan.derived and self.plan.dependants(equation.places):
            derived.fill(self.table, self.values, np.arange(len(self.table)))
            holes = np.flatnonzero(self.table.missing[:, derived.place])
            feature = self.plan.features[derived.place]
            new = feature.expand(self.values[holes, derived.place])
            self.design.write(holes, self.design.take(holes), feature.start, new)
