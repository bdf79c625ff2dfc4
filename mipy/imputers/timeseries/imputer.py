"""The settings of the time-series imputer, and which rows go to which model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Ints
from mipy.errors import DataError, OptionError, check_count
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.chained.planning.methods import check_deltas
from mipy.imputers.protocols import TableFitter, TableModel
from mipy.imputers.timeseries import findings
from mipy.imputers.timeseries.auxiliary import columns_of, frames_of
from mipy.imputers.timeseries.eligibility import MOST_COLUMNS, why_no_grid, why_no_series
from mipy.imputers.timeseries.model import Prepared, longest_gap
from mipy.imputers.timeseries.panel import Panel, StationRows
from mipy.models.timeseries.grid import Grid, gap_lengths
from mipy.models.timeseries.physics.ordering import find_orders
from mipy.models.timeseries.sampler import LONG_RECORD
from mipy.table import ALL_KINDS, Log, Table
from mipy.table.orders import Pair, closure, stated_pairs
from mipy.table.stations import find_stations
from mipy.table.times import find_step, seconds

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
        The sweeps that each imputation runs after the burn-in that they share: by default two, and
        one in a table of more than 50,000 rows.
    auxiliary
        A DataFrame indexed by time, or a list of them, whose columns predict and are not returned.
    constraints
        Learn the orders, limits, running totals and hours of zero that the record keeps to, and
        keep the draws to them.
    delta
        By column, a shift of its draws in its own unit, for a not-at-random sensitivity analysis.

    Raises
    ------
    OptionError
        For an option of the wrong type or out of range.

    Attributes
    ----------
    kinds
        Every kind of column.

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
    iterations: int | None = None
    auxiliary: pd.DataFrame | Sequence[pd.DataFrame] | None = field(
        default=None, repr=False, compare=False
    )
    constraints: bool = True
    delta: Mapping[Any, float] | None = None
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        for name, count in (("iterations", self.iterations), ("lags", self.lags)):
            if count is not None:
                check_count(name, count)
        for name, switch in (("neighbours", self.neighbours), ("constraints", self.constraints)):
            if not isinstance(switch, bool | np.bool_):
                raise OptionError(f"{name} must be True or False; got {switch!r}.")
        if not isinstance(self.delta, Mapping | None):
            raise OptionError(f"Write delta like delta={{'y': -0.5}}; got {self.delta!r}.")
        longest_gap(self.max_gap, 1.0)
        frames_of(self.auxiliary)

    def prepare(self, table: Table, rng: Generator, log: Log) -> TableFitter:
        """Put each record on its grid and run the burn-in, once for all imputations.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        DataError
            If no auxiliary column varies, or a column is censored nearly throughout.
        OptionError
            If ``neighbours`` joins too many columns, or ``max_gap`` or ``auxiliary`` is given for
            rows that are no series.
        """
        if reason := why_no_series(table):
            return self.stand_in(reason, log).prepare(table, rng, log)
        assert table.time is not None
        deltas, auxiliary = self._deltas(table), columns_of(frames_of(self.auxiliary))
        if frames_of(self.auxiliary) and not auxiliary:
            raise DataError("The auxiliary records have no column that varies. Leave them out.")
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
                if table.columns[place].censored_in(own).any() and len(seen) < 2:
                    raise DataError(
                        f"Column {table.columns[place].name!r} is censored nearly throughout"
                        f"{findings.place_of(label)}, and 'timeseries' needs measured values. "
                        "Use 'chained'."
                    )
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
            Panel.learn(
                table,
                rows,
                sources,
                self._order(rows, sources),
                auxiliary,
                bool(self.constraints),
                rng,
                log,
            )
            for sources in records
            if sources
        )
        for step in sorted({panel.layout.step for panel in panels}):
            log.note("grid", f"the time step is {timedelta(seconds=step)}")
        orders = {
            label: self._review(table, label, rows[label], steps[label], log) for label in steps
        }
        iterations = self.iterations or (1 if len(table) > LONG_RECORD else 2)
        return Prepared(
            table,
            stations,
            rows,
            steps,
            constants,
            panels,
            orders,
            deltas,
            iterations,
            self.max_gap,
        )

    def fit(self, table: Table, rng: Generator, log: Log) -> TableModel:
        """Draw one imputation's parameters.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableModel
            The model for one imputation.

        Raises
        ------
        DataError, OptionError
            As in ``prepare``.
        """
        return self.prepare(table, rng, log).fit(table, rng, log)

    def stand_in(self, reason: str, log: Log) -> Chained:
        """Chained equations for rows that are no series, unless an option rules them out.

        Parameters
        ----------
        reason
            Why the rows are no series.
        log
            Where the fallback is recorded, as a repair.

        Returns
        -------
        Chained
            An imputer with these ``iterations`` and ``delta``.

        Raises
        ------
        OptionError
            If ``max_gap`` or ``auxiliary`` was given.
        """
        for name, value in (("max_gap", self.max_gap), ("auxiliary", self.auxiliary)):
            if value is not None:
                raise OptionError(
                    f"{name} needs rows on a time grid, but {reason}. Give the data a regular "
                    f"DatetimeIndex, or leave {name} out."
                )
        log.repair("fallback", f"chained equations were used, which ignore time: {reason}")
        return Chained(iterations=self.iterations, delta=self.delta)

    def _deltas(self, table: Table) -> dict[int, float]:
        for column in table.columns:
            if column.levels is not None and column.name in (self.delta or {}):
                raise OptionError(
                    f"'timeseries' shifts numbers and directions, and {column.name!r} has levels. "
                    "Use 'chained' for a delta in log odds."
                )
        return check_deltas(table, Chained(delta=self.delta), range(len(table.columns)))

    def _review(
        self, table: Table, label: Hashable, rows: Ints, step: float, log: Log
    ) -> list[Pair]:
        """Warn of a station's scarce columns, and return the orders that its draws must keep."""
        assert table.time is not None
        rows, where = rows[np.argsort(table.time[rows], kind="stable")], findings.place_of(label)
        times, missing = seconds(table.time[rows]), table.missing[rows]
        for column, holes in zip(table.columns, table.unknown[rows].T, strict=True):
            filled = gap_lengths(times, holes, step) <= longest_gap(self.max_gap, step)
            findings.log_scarcity(log, column.name, where, times[~holes], times[holes][filled])
        stated = stated_pairs(table)
        learnt = find_orders(table.values[rows], table.columns) if self.constraints else []
        learnt = [(a, b) for a, b in learnt if missing[:, [a, b]].any() and (b, a) not in stated]
        for low, high in learnt:
            message = (
                f"is never above {table.columns[high].name!r}{where}, and the draws keep to that"
            )
            log.note("constraint", message, table.columns[low].name)
        return closure([*stated, *learnt])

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
