"""Between a table's rows and the records that are modelled: one station, or several abreast."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.models.timeseries.coding import learn_codes
from mipy.models.timeseries.grid import Grid
from mipy.models.timeseries.record import Coding, Record
from mipy.models.timeseries.sampler import Fitted, Sampler
from mipy.models.timeseries.spikes import find_spikes
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log, Table
from mipy.table.times import find_step, seconds

#: Each station's rows in a table.
StationRows = Mapping[Hashable, Ints]


@dataclass(frozen=True, eq=False)
class Layout:
    """Which station's column each column of a record is, and the record's grid."""

    sources: tuple[tuple[Hashable, int], ...]
    step: float
    lags: int

    def gather(
        self, table: Table, stations: StationRows, log: Log
    ) -> tuple[Grid, Ints, Floats, tuple[Floats, Floats]]:
        """The grid, each table row's slot, and the values and bounds as slots × columns."""
        assert table.time is not None
        labels = dict.fromkeys(label for label, _ in self.sources if label in stations)
        rows = np.concatenate([stations[label] for label in labels])
        grid = Grid.lay(seconds(table.time[rows]), self.step, self.lags)
        slots = np.full(len(table), -1)
        slots[rows] = grid.slots
        shape = (len(grid), len(self.sources))
        values, lower, upper = (np.full(shape, x, order="F") for x in (np.nan, -np.inf, np.inf))
        for own, (label, place) in enumerate(self.sources):
            rows = stations.get(label, np.empty(0, np.intp))
            holes, seen = rows[table.missing[rows, place]], rows[~table.missing[rows, place]]
            values[slots[seen], own] = table.values[seen, place]
            lower[slots[holes], own], upper[slots[holes], own] = table.columns[place].limits(holes)
            column = table.columns[place]
            if column.kind in NUMERIC_KINDS and len(spikes := find_spikes(values[:, own])):
                values[spikes, own] = np.nan
                first = table.time[seen[slots[seen] == spikes[0]][0]].astype("M8[s]")
                where = "" if label is None else f" at {label!r}"
                log.repair(
                    "spikes",
                    f"has lone spikes{where} ({len(spikes)}, the first at {first}), which stay in "
                    "the data but were not learnt from; if they are faults, make them missing",
                    column.name,
                )
        return grid, slots, values, (lower, upper)


@dataclass(frozen=True, eq=False)
class Panel:
    """A record of the training table, with its sampler."""

    layout: Layout
    periods: tuple[float, ...]
    slots: Ints
    sampler: Sampler

    @classmethod
    def learn(
        cls,
        table: Table,
        stations: StationRows,
        sources: list[tuple[Hashable, int]],
        lags: int,
        rng: Generator,
        log: Log,
    ) -> "Panel":
        """Put the given (station, column) pairs on one grid, and run the burn-in."""
        assert table.time is not None
        times = seconds(table.time)
        steps = [find_step(times[stations[label]]) for label in {label for label, _ in sources}]
        layout = Layout(tuple(sources), min(step for step in steps if step), lags)
        grid, slots, values, limits = layout.gather(table, stations, log)
        columns = [table.columns[place] for _, place in sources]
        coding = Coding(learn_codes(values, columns))
        record = Record.build(grid, values, limits, coding, grid.periods())
        return cls(layout, grid.periods(), slots, Sampler.burn_in(record, coding, lags, rng))

    def fill(
        self,
        fitted: Fitted,
        table: Table,
        stations: StationRows,
        values: Floats,
        rng: Generator,
        log: Log,
        *,
        training: bool,
    ) -> None:
        """Write this record's draws into ``values``, which is shaped like the table."""
        if not any(label in stations for label, _ in self.layout.sources):
            return
        record, slots = self.sampler.record, self.slots
        if not training:
            grid, slots, seen, limits = self.layout.gather(table, stations, log)
            record = Record.build(grid, seen, limits, self.sampler.coding, self.periods)
        completed = fitted.draw(record, rng)
        for own, (label, place) in enumerate(self.layout.sources):
            if label in stations:
                holes = stations[label][table.missing[stations[label], place]]
                drawn, column = completed[slots[holes], own], table.columns[place]
                lower, upper = column.limits(holes)
                # Bounds can lie beyond the margin's reach, or differ within a slot.
                if (outside := (drawn < lower) | (drawn > upper)).any():
                    spread = np.nanstd(self.sampler.record.values[:, own])
                    lower, upper = column.limits(holes[outside])
                    drawn[outside] = truncated_normal(drawn[outside], spread, lower, upper, rng)
                values[holes, place] = drawn
