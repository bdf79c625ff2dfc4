"""Between a table's rows and the records that are modelled: one station, or several abreast."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.imputers.timeseries import findings
from mipy.imputers.timeseries.auxiliary import Auxiliary, Composite, composites, useful
from mipy.imputers.timeseries.censoring import censored_columns, power_margins, stand_ins
from mipy.imputers.timeseries.constraints import Constraints
from mipy.models.timeseries.grid import Grid
from mipy.models.timeseries.learning import learn_coding
from mipy.models.timeseries.physics.faults import find_faults
from mipy.models.timeseries.physics.totals import Total
from mipy.models.timeseries.record import Record
from mipy.models.timeseries.sampler import Fitted, Joint, Sampler
from mipy.table import NUMERIC_KINDS, Log, Table
from mipy.table.times import find_step, seconds

#: Each station's rows in a table.
StationRows = Mapping[Hashable, Ints]
#: How often a record with censored cells learns its cycles again.
_RELEARNINGS = 2


@dataclass(frozen=True, eq=False)
class Gathered:
    """A grid, each row's slot, and as slots × columns the values, bounds and censored cells."""

    grid: Grid
    slots: Ints
    values: Floats
    lower: Floats
    upper: Floats
    censored: Bools


@dataclass(frozen=True, eq=False)
class Layout:
    """Which station's column each column of a record is. Auxiliary columns follow them."""

    sources: tuple[tuple[Hashable, int], ...]
    step: float
    lags: int
    auxiliary: Sequence[Auxiliary] = ()
    composites: Sequence[Composite] = ()

    def gather(self, table: Table, stations: StationRows) -> Gathered:
        """Put a table's rows on a grid."""
        assert table.time is not None
        labels = dict.fromkeys(label for label, _ in self.sources if label in stations)
        rows = np.concatenate([stations[label] for label in labels])
        grid = Grid.lay(seconds(table.time[rows]), self.step, self.lags)
        slots = np.full(len(table), -1)
        slots[rows] = grid.slots
        shape = (len(grid), len(self.sources) + len(self.auxiliary) + len(self.composites))
        values, lower, upper = (np.full(shape, x, order="F") for x in (np.nan, -np.inf, np.inf))
        censored = np.zeros(shape, bool, order="F")
        for own, (label, place) in enumerate(self.sources):
            rows = stations.get(label, np.empty(0, np.intp))
            holes, seen = rows[table.missing[rows, place]], rows[~table.missing[rows, place]]
            values[slots[seen], own] = table.values[seen, place]
            lower[slots[holes], own], upper[slots[holes], own] = table.columns[place].limits(holes)
            censored[slots[holes], own] = table.columns[place].censored_in(holes)
        for own, each in enumerate(self.auxiliary, len(self.sources)):
            values[:, own] = np.where(grid.lead_in, np.nan, each.on(grid))
        for own, composite in enumerate(self.composites, shape[1] - len(self.composites)):
            values[:, own] = composite.of(values)
        return Gathered(grid, slots, values, lower, upper, censored & np.isnan(values))

    def blank_faults(self, table: Table, gathered: Gathered, log: Log) -> None:
        """Make faulty readings missing on the grid."""
        for series, (label, place) in zip(gathered.values.T, self.sources, strict=False):
            column, where = table.columns[place], findings.place_of(label)
            if column.levels is None:
                for what, slots in find_faults(series, jumps=column.kind in NUMERIC_KINDS).items():
                    series[slots] = np.nan
                    findings.log_faults(log, column.name, where, what, gathered.grid.times, slots)


@dataclass(frozen=True, eq=False)
class Panel:
    """A record of the training table, with its sampler."""

    layout: Layout
    constraints: Constraints
    gathered: Gathered
    sampler: Sampler

    @classmethod
    def learn(
        cls,
        table: Table,
        stations: StationRows,
        sources: list[tuple[Hashable, int]],
        lags: int,
        auxiliary: Sequence[Auxiliary],
        constrained: bool,
        rng: Generator,
        log: Log,
    ) -> "Panel":
        """Put the given (station, column) pairs on one grid, and run the burn-in."""
        assert table.time is not None
        times = seconds(table.time)
        steps = [find_step(times[stations[label]]) for label in {label for label, _ in sources}]
        layout = Layout(tuple(sources), min(step for step in steps if step), lags)
        gathered = layout.gather(table, stations)
        grid, columns = gathered.grid, [table.columns[place] for _, place in sources]
        if auxiliary:
            layout = replace(layout, auxiliary=useful(auxiliary, grid, gathered.values, log))
            every = [*columns, *(each.column for each in layout.auxiliary)]
            found = composites(layout.gather(table, stations).values, every, len(sources))
            # A total is modelled by its increments, which a sum of levels does not copy.
            found = [
                each for each in found if not Total.find(grid, gathered.values[:, each.target])
            ]
            layout = replace(layout, composites=found)
            gathered = layout.gather(table, stations)
        layout.blank_faults(table, gathered, log)
        constraints = Constraints.learn(grid, gathered.values, columns if constrained else [])
        values = constraints.modelled(grid, gathered.values)
        modelled = [constraints.column(own, column) for own, column in enumerate(columns)]
        modelled += [each.column for each in layout.auxiliary]
        copies = [each.target for each in layout.composites]
        limits, censored = _limits(gathered, constraints), gathered.censored
        filled, margins, start = values, {}, None
        if limited := censored_columns(modelled, limits, censored):
            margins = power_margins(grid, values, limited)
            filled = stand_ins(grid, values, limited, rng)
        coding = learn_coding(grid, filled, modelled, copies, margins)
        cycles = [None if p in margins else each for p, each in enumerate(coding.climatologies)]
        coding = replace(coding, climatologies=tuple(cycles))
        record = Record.build(grid, values, limits, coding, grid.periods(), censored)
        # The stand-ins know nothing of their neighbours in time, and the chain's own draws do.
        for _ in range(_RELEARNINGS if censored.any() else 0):
            start = record.complete(Joint.of(record, lags).settle(rng, start))
            coding = learn_coding(
                grid, np.where(censored, start, values), modelled, copies, margins
            )
            record = Record.build(grid, values, limits, coding, grid.periods(), censored)
        for own, ((label, place), column) in enumerate(zip(sources, columns, strict=True)):
            if table.missing[stations[label], place].any():
                where = findings.place_of(label)
                findings.log_cycles(log, column.name, where, coding.climatologies[own])
                for text in constraints.descriptions(own):
                    log.note(
                        "constraint", f"{text}{where}, and its draws keep to that", column.name
                    )
        sampler = Sampler.burn_in(record, lags, len(sources), rng, start)
        return cls(
            layout, constraints, replace(gathered, lower=values[:0], upper=values[:0]), sampler
        )

    def start(self, table: Table, stations: StationRows, completed: Floats) -> Floats:
        """A completed table's values as the sampler takes them."""
        gathered = self.layout.gather(replace(table, values=completed.copy()), stations)
        return self.constraints.modelled(gathered.grid, gathered.values)

    def draw(
        self,
        fitted: Fitted,
        table: Table,
        stations: StationRows,
        values: Floats,
        watch: Callable[[Floats], None] | None,
        rng: Generator,
        log: Log,
    ) -> None:
        """Write a draw into ``values``. Only the training table has a ``watch`` on its sweeps."""
        if not any(label in stations for label, _ in self.layout.sources):
            return
        record, gathered = self.sampler.joint.record, self.gathered
        if watch is None:
            self.layout.blank_faults(table, gathered := self.layout.gather(table, stations), log)
            seen = self.constraints.modelled(gathered.grid, gathered.values)
            limits = _limits(gathered, self.constraints)
            record = Record.build(
                gathered.grid,
                seen,
                limits,
                record.coding,
                self.gathered.grid.periods(),
                gathered.censored,
            )
        completed = fitted.draw(record, rng, watch)
        for holes, place, drawn in self.cells(completed, gathered, table, stations, rng):
            values[holes, place] = drawn

    def cells(
        self,
        completed: Floats,
        gathered: Gathered,
        table: Table,
        stations: StationRows,
        rng: Generator,
    ) -> Iterator[tuple[Ints, int, Floats]]:
        """The rows, the column and the values of the table's gaps in a completed record."""
        self.constraints.restore(gathered.grid, gathered.values, completed, rng)
        for own, (label, place) in enumerate(self.layout.sources):
            rows = stations.get(label, np.empty(0, np.intp))
            if len(holes := rows[table.missing[rows, place]]):
                yield holes, place, completed[gathered.slots[holes], own]


def _limits(gathered: Gathered, constraints: Constraints) -> tuple[Floats, Floats]:
    """The bounds of the modelled values."""
    lower, upper = gathered.lower, gathered.upper
    for place, (least, most) in constraints.limits.items():
        lower[:, place], upper[:, place] = (
            lower[:, place].clip(least),
            upper[:, place].clip(None, most),
        )
    for place in filter(constraints.by_increments, constraints.totals):
        lower[:, place], upper[:, place] = 0, np.inf
    return lower, upper
