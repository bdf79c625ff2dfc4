"""Which rows form one station's record, where several are stacked in a table."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.errors import DataError
from mipy.table.encoded import Table
from mipy.table.names import words
from mipy.table.patterns import positions_by_code

#: More repeated times than this share mean that several records are stacked.
MOST_REPEATS = 0.2
#: The column in which ``read`` names each row's station.
STATION = "station"
_NAMES = re.compile(r"(stations?|stn|site|buoy|platform) ?(id|name|code|no|number)?")


def named_as_station(name: object) -> bool:
    """Whether a name says no more than "the station of this row"."""
    return bool(_NAMES.fullmatch(words(name)))


@dataclass(frozen=True)
class Stations:
    """The column or index level that tells stacked records apart, or None for one record."""

    name: Hashable = None

    def rows(self, table: Table) -> dict[Hashable, Ints]:
        """Each station's rows. Those without a time or a station are in none."""
        if table.time is None:
            return {}
        timed = np.flatnonzero(~np.isnat(table.time))
        if self.name is None:
            return {None: timed} if len(timed) else {}
        codes, labels = pd.factorize(_labels(table, self.name)[timed])
        parts = positions_by_code(codes + 1)[1:]
        return dict(zip(labels.tolist(), map(timed.take, parts), strict=True))


def find_stations(table: Table) -> Stations:
    """Look for a column that is called a station, or that explains why times repeat."""
    assert table.time is not None
    times = pd.factorize(table.time, use_na_sentinel=False)[0]
    stacked = repeated_share(times[~np.isnat(table.time)]) > MOST_REPEATS
    found = []
    levels = [] if table.index is None else _label_levels(table.index)
    for name in [*levels, *table.aside, *(column.name for column in table.columns)]:
        named = named_as_station(name)
        if not (named or stacked):
            continue
        try:
            codes, labels = pd.factorize(_labels(table, name))
        except TypeError:  # cells such as lists, which label nothing
            continue
        if len(labels) < 2 or (codes < 0).mean() > (0.2 if named else 0):
            continue
        repeats = repeated_share(times * (len(labels) + 1) + codes)
        # Any finely divided measurement makes times unique; a label does so with few values.
        sparing = len(labels) <= 3 * np.bincount(times).max()
        if repeats <= MOST_REPEATS if named else repeats <= 0.02 and sparing:
            found.append((not named, len(labels), name))
    return Stations(min(found, key=lambda each: each[:2])[2] if found else None)


def station_codes(table: Table, name: Hashable = None, time: Hashable = None) -> Ints:
    """A code for each row's station, and −1 where it is not known.

    Without a ``name``, that is the station column, the index levels beside the ``time``, or
    whatever ``find_stations`` finds.
    """
    index = pd.RangeIndex(len(table)) if table.index is None else table.index
    if name is not None or STATION in table.aside or STATION in index.names:
        return pd.factorize(pd.Index(table.labels(STATION if name is None else name, "station")))[0]
    levels = [labels for level, labels in _label_levels(index).items() if level != time]
    if 0 < len(levels) < index.nlevels:
        return pd.MultiIndex.from_arrays(levels).factorize()[0]
    if table.time is not None and (found := find_stations(table).name) is not None:
        return pd.factorize(_labels(table, found))[0]
    return np.zeros(len(table), np.intp)


def _label_levels(index: pd.Index) -> dict[Hashable, pd.Index]:
    """The index levels that are not times, by name."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    return {
        f"level_{number}" if level.name is None else level.name: level
        for number, level in enumerate(levels)
        if not isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)
    }


def _labels(table: Table, name: Hashable) -> np.ndarray:
    if table.index is not None and name in (levels := _label_levels(table.index)):
        return np.asarray(levels[name], object)
    if name not in table.aside and all(column.name != name for column in table.columns):
        raise DataError(f"The rows lack {name!r}, which names each one's station. Add it.")
    place = table.find(name, "stations")
    if place is None:
        return np.asarray(table.aside[name], object)
    codes, labels = table.values[:, place], np.full(len(table), None, object)
    known = ~np.isnan(codes)
    labels[known] = table.columns[place].in_own_unit(codes[known])
    return labels


def repeated_share(keys: np.ndarray) -> float:
    """The share of the keys that repeat an earlier one."""
    return 1 - len(pd.unique(keys)) / len(keys) if len(keys) else 0.0
