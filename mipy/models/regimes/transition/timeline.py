"""Rows as steps of Markov chains: one chain a station, with a step for each absent record."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError, OptionError
from mipy.table import Table
from mipy.table.stations import MOST_REPEATS, station_codes
from mipy.table.times import duration, grid_step, row_times, usual_step

#: After this many steps without a row, a chain has forgotten its state and starts anew.
LONGEST_ABSENCE = 2000
#: A timeline may have this many steps for each row, beyond one longest absence.
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each row's step, and the steps that start a chain. Rows at one time share a step."""

    slots: Ints
    starts: Bools

    @classmethod
    def unbroken(cls, length: int) -> "Timeline":
        """One chain with a row at every step."""
        return cls(np.arange(length), np.arange(length) == 0)


@dataclass(frozen=True)
class Clock:
    """How to tell a row's time and station.

    Attributes
    ----------
    time, station
        Names of columns or index levels. By default, the time index or else the order of the rows;
        and "station", or the levels of the index beside the time.
    step
        The time from one step to the next, in seconds if ``dated``.
    """

    time: Hashable = None
    station: Hashable = None
    step: float = 1.0
    dated: bool = False

    @classmethod
    def of(cls, table: Table, time: Hashable, station: Hashable, freq: Any) -> "Clock":
        """Find the step, unless ``freq`` gives it."""
        clock = cls(time, station)
        times, dated = clock.times(table)
        intervals = _intervals(times, clock.stations(table))[1]
        intervals = intervals[np.isfinite(intervals)]
        if len(intervals) and (intervals == 0).mean() > MOST_REPEATS:
            raise DataError(
                "Times repeat, as if several records were stacked. Name the column that tells "
                "them apart with station=, or drop the repeated rows."
            )
        if not len(intervals):
            raise DataError(
                "No two rows follow each other in time at one station. Check time= and station=, "
                "or use the latent-class model (the method 'mixture'), which needs no order."
            )
        if freq is not None:
            if dated != isinstance(freq, str | timedelta | np.timedelta64):
                wanted = (
                    "a duration such as 'h'" if dated else "a number, as the rows have no dates"
                )
                raise OptionError(f"freq must be {wanted}; got {freq!r}.")
            return replace(clock, step=step_length(freq), dated=dated)
        return replace(clock, step=grid_step(intervals) or usual_step(intervals), dated=dated)

    @property
    def freq(self) -> Any:
        """The step as a duration, or as a number where the rows have no dates."""
        return pd.Timedelta(seconds=self.step).round("us") if self.dated else self.step

    def lay(self, table: Table) -> Timeline:
        """Place a table's rows. One without a time or a station is a chain of its own."""
        times, dated = self.times(table)
        if dated != self.dated:
            raise DataError("These rows are not timed as the fitted ones were. Index them alike.")
        order, intervals = _intervals(times, self.stations(table))
        ratios = intervals / self.step
        broken = ~(ratios <= LONGEST_ABSENCE)
        ratios[broken] = 1
        # Intervals shorter than a step accumulate until they make one.
        brief = ratios < 0.75
        whole = np.floor(np.cumsum(np.where(brief, ratios, 0)) + 1e-6)
        moves = np.where(brief, np.diff(whole, prepend=0), np.rint(ratios)).astype(np.intp)
        # In a very sparse record the longest absences are cut, to keep memory linear in the rows.
        by_length = np.argsort(moves, kind="stable")
        budget = _MOST_STEPS * len(table) + LONGEST_ABSENCE
        broken[by_length[np.cumsum(moves[by_length]) > budget]] = True
        moves[broken] = 1
        slots = np.empty(len(table), np.intp)
        slots[order] = np.r_[0, np.cumsum(moves)]
        starts = np.zeros(slots.max() + 1, bool)
        starts[slots[order][np.r_[True, broken]]] = True
        return Timeline(slots, starts)

    def stations(self, table: Table) -> Ints:
        """A code for each row's station, and −1 where it is not known."""
        return station_codes(table, self.station, self.time)

    def times(self, table: Table) -> tuple[Floats, bool]:
        """Each row's time, NaN if it has none, and whether that is in seconds."""
        stamps = table.time
        if self.time is not None:
            labels = pd.Index(table.labels(self.time, "time"))
            if types.is_numeric_dtype(labels.dtype):
                return labels.to_numpy(float, na_value=np.nan), False
            if (stamps := row_times(labels)) is None:
                raise DataError(
                    f"time={self.time!r} must hold dates or numbers, and holds {labels.dtype}. "
                    "Convert it with pandas.to_datetime."
                )
        elif stamps is None:
            dates = [cells for cells in table.aside.values() if cells.dtype.kind == "M"]
            stamps = row_times(pd.Index(dates[0])) if len(dates) == 1 else None
        if stamps is None:
            stations = pd.Series(self.stations(table))
            return stations.groupby(stations).cumcount().to_numpy(float), False
        index = pd.DatetimeIndex(stamps)
        return (index - index.min()).total_seconds().to_numpy(), True


def step_length(freq: Any) -> float:
    """``freq`` in seconds if it is a duration, and as it is if it is a number."""
    number = isinstance(freq, Real) and not isinstance(freq, bool | np.timedelta64)
    length = float(freq) if number else duration(freq)
    if not 0 < length < np.inf:
        raise OptionError(
            "freq must be a positive duration such as 'h', '10min' or '30D', or a number; "
            f"got {freq!r}."
        )
    return length


def _intervals(times: Floats, stations: Ints) -> tuple[Ints, Floats]:
    """The rows in order of station and time, and the intervals between them: NaN across chains."""
    order = np.lexsort((times, stations))
    same = (np.diff(stations[order]) == 0) & (stations[order][1:] >= 0)
    return order, np.where(same, np.diff(times[order]), np.nan)
