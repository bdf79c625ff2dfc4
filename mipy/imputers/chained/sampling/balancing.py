"""Keeping identities: a column is drawn, and others of its row are computed to match."""

from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.imputers.chained.planning.systems import Solution
from mipy.imputers.chained.sampling.chain import Chain
from mipy.imputers.chained.sampling.steps import Step
from mipy.table import Log, Table

_TRIES = 8


def balance_start(
    table: Table, values: Floats, solutions: list[tuple[Solution, Ints]], log: Log
) -> None:
    """Move a random start no further than it takes for every identity to hold."""
    for solution, rows in solutions:
        part, system = values[rows], solution.system
        for widened in (False, True):
            for place in solution.free:
                low, high = solution.room(table, part, rows, place, widened)
                cells = part[:, place]
                move = table.missing[rows, place] & ((cells < low) | (cells > high))
                if system.steps[place] == 1:
                    low, high = np.ceil(low), np.floor(high)
                span = solution.span(table, place, rows, widened)
                cells[move] = np.clip(np.clip(cells, low, high), *span)[move]
        solution.fill(table, part, rows)
        values[rows] = part
        for pivot, exact in zip(solution.pivots, solution.exact(part).T, strict=True):
            slack = system.steps[pivot] / 2 + 0.01 * system.spreads[system.places.index(pivot)]
            if (np.abs(part[:, pivot] - exact) > slack)[table.missing[rows, pivot]].any():
                message = "its identity with other columns would break its bounds in some rows"
                log.repair(
                    "identity", f"{message}; the bounds were kept", table.columns[pivot].name
                )


def draw_balanced(chain: Chain, step: Step, model: Any, block: Floats, rng: Generator) -> Floats:
    """Draws that leave the computed cells in range. A row that finds none keeps its value."""
    assert step.solution is not None
    rows, place = step.recipients, step.key[0]
    low, high = step.solution.room(chain.table, chain.values[rows], rows, place)
    draws, left = chain.values[rows, place], np.arange(len(rows))
    for _ in range(_TRIES):
        new = chain.draw(step, model, rows[left], block[left], rng)
        inside = (new >= low[left]) & (new <= high[left])
        draws[left[inside]], left = new[inside], left[~inside]
        if not len(left):
            break
    return draws


def write_pivots(chain: Chain, solution: Solution, rows: Ints) -> None:
    """Bring the computed cells of these rows up to date, in the table and the design."""
    part = chain.values[rows]
    solution.fill(chain.table, part, rows)
    for equation in chain.plan.equations:
        if (place := equation.places[0]) in solution.pivots:
            holes = chain.table.missing[rows, place]
            chain.write(equation, rows[holes], chain.design.take(rows[holes]), part[holes, place])
