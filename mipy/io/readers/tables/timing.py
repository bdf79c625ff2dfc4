"""Whether a table is a time series, and which of its columns tell the time and the station."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, OptionError, listing, unknown, warn
from mipy.io.readers.netcdf.times import from_numbers
from mipy.io.readers.request import Piece, Request, as_list
from mipy.io.readers.tables import dates
from mipy.io.readers.tables.cells import Cells
from mipy.table.names import words
from mipy.table.stations import STATION, named_as_station

_TIME = re.compile(
    r"((obs|observation|sample|valid|utc) )?(date ?time|time ?stamp|date|time|day|datum|zeit|fecha|"
    r"time hour)( (utc|gmt))?"
)
_PARTS = {
    "year": "year|yyyy|yy|yr",
    "month": "month|mo|mon",
    "day": "day|dd|dy",
    "hour": "hour|hh|hr",
    "minute": "minute|min|mn",
    "second": "second|sec|ss",
}
#: In a time series, at least this share of the rows has a time (and station) of its own.
_DISTINCT = 0.9
#: A spreadsheet's numbers for the days from 1950 to 2064.
_SERIALS = (18_264, 60_000)


def _bare(name: Hashable) -> str:
    return words(re.sub(r"\s*[(\[].*[)\]]$", "", str(name)))


def named_as_time(name: Hashable) -> bool:
    """Whether a name says no more than "the time of this row"."""
    return bool(_TIME.fullmatch(_bare(name)))


def index_by_time(piece: Piece, request: Request) -> None:
    """Move the time into the index, if the caller asks or the rows are a series."""
    frame, stated = piece.frame, request.time not in (None, True)
    if request.time is False:
        return
    used = _stated(frame, request) if stated else _guess(piece)
    if not used:
        _warn_of_serials(piece)
        return
    times = _times(piece, used, request)
    station = next((n for n in frame.columns if n == STATION), None) or next(
        (n for n in frame.columns if named_as_station(_bare(n))), None
    )
    if not stated and not _is_series(frame, times, station, used):
        if named_as_time(used[0]):
            piece.notes.append(
                f"{listing(used)} is not the index: its times repeat, or have no order"
            )
        return
    if len(used) >= 3 and _is_short(frame[used[0]]) and times.notna().any():
        warn(
            f"Column {used[0]!r} of {piece.name} has two-digit years, which were read as "
            f"{times.min().year} to {times.max().year}. If that is wrong, write them in full.",
            DataWarning,
        )
    undated = np.asarray(times.isna())
    if undated.any():
        warn(f"In {piece.name}, {undated.sum():,} rows with no time were left out.", DataWarning)
    if not isinstance(frame.index, pd.RangeIndex) and frame.index.dtype.kind not in "iM":
        frame = frame.reset_index(names=frame.index.name or "row")
    frame = frame.drop(columns=used).set_axis(times)[~undated]
    if station is not None and frame[station].notna().all() and ".imp" not in frame.columns:
        frame = frame.rename(columns={station: STATION})
    elif station == STATION and ".imp" not in frame.columns:
        raise FileError(
            f"In {piece.name}, the row of {frame.index[frame[station].isna()][0]} has no station. "
            "Fill in that column, or pass time=False (--no-time) to read a plain table."
        )
    piece.frame = frame


def _warn_of_serials(piece: Piece) -> None:
    for name, column in piece.frame.items():
        numbers = named_as_time(name) and column.dtype.kind in "fi" and column.notna().any()
        if numbers and column.dropna().between(*_SERIALS).all():
            warn(
                f"Column {name!r} of {piece.name} was read as numbers. If these are a "
                "spreadsheet's day numbers, pass date_format='excel' (--date-format excel).",
                DataWarning,
            )


def _stated(frame: pd.DataFrame, request: Request) -> list[Any]:
    used = as_list(request.time) or []
    for name in used:
        if name not in frame.columns:
            raise unknown("column in time", name, frame.columns)
    return used


def _guess(piece: Piece) -> list[Any]:
    frame = piece.frame
    stamps = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "M" or (dtype.kind in "fi" and " since " in piece.units.get(name, ""))
    ]
    if stamps:
        chosen = min(stamps, key=lambda name: not named_as_time(name))
        clocks = [name for name in frame.columns if _holds_clock(frame[name], name)]
        daily = frame[chosen].dtype.kind == "M" and _is_midnight(frame[chosen])
        return [chosen, *clocks[:daily]]
    parts = _calendar_parts(frame)
    return list(parts.values()) if {"year", "month", "day"} <= set(parts) else []


def _is_midnight(column: pd.Series) -> bool:
    return bool((column.dropna() == column.dropna().dt.normalize()).all())


def _holds_clock(column: pd.Series, name: Hashable) -> bool:
    if column.dtype.kind in "iu":
        return bool(re.fullmatch(_PARTS["hour"], _bare(name)) and column.between(0, 24).all())
    sample = column.dropna().iloc[:20]
    clocks = column.dtype.kind == "O" and all(dates.is_clock(str(cell)) for cell in sample)
    return bool(clocks and len(sample) and re.search(r"time|hour|heure|zeit|hora|utc", _bare(name)))


def _calendar_parts(frame: pd.DataFrame) -> dict[str, Any]:
    parts = {}
    for name in frame.columns[[dtype.kind in "iu" for dtype in frame.dtypes]]:
        spelled = {"MM": "month", "mm": "minute" if "month" in parts else "month"}.get(name)
        for part, pattern in _PARTS.items():
            if part not in parts and re.fullmatch(pattern, spelled or _bare(name)):
                parts[part] = name
    # Minutes without hours are some other quantity, such as a minimum.
    return {part: parts[part] for part in list(_PARTS)[: _leading(parts)]}


def _leading(parts: dict[str, Any]) -> int:
    return next((n for n, part in enumerate(_PARTS) if part not in parts), len(_PARTS))


def _times(piece: Piece, used: list[Any], request: Request) -> pd.DatetimeIndex:
    frame, first = piece.frame, piece.frame[used[0]]
    where = f"Column {used[0]!r} of {piece.name}"
    if len(used) >= 3:
        parts = frame[used[:6]].set_axis(list(_PARTS)[: len(used)], axis=1)
        parts = parts.apply(pd.to_numeric, errors="coerce")
        stamps = pd.to_datetime(parts.assign(year=_full_years(parts["year"])), errors="coerce")
    elif first.dtype.kind == "M":
        stamps = pd.to_datetime(first, utc=True).dt.tz_convert(None)
    elif " since " in piece.units.get(used[0], ""):
        stamps = from_numbers(first.to_numpy(float), piece.units[used[0]], where)
    elif first.dtype.kind == "O":
        stamps = dates.parse(
            _cells(first.astype(object).fillna(""), piece), request, request.date_format
        )
    else:
        raise OptionError(
            f"{where} holds numbers such as {first.iloc[0]}, not dates. Pass date_format= "
            "(--date-format), such as '%Y' or 'excel', or put a unit such as 'seconds since "
            "1970-01-01' under its name."
        )
    times = pd.DatetimeIndex(stamps, name="time").as_unit("us")
    if len(used) != 2:
        return times
    clock = frame[used[1]]
    if clock.dtype.kind in "fiu":
        if clock.max() > 24:
            return times + pd.to_timedelta((clock // 100 * 60 + clock % 100).to_numpy(), "min")
        return times + pd.to_timedelta(clock.to_numpy(), "h")
    joined = ("2000-01-01 " + clock.astype(object).map(str, na_action="ignore")).fillna("")
    return times + (dates.parse(_cells(joined, piece), request) - np.datetime64("2000-01-01"))


def _is_short(years: pd.Series) -> bool:
    known = pd.to_numeric(years, errors="coerce").dropna()
    return bool(len(known) and known.between(0, 99).all())


def _full_years(years: pd.Series) -> pd.Series:
    """Two-digit years run from 1969 to 2068, unless that would cut the record in two."""
    if not _is_short(years):
        return years
    years = years.astype(float)
    return years + 1900 + (0 if {68, 69} <= set(years) else 100 * (years < 69))


def _cells(column: pd.Series, piece: Piece) -> Cells:
    def place(row: int) -> str:
        return f"record {row + 1} of {piece.name}"

    return Cells.of(column.name, column.map(str).to_numpy(object), [], place)


def _is_series(frame: pd.DataFrame, times: pd.DatetimeIndex, station: Any, used: list[Any]) -> bool:
    """A series has distinct times that are evenly spaced, or are named as time and in order."""
    if ".imp" in frame.columns:
        return used == ["time"] and not times.hasnans
    keys = pd.DataFrame({"time": times, "at": 0 if station is None else frame[station].array})
    keys = keys[keys["time"].notna()]
    repeats = keys.duplicated().sum() + len(frame) - len(keys)
    if len(keys) == 0 or repeats > max((1 - _DISTINCT) * len(frame), len(frame) > 4):
        return False
    named = named_as_time(used[0]) or len(used) > 1 or frame[used[0]].dtype.kind != "M"
    forward = keys.groupby("at")["time"].diff().dropna() >= pd.Timedelta(0)
    in_order = len(forward) < 3 or not 0.2 < forward.mean() < 0.8
    steps = keys.sort_values("time").groupby("at")["time"].diff().dropna()
    regular = len(steps) > 1 and steps.value_counts().iloc[0] > len(steps) / 2
    return bool(regular or (named and in_order))
