"""The settings of the time-series imputer, and which rows go to which model."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.errors import OptionError, check_count
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import Draw, TableFitter, TableModel
from mipy.imputers.timeseries.eligibility import MOST_COLUMNS, why_no_grid, why_no_series
from mipy.imputers.timeseries.panel import Panel, StationRows
from mipy.models.timeseries.grid import Grid, gap_lengths
from mipy.models.timeseries.sampler import Fitted
from mipy.table import ALL_KINDS, Log, Table
from mipy.table.stations import Stations, find_stations
from mipy.table.times import duration, find_step, seconds

#: The most that lags × columns may be.
_MOST_LAGGED = 400


@dataclass(frozen=True, kw_only=True)
class TimeSeries:
    """Whole gaps drawn in time, given what came before, after and beside them.

    Parameters
    ----------
    max_gap
        Leave a gap unfilled if it is longer than this: a duration such as ``"6h"``, or a number
        of time steps. Absent rows count towards its length.
    neighbours
        For stations stacked in one table: model them side by side, so that each informs the
        others. By default each is modelled on its own.
    lags
        The order of the joint autoregression, in time steps. By default 3, and less for a short
        or very wide record.
    iterations
        The sweeps that each imputation runs after the burn-in that they share.

    Examples
    --------
    >>> import mipy
    >>> hours = pd.date_range("2020-01-01", periods=200, freq="h")
    >>> tide = pd.DataFrame({"level": np.sin(np.arange(200) / 2)}, hours)
    >>> tide.iloc[[50, 51, *range(100, 130)]] = np.nan
    >>> int(mipy.impute(tide, "timeseries", m=2, seed=1, max_gap="6h")[0]["level"].isna().sum())
    30
    """

    max_gap: str | timedelta | int | None = None
    neighbours: bool = False
    lags: int | None = None
    iterations: int = 2
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        if self.lags is not None:
            check_count("lags", self.lags)
        if not isinstance(self.neighbours, bool | np.bool_):
            raise OptionError(f"neighbours must be True or False; got {self.neighbours!r}.")
        _longest_gap(self.max_gap, 1.0)

    def prepare(self, table: Table, rng: Generator, log: Log) -> TableFitter:
        """Put each record on its grid and run the burn-in, once for all imputations."""
        if reason := why_no_series(table):
            self.log_fallback(reason, log)
            return Chained().prepare(table, rng, log)
        assert table.time is not None
        stations, times = find_stations(table), seconds(table.time)
        rows = stations.rows(table)
        if stations.name is not None:
            manner = "side by side" if self.neighbours else "each on its own"
            log.note(
                "stations", f"tells {len(rows)} records apart, modelled {manner}", stations.name
            )
        steps, constants, records = {}, {}, []
        for label, own in rows.items():
            if reason := why_no_grid(times[own]):
                log.repair("fallback", f"chained equations filled {label!r}: {reason}")
                continue
            steps[label] = step = find_step(times[own]) or 1.0
            # Rows that share a slot count once, as they will in the record.
            slots, sources = Grid.lay(times[own], step, 1).slots, []
            for place, values in enumerate(table.values[own].T):
                seen = pd.Series(values).groupby(slots).last().dropna().unique()
                if len(seen) > 1:
                    sources.append((label, place))
                else:
                    constants[label, place] = seen[0] if len(seen) else np.nan
            records.append(sources)
        if self.neighbours:
            records = [[source for sources in records for source in sources]]
            if len(records[0]) > MOST_COLUMNS:
                raise OptionError(
                    f"Side by side, the stations have {len(records[0])} columns, and at most "
                    f"{MOST_COLUMNS} can be modelled together. Pass fewer stations or columns, or "
                    "group near neighbours with by=."
                )
        panels = tuple(
            Panel.learn(table, rows, sources, self._order(rows, sources), rng, log)
            for sources in records
            if sources
        )
        for step in sorted({panel.layout.step for panel in panels}):
            log.note("grid", f"the time step is {timedelta(seconds=step)}")
        return _Prepared(self, table, stations, rows, steps, constants, panels)

    def fit(self, table: Table, rng: Generator, log: Log) -> TableModel:
        """Draw one imputation's parameters."""
        return self.prepare(table, rng, log).fit(table, rng, log)

    def log_fallback(self, reason: str, log: Log) -> None:
        """Record that chained equations stand in, unless ``max_gap`` rules them out."""
        if self.max_gap is not None:
            raise OptionError(
                f"max_gap needs rows on a time grid, but {reason}. Give the data a regular "
                "DatetimeIndex, or leave max_gap out."
            )
        log.repair("fallback", f"chained equations were used, which ignore time: {reason}")

    def _order(self, rows: StationRows, sources: list[tuple[Hashable, int]]) -> int:
        count = max(len(rows[label]) for label, _ in sources)
        if self.lags is None:
            return 1 if count < 60 or len(sources) > 40 else 2 if len(sources) > 16 else 3
        if self.lags > (most := min(count // 3, max(3, _MOST_LAGGED // len(sources)))):
            raise OptionError(
                f"lags={self.lags} is too many for {count} rows of {len(sources)} columns. "
                f"Use at most {most}."
            )
        return int(self.lags)


def _longest_gap(max_gap: Any, step: float) -> float:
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
class _Prepared:
    """``constants`` holds a station's one value of a column, or NaN if it has none."""

    settings: TimeSeries
    table: Table
    stations: Stations
    rows: StationRows
    steps: Mapping[Hashable, float]
    constants: Mapping[tuple[Hashable, int], float]
    panels: tuple[Panel, ...]

    def fit(self, table: Table, rng: Generator, log: Log) -> "_Model":
        iterations = self.settings.iterations
        return _Model(self, tuple(panel.sampler.fit(iterations, rng) for panel in self.panels))


@dataclass(frozen=True, eq=False)
class _Model:
    prepared: _Prepared
    fits: tuple[Fitted, ...]

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        prepared, values = self.prepared, table.values.copy(order="F")
        training = table is prepared.table
        rows = prepared.rows if training else prepared.stations.rows(table)
        for panel, fitted in zip(prepared.panels, self.fits, strict=True):
            panel.fill(fitted, table, rows, values, rng, log, training=training)
        skipped = self._fill_constants(table, rows, values, log) | self._long_gaps(table, rows, log)
        left = np.flatnonzero((np.isnan(values) & ~skipped).any(axis=1))
        if len(left):
            log.repair(
                "off_grid", "rows on no station's time grid were filled by chained equations"
            )
            chain = Chained().fit(prepared.table, rng, log)
            values[left] = chain.draw(table.take(left), rng, log).values
        return Draw(values, skipped=skipped)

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
        skipped, max_gap = np.zeros(table.values.shape, bool), self.prepared.settings.max_gap
        if max_gap is None or table.time is None:
            return skipped
        times = seconds(table.time)
        for label, own in rows.items():
            step = self.prepared.steps.get(label, min(self.prepared.steps.values()))
            # A quarter of a step allows for stamps that drift.
            longest = _longest_gap(max_gap, step) + step / 4
            for place, missing in enumerate(table.missing[own].T):
                skipped[own[missing], place] = gap_lengths(times[own], missing, step) > longest
        for column, count in zip(table.columns, skipped.sum(axis=0), strict=True):
            if count:
                log.note("max_gap", f"{count} cells in longer gaps stay missing", column.name)
        return skipped
