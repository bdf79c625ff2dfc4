"""A table's records after their burn-in, and one imputation of them."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.errors import OptionError
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import Draw, trace_statistics
from mipy.imputers.timeseries.panel import Panel, StationRows
from mipy.models.timeseries.grid import gap_lengths
from mipy.models.timeseries.sampler import Fitted
from mipy.sampling import truncated_normal
from mipy.table import Log, Table
from mipy.table.orders import Pair, keep_orders
from mipy.table.stations import Stations
from mipy.table.times import duration, seconds

#: What one sweep drew for a record: each column's place in the table, and its cells.
Sweep = list[tuple[int, Floats]]


def longest_gap(max_gap: Any, step: float) -> float:
    """``max_gap`` in seconds."""
    if max_gap is None:
        return np.inf
    whole = isinstance(max_gap, Integral) and not isinstance(max_gap, bool | np.timedelta64)
    in_steps = whole or (isinstance(max_gap, str) and max_gap.strip().isdecimal())
    length = int(max_gap) * step if in_steps else duration(max_gap)
    if not length > 0:
        raise OptionError(
            "max_gap must be a positive duration such as '6h' or '2D', or a whole number of time "
            f"steps; got {max_gap!r}."
        )
    return length


@dataclass(frozen=True, eq=False)
class Prepared:
    """What all imputations share.

    Attributes
    ----------
    constants
        A station's one value of a column, or NaN if it has none.
    orders
        By station, the pairs of columns that keep an order.
    deltas
        By a column's place, the shift of its draws.
    """

    table: Table
    stations: Stations
    rows: StationRows
    steps: Mapping[Hashable, float]
    constants: Mapping[tuple[Hashable, int], float]
    panels: tuple[Panel, ...]
    orders: Mapping[Hashable, list[Pair]]
    deltas: Mapping[int, float]
    iterations: int
    max_gap: Any

    def fit(self, table: Table, rng: Generator, log: Log) -> "Model":
        """Carry the shared chain on, to one imputation's own parameters."""
        return self.resume(None, None, rng, log)

    def resume(
        self, start: Floats | None, iterations: int | None, rng: Generator, log: Log
    ) -> "Model":
        """The same, from a completed table."""
        iterations = self.iterations if iterations is None else iterations
        history: list[list[Sweep]] = [[] for _ in self.panels]
        fits = []
        for panel, own in zip(self.panels, history, strict=True):
            values = None if start is None else panel.start(self.table, self.rows, start)
            fits.append(panel.sampler.fit(iterations, rng, partial(self.watch, panel, own), values))
        return Model(self, tuple(fits), history)

    def watch(self, panel: Panel, history: list[Sweep], completed: Floats) -> None:
        """Keep what a sweep drew."""
        rng = np.random.default_rng(0)
        cells = panel.cells(completed, panel.gathered, self.table, self.rows, rng)
        history.append([(place, drawn) for _, place, drawn in cells])


@dataclass(frozen=True, eq=False)
class Model:
    """One draw of every record's parameters, and by record the sweeps that led to it."""

    prepared: Prepared
    fits: tuple[Fitted, ...]
    history: list[list[Sweep]]

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill the training table, or another with the same columns."""
        prepared, values = self.prepared, table.values.copy(order="F")
        training = table is prepared.table
        rows = prepared.rows if training else prepared.stations.rows(table)
        history = [list(each) for each in self.history]
        for panel, fitted, own in zip(prepared.panels, self.fits, history, strict=True):
            watch = partial(prepared.watch, panel, own) if training else None
            panel.draw(fitted, table, rows, values, watch, rng, log)
        skipped = self._fill_constants(table, rows, values, log) | self._long_gaps(table, rows, log)
        left = np.flatnonzero((np.isnan(values) & ~skipped).any(axis=1))
        if len(left):
            log.repair(
                "off_grid", "rows on no station's time grid were filled by chained equations"
            )
            fallback = Chained().fit(prepared.table, rng, log)
            values[left] = fallback.draw(table.take(left), rng, log).values
        values[skipped] = np.nan
        self._shift_and_bound(table, values, rng)
        for label, pairs in prepared.orders.items():
            if pairs and label in rows:
                keep_orders(table, pairs, values, rows[label], rng, list(prepared.deltas))
        return Draw(values, _traces(prepared.table, history), skipped)

    def _shift_and_bound(self, table: Table, values: Floats, rng: Generator) -> None:
        for place, column in enumerate(table.columns):
            holes, delta = (
                np.flatnonzero(table.missing[:, place]),
                self.prepared.deltas.get(place, 0),
            )
            drawn = values[holes, place] + delta
            lower, upper = column.limits(holes)
            # Bounds can lie beyond the margin's reach, or differ within a slot.
            if (outside := (drawn < lower) | (drawn > upper)).any():
                spread = np.fmin(
                    np.nanstd(self.prepared.table.values[:, place]), abs(delta) or np.inf
                )
                lower, upper = column.limits(holes[outside])
                drawn[outside] = truncated_normal(drawn[outside], spread, lower, upper, rng)
            values[holes, place] = drawn % (2 * np.pi) if column.period else drawn

    def _fill_constants(self, table: Table, rows: StationRows, values: Floats, log: Log) -> Bools:
        """Fill what is constant at a station, and return the cells that it never measured."""
        empty = np.zeros(values.shape, bool)
        for (label, place), constant in self.prepared.constants.items():
            if label not in rows or not table.missing[rows[label], place].any():
                continue
            holes, name = rows[label][table.missing[rows[label], place]], table.columns[place].name
            values[holes, place] = constant
            where = "on the time grid" if label is None else f"at {label!r}"
            if np.isnan(constant):
                empty[holes, place] = True
                log.repair("empty", f"has no observed value {where}, and stays empty there", name)
            else:
                log.repair("constant", f"is constant {where}, and was filled with that value", name)
        return empty

    def _long_gaps(self, table: Table, rows: StationRows, log: Log) -> Bools:
        skipped, max_gap = np.zeros(table.values.shape, bool), self.prepared.max_gap
        if max_gap is None or table.time is None:
            return skipped
        times = seconds(table.time)
        for label, own in rows.items():
            step = self.prepared.steps.get(label, min(self.prepared.steps.values()))
            # A quarter of a step allows for stamps that drift.
            longest = longest_gap(max_gap, step) + step / 4
            for place, missing in enumerate(table.unknown[own].T):
                skipped[own[missing], place] = gap_lengths(times[own], missing, step) > longest
        for column, count in zip(table.columns, skipped.sum(axis=0), strict=True):
            if count:
                log.note("max_gap", f"{count} cells in longer gaps stay missing", column.name)
        return skipped


def _traces(table: Table, history: list[list[Sweep]]) -> dict[tuple[str, str], Floats]:
    traces = defaultdict(list)
    for sweeps in zip(*history, strict=True):
        drawn = defaultdict(list)
        for place, cells in chain(*sweeps):
            drawn[table.columns[place]].append(cells)
        for column, parts in drawn.items():
            for statistic, value in trace_statistics(np.concatenate(parts), column.kind).items():
                traces[str(column.name), statistic].append(value)
    return {key: np.array(values) for key, values in traces.items()}
