"""From what users pass, a DataFrame or an MI object, to plain arrays."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.errors import DataError, OptionError, unknown
from mipy.io import as_frame
from mipy.table import LEVEL_KINDS, Kind, Record, Table, period_of, resolve_kinds
from mipy.table.kinds import as_floats, holds_numbers
from mipy.table.stations import find_stations
from mipy.table.times import as_times, row_times


def record_of(mi: Any) -> Record:
    """The record behind an MI object."""
    record = mi if isinstance(mi, pd.DataFrame) else getattr(mi, "record", mi)
    if not isinstance(record, Record):
        raise OptionError(
            f"This needs imputations, and got {type(mi).__name__}. Pass what mipy.impute returns."
        )
    record.check_same_rows("This")
    return record


def any_record(data: Any, kinds: Mapping[Any, Kind] | None = None) -> Record:
    """An MI object's record, or a table as a record with no imputations. Nothing is copied."""
    found = getattr(data, "record", data)
    if isinstance(found, Record):
        if kinds:
            raise OptionError("Imputations know their kinds. Pass kinds= with mi.data instead.")
        found.check_same_rows("This")
        return found
    frame = as_frame(data)
    if 0 in frame.shape:
        raise DataError(f"There is nothing to look at: the data have shape {frame.shape}.")
    return Record(frame, 0, {}, resolve_kinds(frame, kinds), "")


def units_of(record: Record) -> Mapping[Hashable, str]:
    """The columns' units, as far as they are known."""
    implied = {name: kind for name, kind in record.kinds.items() if kind in ("degrees", "radians")}
    return {**implied, **record.data.attrs.get("units", {})}


def position_of(record: Record, name: Hashable) -> int:
    """Where a column stands."""
    if not isinstance(name, Hashable) or name not in record.kinds:
        raise unknown("column", name, record.data.columns)
    return list(record.data.columns).index(name)


def named(record: Record, columns: Any) -> list[Hashable]:
    """One name or several, as a checked list."""
    one = not isinstance(columns, Iterable) or isinstance(columns, str)
    one = one or (isinstance(columns, tuple) and columns in record.kinds)
    names = [columns] if one else list(columns)
    for name in names:
        position_of(record, name)
    if not names:
        raise OptionError("The list of columns is empty. Name at least one, or leave it out.")
    return list(dict.fromkeys(names))


def imputed_names(record: Record) -> list[Hashable]:
    """The columns that have imputed cells, in the data's order."""
    return [record.data.columns[position] for position in sorted(record.cells)]


@dataclass(frozen=True, eq=False)
class Variable:
    """One column as floats: numbers and directions in their own unit, and levels as codes.

    Attributes
    ----------
    values
        For every row, NaN where missing.
    rows, draws
        The imputed rows, and their values as imputations × rows.
    """

    name: Hashable
    values: Floats
    rows: Ints
    draws: Floats
    period: float | None
    levels: pd.Index | None

    @classmethod
    def of(cls, record: Record, name: Hashable) -> "Variable":
        """Take a column out of a record."""
        position = position_of(record, name)
        column, cells = pd.Series(record.data.iloc[:, position].array), record.cells.get(position)
        count, rows = len(column), np.arange(0) if cells is None else cells.rows
        if cells is not None:
            column = pd.concat([column, pd.Series(cells.values)], ignore_index=True)
        levels = None
        if record.kinds[name] in LEVEL_KINDS or not holds_numbers(column):
            try:
                codes, levels = pd.factorize(column, sort=True)
            except TypeError:  # cells that have no order, or cannot be hashed
                codes, levels = pd.factorize(column.map(str, na_action="ignore"), sort=True)
            values = np.where(codes < 0, np.nan, codes)
        else:
            values = as_floats(column)
        if np.isinf(values).any():
            raise DataError(f"Column {name!r} has infinite values. Correct them or make them NaN.")
        draws = values[count:].reshape(record.m, len(rows))
        return cls(name, values[:count], rows, draws, period_of(record.kinds[name]), levels)

    @property
    def observed(self) -> Floats:
        """The values that are not missing."""
        return self.values[~np.isnan(self.values)]

    @property
    def varies(self) -> bool:
        """Whether two different values were observed."""
        seen = self.observed
        return len(seen) > 0 and bool(seen.min() < seen.max())

    def radians(self, values: Floats) -> Floats:
        """Directions of this column on [0, 2π)."""
        assert self.period is not None
        return values % self.period * (math.tau / self.period)


@dataclass(frozen=True, eq=False)
class Order:
    """The order in which rows follow one another.

    Attributes
    ----------
    time
        Each row's UTC time, or None if the rows are not indexed by time.
    station
        The column or index level that tells stacked records apart, if any does.
    records
        Each station's rows in order of time. Without times, all rows as they stand.
    """

    time: np.ndarray | None
    station: Hashable
    records: Mapping[Hashable, Ints]

    @classmethod
    def of(cls, record: Record) -> "Order":
        """Find the times and the stations, as the time-series imputer does."""
        frame, name = record.data, record.settings.get("time")
        time = row_times(frame.index)
        if name in frame.columns or (name is not None and name in frame.index.names):
            time = as_times(
                frame[name] if name in frame else frame.index.get_level_values(name), name
            )
        if time is None or np.isnat(time).mean() > 0.5 or np.nanmin(time) == np.nanmax(time):
            return cls(None, None, {None: np.arange(len(frame))})
        cells = {name: column.array for name, column in frame.items()}
        table = Table(np.empty((len(frame), 0)), (), time, cells, frame.index)
        stations = find_stations(table)
        records = {
            label: rows[np.argsort(time[rows], kind="stable")]
            for label, rows in stations.rows(table).items()
        }
        return cls(time, stations.name, records)

    def rows(self, station: Hashable = None) -> Ints:
        """One station's rows, or those of all, station after station."""
        if station is None:
            return np.concatenate(list(self.records.values()))
        if station not in self.records:
            raise unknown("station", station, [name for name in self.records if name is not None])
        return self.records[station]
