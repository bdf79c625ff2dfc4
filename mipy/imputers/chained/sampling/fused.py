"""Visits that compiled code takes whole: plain matching, in a large table."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.chained.planning.design import is_large
from mipy.imputers.chained.planning.plan import Plan
from mipy.imputers.chained.sampling.chain import Chain
from mipy.imputers.chained.sampling.steps import Step
from mipy.imputers.column.numerics.matching import TABLE, local_weights
from mipy.imputers.column.numerics.tails import DISTANT, NEGLIGIBLE, Tails
from mipy.imputers.column.pmm import PMM, weighs
from mipy.table import Table

#: With fewer observed rows to spare than this, the plain code's repairs may be needed.
_SPARE_ROWS = 100
#: The cells of the design that one iteration's steps go through.
_WORTH_COMPILING = 1_000_000


def fusable(plan: Plan, table: Table, steps: list[Step]) -> set[Step]:
    """The steps for compiled code, or none if they are too little work to be worth compiling."""
    found = {step for step in steps if _is_plain(plan, table, step)}
    return found if len(found) * len(table) * plan.width >= _WORTH_COMPILING else set()


def _is_plain(plan: Plan, table: Table, step: Step) -> bool:
    """Whether a step is a regression, a match and a write, and no more."""
    equation, column = step.equation, table.columns[step.key[0]]
    if type(equation.method) is not PMM or not is_large(len(table), plan.width):
        return False
    if plan.outcome or plan.systems or plan.dependants(equation.places) or table.conditions:
        return False
    if equation.terms or equation.delta or step.recipients is not step.unseen:
        return False
    seen, donors = table.values[step.seen, step.key[0]], equation.method.donors
    free = np.ndim(column.lower) == np.ndim(column.upper) == 0 and not table.orders
    free = free and bool(np.all((seen >= column.lower) & (seen <= column.upper)))
    return free and weighs(donors) and len(seen) > len(step.used) + donors + _SPARE_ROWS


def fused_visit(chain: Chain, step: Step, rng: Generator) -> Floats | None:
    """Draw a step's cells and write them, or return None if the plain code has to."""
    from mipy.imputers.column.numerics import compiled_matching as loops

    method, design, place = step.equation.method, chain.design, step.key[0]
    assert isinstance(method, PMM)
    feature, cells, rows = chain.plan.features[place], chain.values[:, place], step.recipients
    values = cells.take(step.seen) if step.values is None else step.values
    values.flags.writeable, centre, width = False, feature.centre.item(), len(step.used)
    draws, sd, donors, scores, gaps, distant = loops.visit(
        (design.matrix, design.rough, design.products),
        (step.seen, rows, step.own),
        (values, cells, centre, feature.scale),
        (int(method.donors), local_weights(method.donors), int(rng.integers(TABLE))),
        (
            rng.standard_normal(width),
            rng.chisquare(len(values) - width),
            rng.random((2, len(rows))),
        ),
        (DISTANT, NEGLIGIBLE),
    )
    if len(distant):
        tails = Tails(values, donors, feature.scale, sd * feature.scale, method.donors, True)
        tails.ordered = step.ordered
        draws[distant] = tails.mend(draws[distant], scores[distant], gaps[distant], rng)
        cells[rows], new = draws, (draws - centre) / feature.scale
        loops.write(design.matrix, design.rough, design.products, rows, feature.start, new)
    return draws if len(draws) else None
