"""An iteration as a list of steps: which rows each model learns from, and which it fills."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.imputers.chained.planning.plan import Equation, Plan, unit_components
from mipy.imputers.chained.planning.systems import Solution
from mipy.table import NUMERIC_KINDS, Column, Table

_MOST_KEPT = 200_000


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
        unseen = training.missing[:, place]
        if plan.outcome not in (None, equation) and place not in plan.beside_outcome:
            # Covariates are missing given the outcome, so their own model needs every row.
            unseen = np.zeros(len(training), bool)
        steps.append(_step(plan, training, equation, code - 1, pivots, unseen, left))
    return [replace(step, solution=solution) for step in reversed(steps)]


def outcome_step(plan: Plan, training: Table) -> Step | None:
    """The step that fits the analysis model, if there is one, to the observed outcomes."""
    if plan.outcome is None:
        return None
    unseen = training.missing[:, plan.outcome.places[0]]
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
