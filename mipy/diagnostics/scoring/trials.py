"""Rounds of hiding cells, imputing from scratch, and scoring what comes back."""

import math
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Ints, Workers
from mipy.diagnostics.inputs import Variable
from mipy.diagnostics.scoring import scores
from mipy.diagnostics.scoring.amputation import Amputation
from mipy.diagnostics.scoring.outages import Outage, score_outages
from mipy.driver import Job
from mipy.driver.assemble import gather_cells, gather_log
from mipy.driver.group import Group
from mipy.driver.run import each_imputation
from mipy.errors import DataError, check_count
from mipy.table import Log, Record

#: Rounds go on until the median column has had this many cells hidden.
_ENOUGH_CELLS = 200
#: Stretches tell less than their cells' number suggests, so a table up to this size gets three.
_SMALL_TABLE = 500_000
_BATCHES = 30


def hide_in_rounds(plan: Amputation, job: Job, rounds: int | None, rng: Generator) -> list[Bools]:
    """The cells of each round. Under "mcar" and "blocks", no cell is hidden twice."""
    eligible = np.zeros_like(plan.eligible)
    for column, values in zip(job.table.columns, job.table.values.T, strict=True):
        # No draw could match an observed value that lies outside the bounds.
        within = (values >= column.lower) & (values <= column.upper)
        eligible[:, column.position] = plan.eligible[:, column.position] & within
    if not eligible.any():
        raise DataError(
            "No observed cell can be hidden: those columns are not modelled, or their observed "
            "values lie outside the bounds."
        )
    plan = replace(plan, eligible=eligible)
    if rounds is None:
        rows, counts = plan.order.rows(), plan.wanted()
        rounds = math.ceil(_ENOUGH_CELLS / np.median(counts[counts > 0]))
        continued = (plan.gaps[rows[1:]] & plan.gaps[rows[:-1]]).sum()
        long_gaps = plan.mechanism == "blocks" and (plan.length or continued > plan.gaps.sum() / 2)
        rounds = max(rounds, 3) if long_gaps and eligible.size <= _SMALL_TABLE else rounds
        rounds = min(rounds, math.ceil(1 / plan.share), 10)
    check_count("rounds", rounds)
    masks, used = [], np.zeros_like(eligible)
    for _ in range(rounds):
        hidden = plan.hide(rng, used if plan.mechanism in ("mcar", "blocks") else None)
        if hidden.any():
            masks.append(hidden)
            used |= hidden
    return masks


@dataclass(frozen=True, eq=False)
class Trial:
    """One method's scored cells, its log, the mean seconds that a round took, and its outages."""

    cells: pd.DataFrame
    log: Log
    seconds: float
    outages: pd.DataFrame


def run_trial(
    job: Job,
    masks: list[Bools],
    *,
    alpha: float,
    seed: int,
    workers: Workers,
    done: Callable[[], None],
    outages: Sequence[Sequence[Outage]] = (),
) -> Trial:
    """Impute once for each mask. The imputer never sees what is hidden, as donor or otherwise."""
    positions = [column.position for column in job.table.columns]
    parts, stretches, entries, spent = [], [], list[Any](), 0.0
    for number, hidden in enumerate(masks):
        values = job.table.values.copy(order="F")
        values[hidden[:, positions]] = np.nan
        own = replace(job, table=replace(job.table, values=values), seed=seed + number)
        start = time.perf_counter()
        found = each_imputation(own, Group.impute, workers, False)
        spent += time.perf_counter() - start
        results = [(group, job.groups[group.label], filled) for group, filled in found]
        entries += gather_log(job.log, job.table.aside, results)
        cells = gather_cells(job.data, own.table, results, hidden, partly=False)
        record = Record(job.data, job.m, cells, job.kinds, "")
        rng = np.random.default_rng([seed, number])
        for position in sorted(cells):
            variable = Variable.of(record, job.data.columns[position])
            table = scores.score(variable, alpha, rng)
            stretches += score_outages(
                variable, position, outages[number] if outages else (), alpha
            )
            parts.append(table.assign(position=position, round=number))
        done()
    if not parts:
        raise DataError("The method left every hidden cell unfilled. Check its options.")
    scored = pd.concat(parts).sort_values(["position", "round", "row"], ignore_index=True)
    return Trial(scored, Log(entries), spent / len(masks), pd.DataFrame(stretches))


def places_of(plan: Amputation) -> Ints:
    """Each row's place in order of station and time."""
    places, rows = np.full(len(plan.eligible), -2), plan.order.rows()
    places[rows] = np.arange(len(rows))
    return places


def batches_of(plan: Amputation) -> Ints:
    """Cut the rows, in order, into runs that are long enough to count as independent."""
    return places_of(plan).clip(0) * _BATCHES // len(plan.eligible)


def with_names(cells: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Scored cells as users see them."""
    names = record.data.columns.to_flat_index().take(cells["position"].to_numpy())
    table = cells.drop(columns="position").assign(column=names)
    first: list[Hashable] = ["column", "row", "round"]
    return table[first + [name for name in table if name not in first]]
