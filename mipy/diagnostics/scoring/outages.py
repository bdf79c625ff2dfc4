"""Hiding stretches as long as a record's longest gaps, and scoring what is published from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Ints
from mipy.diagnostics.inputs import Variable
from mipy.diagnostics.scoring import scores
from mipy.diagnostics.scoring.amputation import Amputation
from mipy.table import Record
from mipy.table.patterns import runs

#: An outage has at least this many rows, and a copy hides at most this share of the observed ones.
_FEWEST_ROWS, _MOST_SHARE = 48, 0.25
_MOST_COPIES = 8
STATISTICS: dict[str, Callable] = {"mean": np.mean, "max": np.max, "sd": np.std}
COLUMNS = [
    "gap",
    "hidden",
    "stretches",
    "coverage",
    "relative_crps",
    *(f"{s}_covered" for s in STATISTICS),
]


@dataclass(frozen=True, eq=False)
class Outage:
    """Rows to hide in the columns at ``positions``, for a real gap of ``gap`` rows."""

    rows: Ints
    positions: Ints
    gap: int


def plan_outages(plan: Amputation, rounds: int, rng: Generator) -> list[list[Outage]]:
    """For each round, copies of the longest gaps that ordinary stretches would cut short."""
    found: list[list[Outage]] = [[] for _ in range(rounds)]
    if plan.order.time is None or plan.mechanism != "blocks":
        return found
    rows = plan.order.rows()
    gaps, eligible = plan.gaps[rows], plan.eligible[rows]
    # A stretch may not run from one station's record into the next.
    station = np.repeat(
        np.arange(len(plan.order.records)), [*map(len, plan.order.records.values())]
    )
    longest = {}
    for position in np.flatnonzero(eligible.any(axis=0) & gaps.any(axis=0)):
        starts, lengths = runs(gaps[:, position])
        if lengths.max() >= max(_FEWEST_ROWS, 1.5 * plan.longest(int(position))):
            longest[position] = int(starts[lengths.argmax()]), int(lengths.max())
    taken = np.zeros((rounds, len(rows)), bool)
    while longest:
        start, gap = longest[position := max(longest, key=lambda each: longest[each][1])]
        together = np.flatnonzero((gaps[start : start + gap].mean(axis=0) > 0.9) & eligible.any(0))
        longest = {p: each for p, each in longest.items() if p not in together}
        free = eligible[:, position].copy()
        length = min(gap, int(_MOST_SHARE * np.bincount(station, free).max()))
        copies = int(np.clip(plan.share * free.sum() // max(length, 1), 1, _MOST_COPIES))
        for number in list(range(rounds)) * copies * (length >= _FEWEST_ROWS):
            sums = np.r_[0, np.cumsum(free & ~taken[number])]
            counts = (sums[length:] - sums[:-length]) * (
                station[length - 1 :] == station[: 1 - length]
            )
            if counts.max() >= length / 2:
                first = rng.choice(np.flatnonzero(counts >= 0.95 * counts.max()))
                free[first : first + length], taken[number, first : first + length] = False, True
                found[number].append(Outage(rows[first : first + length], together, gap))
    return found


def mask_of(outages: Sequence[Outage], eligible: Bools) -> Bools:
    """Rows × columns: the observed cells that the outages hide."""
    hidden = np.zeros_like(eligible)
    for outage in outages:
        hidden[np.ix_(outage.rows, outage.positions)] = True
    return hidden & eligible


def score_outages(
    variable: Variable, position: int, outages: Sequence[Outage], alpha: float
) -> list[dict]:
    """For each outage of a column: whether the draws' intervals hold its true statistics."""
    found, m = [], len(variable.draws)
    for outage in (each for each in outages if position in each.positions):
        inside = np.isin(variable.rows, outage.rows)
        if inside.sum() < len(outage.rows) / 2:
            continue
        row = {"position": position, "gap": outage.gap, "hidden": len(outage.rows)}
        if m > 1 and variable.levels is None and not variable.period:
            truth, tail = variable.values[variable.rows[inside]], scores.tail_of(m, alpha)
            for name, statistic in STATISTICS.items():
                drawn = np.sort([statistic(each) for each in variable.draws[:, inside]])
                row[f"{name}_covered"] = int(drawn[tail - 1] <= statistic(truth) <= drawn[m - tail])
        found.append(row)
    return found


def summarise_outages(stretches: pd.DataFrame, cells: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The table ``Overimputation.outages``, from the scored outages and their cells."""
    found = {}
    for position, own in stretches.groupby("position") if len(stretches) else ():
        name, scored = record.data.columns[position], cells[cells["position"] == position]
        found[name] = {
            **own.filter(like="_covered").sum(min_count=1),
            **own[["gap", "hidden"]].max(),
            "stretches": len(own),
            "coverage": scored["covered"].mean(),
            "relative_crps": scored["crps"].mean() / scores.baseline(Variable.of(record, name)),
        }
    index = pd.Index(list(found), name="column", tupleize_cols=False)
    return pd.DataFrame(list(found.values()), index, COLUMNS)
