"""One group's rows: the work that its imputations share, and each imputation."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.driver.job import Job
from mipy.errors import DataError
from mipy.imputers import Column, Draw, TableModel
from mipy.imputers.protocols import Preparing, TableFitter, Traits
from mipy.table import Log, Table
from mipy.table.conditions.rules import applicable
from mipy.table.encoded import random_start
from mipy.table.orders import keep_orders, stated_pairs

#: What a random stream is for; with the group and the imputation, this names the stream.
PREPARE, FIT, NEW_ROWS, RESUME = range(4)


def stream(seed: int, label: Hashable, *key: int) -> np.random.Generator:
    """The generator for one task. A group's does not depend on which other groups there are."""
    group = int.from_bytes(hashlib.blake2s(str(label).encode(errors="replace")).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(group, *key)))


@dataclass(frozen=True, eq=False)
class Filled:
    """One imputation of one group.

    ``cells`` and ``lengths`` go by place in the job's table, with a value for each missing row:
    NaN where the cell is left empty. ``applies`` has a row mask for each conditional column.
    """

    cells: Mapping[int, Floats]
    lengths: Mapping[int, Floats]
    traces: Mapping[tuple[str, str], Floats]
    log: Log
    applies: Mapping[Hashable, Bools]


@dataclass(frozen=True, eq=False)
class Group:
    """A group that is ready to be imputed.

    Attributes
    ----------
    table, training
        Its rows, and those of them that are not ignored, in the columns ``places`` only.
    constants
        The one value of each other column, or NaN if it has none.
    """

    label: Hashable
    seed: int
    table: Table
    training: Table
    places: list[int]
    constants: Mapping[int, float]
    fitter: TableFitter | None
    log: Log

    def outline(self) -> "Group":
        """The group without its rows and its fitter: all that a cluster need send back."""
        empty = self.table.take(np.arange(0))
        return replace(self, table=empty, training=empty, fitter=None)

    def fit(self, imputation: int, log: Log) -> tuple[TableModel | None, np.random.Generator]:
        """Draw one imputation's parameters; also return its stream, to draw its cells with."""
        rng = stream(self.seed, self.label, FIT, imputation)
        return None if self.fitter is None else self.fitter.fit(self.training, rng, log), rng

    def impute(self, imputation: int) -> Filled:
        """Fit and draw one imputation of the group's own rows."""
        log = Log()
        if not self.table.missing.any():
            return _untouched(self.table, log)
        model, rng = self.fit(imputation, log)
        return self.draw(model, self.table, rng, log)

    def draw(
        self, model: TableModel | None, table: Table, rng: np.random.Generator, log: Log
    ) -> Filled:
        """Draw the missing cells of ``table``, and check them."""
        if model is None or not table.missing.any():
            return _untouched(table, log)
        if self.table.time_column is not None and table.time_column is None:
            table = table.timed_by(self.table.time_column)
        drawn = model.draw(table, rng, log)
        if not isinstance(drawn, Draw) or drawn.values.shape != table.values.shape:
            raise DataError("An imputer's draw must return a Draw with the table's own shape.")
        if pairs := stated_pairs(table):
            ordered = np.where(table.missing, drawn.values, table.values)
            if drawn.skipped is not None:
                ordered[drawn.skipped] = np.nan
            keep_orders(table, pairs, ordered, np.arange(len(table)), rng)
            drawn = replace(drawn, values=ordered)
        cells, lengths = {}, {}
        for own, (place, column) in enumerate(zip(self.places, table.columns, strict=True)):
            rows = np.flatnonzero(table.missing[:, own])
            values = drawn.values[rows, own].astype(float)
            skipped = (
                np.zeros(len(rows), bool) if drawn.skipped is None else drawn.skipped[rows, own]
            )
            check_draws(column, values[~skipped], rows[~skipped])
            values[skipped] = np.nan
            cells[place] = values
            if own in drawn.lengths:
                lengths[place] = drawn.lengths[own][rows]
        applies = applicable(table, drawn.values, np.arange(len(table)))
        return Filled(cells, lengths, drawn.traces, log, applies)


def _untouched(table: Table, log: Log) -> Filled:
    return Filled({}, {}, {}, log, applicable(table, table.values, np.arange(len(table))))


def rows_of(table: Table, rows: Ints) -> Table:
    """``table.take(rows)`` for ascending rows, without a copy when they are all of them."""
    return table if len(rows) == len(table) else table.take(rows)


def narrow(table: Table, constants: Mapping[int, float]) -> Table:
    """Set the constant and the empty columns aside: no model can learn from them."""
    aside = {}
    for place, constant in constants.items():
        column, values = table.columns[place], table.values[:, place]
        values = np.where(np.isnan(values), constant, values)
        aside[column.name] = pd.array(values if np.isnan(constant) else column.in_own_unit(values))
    return table.keep([p for p in range(len(table.columns)) if p not in constants], aside)


def prepare_group(job: Job, label: Hashable) -> Group:
    """Take a group's rows, set aside what cannot be modelled, and do the shared work."""
    rows, log = job.groups[label], Log()
    whole = rows_of(job.table, rows)
    learn: Bools | slice = slice(None) if job.ignored is None else ~job.ignored[rows]
    constants, computed = {}, Traits.of(job.imputer).computed_columns
    for place, column in enumerate(whole.columns):
        if column.name in computed:
            continue
        values = whole.values[learn, place]
        if column.censored is not None:
            values = _with_intervals(column, values, learn)
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if low > high:
            constants[place] = np.nan
            if _may_apply(whole, column.name):
                message = "has no observed value to learn from, and stays empty"
                log.repair("empty", message, column.name)
        elif low == high:
            constants[place] = float(low)
            if whole.missing[:, place].any():
                log.repair(
                    "constant", "is constant, and was filled with its one value", column.name
                )
            else:
                log.note("constant", "is constant, and predicts nothing", column.name)
    table = training = narrow(whole, constants)
    if not isinstance(learn, slice):
        training = rows_of(table, np.flatnonzero(learn))
    places = [place for place in range(len(whole.columns)) if place not in constants]
    group = Group(label, job.seed, table, training, places, constants, None, log)
    if not places:
        return group
    if not isinstance(job.imputer, Preparing):
        return replace(group, fitter=job.imputer)
    return replace(
        group, fitter=job.imputer.prepare(training, stream(job.seed, label, PREPARE), log)
    )


def _may_apply(table: Table, name: Hashable) -> bool:
    """Whether a column applies in some row, as one that a group is never asked does not."""
    if not table.conditions:
        return True
    values = random_start(table, table, np.random.default_rng(0))
    return bool(np.any(applicable(table, values, np.arange(len(table))).get(name, True)))


def _with_intervals(column: Column, values: Floats, learn: Bools | slice) -> Floats:
    """A censored column's observed values, and the ends of its intervals."""
    assert column.censored is not None
    rows = np.arange(len(column.censored))[learn][column.censored[learn]]
    known = np.r_[values, *column.limits(rows)]
    known = np.unique(known[np.isfinite(known)])
    if len(known) < 3:
        raise DataError(
            f"Column {column.name!r} is censored nearly throughout, which leaves no spread to "
            "learn. Use whether it passed the limit as a binary column, or add rows."
        )
    return known


def check_draws(column: Column, values: Floats, rows: Ints) -> None:
    """Stop a value that breaks the column's kind or bounds from reaching the user."""
    lower, upper = column.limits(rows)
    if not np.isfinite(values).all():
        problem = "could not be filled with finite values"
    elif ((values < lower) | (values > upper)).any():
        problem = "could not be filled within its bounds"
    elif column.levels is not None and not np.isin(values, np.arange(column.level_count)).all():
        problem = "was given levels that it does not have"
    else:
        return
    raise DataError(
        f"Column {column.name!r} {problem}. Check its values and bounds, or use another method."
    )
