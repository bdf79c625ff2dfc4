"""An iteration as a list of steps: which rows each model learns from, and which it fills."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.imputers.chained.planning.plan import Equation, Plan, unit_components
from mipy.table import NUMERIC_KINDS, Column, Table

_MOST_KEPT = 200_000


@dataclass(frozen=True, eq=False)
class Step:
    """One fit and one draw.

    Attributes
    ----------
    key
        The column's place, and the number of the collinear group drawn with it or −1.
    used
        The design's columns that predict.
    own
        The flat places in Z′Z of the cross-products of those columns and the column's own.
    seen, unseen
        The training table's rows that the model learns from, and the rest.
    values
        The column in the ``seen`` rows, unless some of those are imputed or there are very many.
    recipients
        The rows to fill, in the table that is being imputed; ``unseen`` itself where they agree.
    """

    key: tuple[int, int]
    equation: Equation
    used: Ints
    own: Ints
    seen: Ints
    unseen: Ints
    values: Floats | None
    recipients: Ints


def make_steps(plan: Plan, training: Table, table: Table) -> list[Step]:
    """The steps that fill ``table`` with models of ``training``."""
    steps: list[Step] = []
    order = [equation.places[0] for equation in plan.equations]
    for turn, equation in enumerate(plan.equations):
        place = equation.places[0]
        left = table.missing[:, place].copy()
        if len(equation.places) > 1:
            unit_components(table, equation.places)
        if not left.any():
            continue
        own_steps = []
        # Where a whole group is missing, each member is drawn without the later ones. Together
        # that is one draw of the group given the rest. The largest group takes a row first.
        for number, group in reversed(list(enumerate(plan.collinear))):
            later = group.intersection(order[turn + 1 :])
            if place in group and later:
                rows = left & table.missing[:, list(group)].all(axis=1)
                if rows.any():
                    left &= ~rows
                    unseen: Any = training.missing[:, list(group)].all(axis=1)
                    own_steps.append(_step(plan, training, equation, number, later, unseen, rows))
        if left.any():
            unseen = training.missing[:, place]
            if plan.outcome not in (None, equation):
                # Covariates are missing given the outcome, so their own model needs every row.
                unseen = np.zeros(len(training), bool)
            own_steps.append(_step(plan, training, equation, -1, frozenset(), unseen, left))
        steps += reversed(own_steps)
    return steps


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
        own[:, None] * plan.width + own,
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


def before_shift(table: Table, equation: Equation) -> Column:
    """An equation's column, with limits such that draws are in bounds once delta is added."""
    column = table.columns[equation.places[0]]
    if not equation.delta or column.kind not in NUMERIC_KINDS:
        return column
    return replace(column, lower=column.lower - equation.delta, upper=column.upper - equation.delta)


def by_column(equation: Equation, draws: Floats) -> list[tuple[int, Floats]]:
    """Each of an equation's places with its part of the draws."""
    if draws.ndim == 1:
        return [(equation.places[0], draws)]
    return list(zip(equation.places, draws.T, strict=True))
