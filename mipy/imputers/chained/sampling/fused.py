"""Visits that compiled code takes whole: plain matching, in a large table."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.chained.planning.design import Design, is_large
from mipy.imputers.chained.planning.plan import Plan
from mipy.imputers.chained.sampling.chain import Chain
from mipy.imputers.chained.sampling.steps import Step
from mipy.imputers.column.numerics.matching import local_weights
from mipy.imputers.column.pmm import PMM, weighs
from mipy.table import Table

#: With fewer observed rows to spare than this, the plain code's repairs may be needed.
_SPARE_ROWS = 100
#: The cells of the design that one iteration's steps go through.
_WORTH_COMPILING = 1_000_000
#: From this many columns on, a factorisation costs more than a few steps of conjugate gradients.
_WIDE = 100
#: Those need every combination of the columns to keep this share of their size.
_LEAST_SHARE = 0.001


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
    if not len(step.unseen):
        return False
    seen, donors = table.values[step.seen, step.key[0]], equation.method.donors
    free = np.ndim(column.lower) == np.ndim(column.upper) == 0 and not table.orders
    free = free and bool(np.all((seen >= column.lower) & (seen <= column.upper)))
    return free and weighs(donors) and len(seen) > len(step.used) + donors + _SPARE_ROWS


def rough_inverse(design: Design) -> Floats | None:
    """For a wide design of full rank, the inverse of Z′Z, with which visits need not factorise."""
    products = design.products
    if len(products) < _WIDE:
        return None
    from mipy.models.normal.likelihood import positive_definite

    if not positive_definite(products - np.diag(_LEAST_SHARE * products.diagonal())):
        return None
    return np.linalg.inv(products).astype(np.float32)


def fused_visit(chain: Chain, step: Step, inverse: Floats | None, rng: Generator) -> Floats | None:
    """Draw a step's cells and write them, or return None if the plain code has to."""
    from mipy.imputers.column.numerics import compiled_matching, compiled_wide

    method, design, place = step.equation.method, chain.design, step.key[0]
    assert isinstance(method, PMM)
    feature, cells = chain.plan.features[place], chain.values[:, place]
    values = cells.take(step.seen) if step.values is None else step.values
    ordered = np.sort(values) if step.ordered is None else step.ordered
    values.flags.writeable = False
    given = (
        (design.matrix, design.rough, design.products),
        (step.seen, step.recipients, step.own),
        (values, ordered, cells, feature.centre.item(), feature.scale),
        (int(method.donors), local_weights(method.donors)),
        rng,
    )
    draws = np.empty(0)
    if inverse is not None and len(step.own) == len(inverse):
        draws = compiled_wide.visit(*given, inverse)
    if not len(draws):
        draws = compiled_matching.visit(*given)
    return draws if len(draws) else None
