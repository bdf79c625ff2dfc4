"""An iteration as a list of steps: which rows each model learns from, and which it fills."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.imputers.chained.planning.plan import Equation, Plan, unit_components
from mipy.imputers.chained.planning.systems import Solution
from mipy.imputers.chained.sampling.skips import Skips
from mipy.table import NUMERIC_KINDS, Column, Table
from mipy.table.conditions.rules import ruled_out
from mipy.table.encoded import random_start

_MOST_KEPT = 200_000
#: A model of some rows needs so many more of them than it has predictors.
_SPARE_ROWS = 10


@dataclass(frozen=True, eq=False)
class Step:
    """One fit and one draw.

    Attributes
    ----------
    key
        The column's place, and a number for the columns that are left out of its model or −1.
    used
        The design's columns that predict.
    own
        Those, followed by the column's own.
    seen, unseen
        The training table's rows that the model learns from, and the rest.
    values
        The column in the ``seen`` rows, unless some of those are imputed or there are very many.
    recipients
        The rows to fill, in the table that is being imputed; ``unseen`` itself where they agree.
    solution
        For a column of an identity, how others in those rows are computed from it.
    confined
        Whether it learns from rows that a condition selects, where some predictors are constant.
    """

    key: tuple[int, int]
    equation: Equation
    used: Ints
    own: Ints
    seen: Ints
    unseen: Ints
    values: Floats | None
    recipients: Ints
    solution: Solution | None = None
    confined: bool = False

    @cached_property
    def ordered(self) -> Floats | None:
        """Its ``values`` in ascending order."""
        return None if self.values is None else np.sort(self.values)


def solutions_of(plan: Plan, table: Table) -> list[tuple[Solution, Ints]]:
    """How the plan's identities are solved in a table, and in which rows."""
    found = (each for system in plan.systems for each in system.solutions(table))
    return [(solution, np.flatnonzero(rows)) for solution, rows in found]


def make_steps(plan: Plan, training: Table, table: Table) -> list[Step]:
    """The steps that fill ``table`` with models of ``training``."""
    steps: list[Step] = []
    solutions = solutions_of(plan, table)
    for equation in plan.equations:
        place = equation.places[0]
        holes = table.missing[:, place]
        if len(equation.places) > 1:
            unit_components(table, equation.places)
        if not any(place in system.places for system in plan.systems):
            steps += _steps_of(plan, training, table, equation, holes.copy(), None)
        for solution, rows in solutions:
            if place in solution.free:
                left = np.zeros_like(holes)
                left[rows] = holes[rows]
                steps += _steps_of(plan, training, table, equation, left, solution)
    return _with_skips(steps, plan, training, table) if table.conditions else steps


def _with_skips(steps: list[Step], plan: Plan, training: Table, table: Table) -> list[Step]:
    """The same steps, for the rows that may apply; each filter's is split by its answers."""
    skips, known, found = Skips(plan, table), Skips(plan, training), []
    out = ruled_out(table, random_start(table, training, np.random.default_rng(0)))
    for step in steps:
        place = step.key[0]
        if place in skips.conditional:
            rows = step.recipients[~out[table.columns[place].name][step.recipients]]
            step = replace(step, recipients=rows, confined=True)
        if len(step.recipients):
            found += _by_answers(step, skips, known) if skips.reading([place]) else [step]
    ranks = skips.ranks([step.key[0] for step in found])
    return sorted(found, key=lambda step: ranks[step.key[0]])


def _by_answers(step: Step, skips: Skips, known: Skips) -> list[Step]:
    """A filter's steps. Answered follow-ups predict it, by a model of the rows that have them."""
    plan, training, place = skips.plan, known.table, step.key[0]
    below, rows = skips.below([place]), defaultdict(list)
    for asked, own in skips.patterns(place, step.recipients):
        seen = np.all([known.asked[each][step.seen] for each in asked], axis=0)
        values = training.values[step.seen[seen], place] if asked else np.empty(0)
        usable = len(values) >= len(step.used) + _SPARE_ROWS and np.nanstd(values) > 0
        rows[tuple(asked) if usable else ()].append(own)
    steps = []
    for answers, parts in rows.items():
        dropped = [p for each in below if each not in answers for p in skips.governed[each]]
        used = np.intersect1d(step.used, plan.design_columns(step.equation, dropped))
        seen = np.isin(np.arange(len(training)), step.seen)
        seen = np.all([seen, *(known.asked[each] for each in answers)], axis=0)
        code = sum(1 << below.index(each) for each in answers) + ((step.key[1] + 1) << len(below))
        steps.append(
            replace(
                step,
                key=(place, code - 1),
                used=used,
                own=np.r_[used, step.own[len(step.used) :]],
                seen=np.flatnonzero(seen),
                unseen=np.flatnonzero(~seen),
                values=None,
                recipients=np.sort(np.concatenate(parts)),
                confined=step.confined or bool(answers),
            )
        )
    return steps


def _steps_of(
    plan: Plan,
    training: Table,
    table: Table,
    equation: Equation,
    left: Bools,
    solution: Solution | None,
) -> list[Step]:
    """The steps that fill one equation's cells in the rows ``left``, which is overwritten."""
    if not left.any():
        return []
    place, steps = equation.places[0], []
    after = [each.places[0] for each in plan.equations[plan.equations.index(equation) + 1 :]]
    pivots = frozenset(() if solution is None else solution.pivots)
    code = (len(plan.collinear) + 1) * sum(1 << pivot for pivot in pivots)
    # Where a whole group is missing, each member is drawn without the later ones. Together
    # that is one draw of the group given the rest. The largest group takes a row first.
    for number, group in reversed(list(enumerate(plan.collinear))):
        later = group.intersection(after)
        if place in group and later:
            rows = left & table.missing[:, list(group)].all(axis=1)
            if rows.any():
                left &= ~rows
                unseen: Any = training.missing[:, list(group)].all(axis=1)
                dropped = later | pivots
                steps.append(_step(plan, training, equation, code + number, dropped, unseen, rows))
    if left.any():
        # A censored row takes part, with its last draw.
        unseen = training.unknown[:, place]
        if plan.outcome not in (None, equation) and place not in plan.beside_outcome:
            # Covariates are missing given the outcome, so their own model needs every row.
            unseen = np.zeros(len(training), bool)
        steps.append(_step(plan, training, equation, code - 1, pivots, unseen, left))
    return [replace(step, solution=solution) for step in reversed(steps)]


def outcome_step(plan: Plan, training: Table) -> Step | None:
    """The step that fits the analysis model, if there is one, to the observed outcomes."""
    if plan.outcome is None:
        return None
    unseen = training.unknown[:, plan.outcome.places[0]]
    return _step(plan, training, plan.outcome, -1, frozenset(), unseen, unseen)


def _step(
    plan: Plan,
    training: Table,
    equation: Equation,
    group: int,
    dropped: frozenset[int],
    unseen: Bools,
    recipients: Bools,
) -> Step:
    place, used = equation.places[0], plan.design_columns(equation, dropped)
    feature = plan.features[place]
    own = np.r_[used, feature.start : feature.stop]
    seen, rest = np.flatnonzero(~unseen), np.flatnonzero(unseen)
    values = cells(training.values, equation, seen)
    values.flags.writeable = False
    return Step(
        (place, group),
        equation,
        used,
        own,
        seen,
        rest,
        None if len(seen) > _MOST_KEPT or np.isnan(values).any() else values,
        rest if np.array_equal(unseen, recipients) else np.flatnonzero(recipients),
    )


def cells(values: Floats, equation: Equation, rows: Ints) -> Floats:
    """An equation's column in the given rows, or its columns if it has several."""
    if len(equation.places) > 1:
        return values[rows[:, None], equation.places]
    return values[:, equation.places[0]].take(rows)


def before_shift(column: Column, equation: Equation) -> Column:
    """An equation's column, with limits such that draws are in bounds once delta is added."""
    if not equation.delta or column.kind not in NUMERIC_KINDS:
        return column
    return replace(column, lower=column.lower - equation.delta, upper=column.upper - equation.delta)


def by_column(equation: Equation, draws: Floats) -> list[tuple[int, Floats]]:
    """Each of an equation's places with its part of the draws."""
    if draws.ndim == 1:
        return [(equation.places[0], draws)]
    return list(zip(equation.places, draws.T, strict=True))
