"""The ways in which columns spell a time, and the times that they come to."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import OptionError
from mipy.io.readers.netcdf.times import from_numbers
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.cells import Cells
from mipy.io.readers.tables.conventions import Clues
from mipy.io.readers.tables.times import dates
from mipy.io.readers.tables.times.names import bare
from mipy.io.readers.tables.times.shapes import month_named

#: The column that plays each role: "stamp", "digits", a part such as "year", "clock", or a count.
Spelling = Mapping[str, Any]

#: Counts from a fixed origin: the values that they take in our times, and their CF unit.
COUNTS = {
    "epoch seconds": (1e8, 4.2e9, "seconds since 1970-01-01"),
    "epoch milliseconds": (1e11, 4.2e12, "milliseconds since 1970-01-01"),
    "epoch microseconds": (1e14, 4.2e15, "microseconds since 1970-01-01"),
    "epoch nanoseconds": (1e17, 4.2e18, "nanoseconds since 1970-01-01"),
    "Julian days": (2.38e6, 2.49e6, "days since -4713-01-01 12:00"),
    "MATLAB day numbers": (6.6e5, 7.7e5, "days since 1970-01-01"),
    "modified Julian days": (1.5e4, 8.8e4, "days since 1858-11-17"),
}
_MATLAB_1970 = 719_529
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_NAT = np.datetime64("NaT", "us")


def numbers(column: pd.Series) -> Floats:
    """A column as floats. Of text such as "20240131:0600" or "0600 UTC", the digits count."""
    if column.dtype.kind in "fiu":
        values = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan)
    which, texts = pd.factorize(column)
    plain = [re.sub(r"(?<=\d)[-:_T ](?=\d)|\s*(UTC|GMT|Z|h)$", "", str(text)) for text in texts]
    values = numbers(pd.to_numeric(pd.Series([*plain, None]), errors="coerce").astype(float))
    return np.asarray(values[which])


def count_in(name: Hashable, values: Floats) -> str | None:
    """Which of the ``COUNTS`` the values can be. Modified Julian days need their name."""
    known = values[~np.isnan(values)]
    for count, (low, high, _) in COUNTS.items():
        if len(known) and low <= known.min() and known.max() <= high:
            named = count != "modified Julian days" or re.search(r"mjd|modified", bare(name))
            return count if named else None
    return None


def from_digits(values: Floats, name: Hashable = "") -> np.ndarray | None:
    """Times from YYYYMM, YYYYDDD, YYYYMMDD and its longer forms; None if they are not these."""
    known = values[~np.isnan(values)]
    if not len(known) or (known % 1 != 0).any() or not 0 < known.min() <= known.max() < 1e14:
        return None
    if re.match(r"(yy|aa|jj)mm(dd|jj|tt)", bare(name)):  # the name gives the year two digits
        scale = 10.0 ** (len(bare(name).split()[0]) - 2)
        values = values + scale * np.where(values // scale < 69, 2000, 1900)
        known = values[~np.isnan(values)]
    length = len(str(int(known.max())))
    if length not in (6, 7, 8, 10, 12, 14) or len(str(int(known.min()))) != length:
        return None
    year = values // 10.0 ** (length - 4)
    if length == 7:
        times = _calendar(year, 1, 1) + _days_into(year, values % 1000)
    else:
        fields = [values // 10.0**power % 100 for power in range(length - 6, -1, -2)]
        fields += [np.full(len(values), first) for first in (1, 1, 0, 0, 0)[len(fields) :]]
        month, day, hour, minute, second = fields
        clock = np.where((minute < 60) & (second < 61), hour * 3600 + minute * 60 + second, np.nan)
        times = _calendar(year, month, day) + _within_day(clock)
    return times if np.isnat(times).sum() - np.isnan(values).sum() <= 0.01 * len(known) else None


def _calendar(year: Any, month: Any, day: Any) -> np.ndarray:
    """Midnight of each date, and NaT where there is no such date."""
    year, month, day = np.broadcast_arrays(year, month, day)
    valid = (year > 1678) & (year < 2262) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (year % 1 == 0) & (month % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    times = months.astype("M8[us]") + _duration(np.where(valid, day - 1, np.nan) * 86400)
    return np.where(times.astype("M8[M]") == months, times, _NAT)


def _duration(seconds: Any) -> np.ndarray:
    ticks = np.rint(np.nan_to_num(seconds) * 1e3).astype(np.int64).astype("m8[ms]")
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "ms"), ticks)


def _within_day(seconds: Any) -> np.ndarray:
    """Hour 24 is the next midnight."""
    return _duration(np.where((seconds >= 0) & (seconds < 25 * 3600), seconds, np.nan))


def _days_into(year: Floats, day: Floats) -> np.ndarray:
    """The first of January is day 1, unless the record counts from 0. Its end may be day 366."""
    elapsed = day - (0 if np.nanmin(day, initial=1) < 1 else 1)
    longest = 365 + (year % 4 == 0)
    return _duration(
        _on_round_times(np.where((day >= 0) & (elapsed < longest + 1), elapsed, np.nan), 86400)
    )


def _on_round_times(values: Floats, unit: float) -> Floats:
    """Fractions of a day or an hour as seconds, without the error of their few decimals."""
    seconds, known = values * unit, values[~np.isnan(values)]
    places = next((n for n in range(9) if (np.round(known, n) == known).all()), 9)
    for tick in (3600, 600, 300, 60, 1):
        near = np.rint(seconds / tick) * tick
        slack = min(unit * 10.0**-places, tick / 8) if tick > 1 else 0.1
        if (np.abs(near - seconds)[~np.isnan(values)] <= slack).all():
            return np.asarray(near)
    return np.asarray(seconds)


def _decimal_years(values: Floats) -> np.ndarray:
    year = np.floor(values)
    twelfths = np.diff(np.unique(values[~np.isnan(values)])) * 12
    if len(twelfths) and abs(np.median(twelfths) - 1) < 0.1:  # monthly means
        return _calendar(year, np.floor((values - year) * 12 + 0.05).clip(0, 11) + 1, 1)
    length = (365 + (year % 4 == 0)) * 86400
    return np.asarray(_calendar(year, 1, 1) + _duration(np.rint((values - year) * length)))


def is_short(years: Floats) -> bool:
    """Whether the years have two digits."""
    known = years[~np.isnan(years)]
    return bool(len(known) and known.min() >= 0 and known.max() <= 99)


def _full_years(years: Floats) -> Floats:
    """Two-digit years run from 1969 to 2068, unless that would cut the record in two."""
    if not is_short(years):
        return years
    return years + 1900 + (0 if 68 in years and 69 in years else 100 * (years < 69))


def times_of(spelling: Spelling, piece: Piece, clues: Clues, request: Request) -> pd.DatetimeIndex:
    """Each row's time on the file's own clock, or NaT."""
    frame = piece.frame
    times = _dates(spelling, piece, request)
    if "clock" in spelling:
        times = times + _clock(frame[spelling["clock"]], piece, clues, request)
    elif "hour" in spelling:
        seconds = _on_round_times(numbers(frame[spelling["hour"]]), 3600)
        for part in spelling.keys() & {"minute", "second"}:
            values = numbers(frame[spelling[part]])
            seconds = seconds + np.where(values <= 60, values, np.nan) * _SECONDS[part]
        times = times + _within_day(seconds)
    return pd.DatetimeIndex(times, name="time").as_unit("us")


def _dates(spelling: Spelling, piece: Piece, request: Request) -> np.ndarray:
    role, name = next(iter(spelling.items()))
    column, where = piece.frame[name], f"Column {name!r} of {piece.name}"
    if role == "stamp":
        return _stamps(column, where, piece, request)
    values = numbers(column)
    if role in COUNTS:
        shift = _MATLAB_1970 if role == "MATLAB day numbers" else 0
        if "days" in COUNTS[role][2]:
            values = _on_round_times(values - shift, 86400) / 86400
        return from_numbers(values, COUNTS[role][2], where)
    if role == "digits":
        times = from_digits(values, name)
        return np.full(len(values), _NAT) if times is None else times
    if role == "decimal year":
        return _decimal_years(values)
    year = _full_years(values)
    if "day_of_year" in spelling:
        day = numbers(piece.frame[spelling["day_of_year"]])
        # Beside a clock, the fraction of a day only repeats it.
        day = np.floor(day) if spelling.keys() & {"hour", "clock"} else day
        return np.asarray(_calendar(year, 1, 1) + _days_into(year, day))
    day_of_month = numbers(piece.frame[spelling["day"]]) if "day" in spelling else 1
    return _calendar(year, _months(piece.frame[spelling["month"]]), day_of_month)


def _months(column: pd.Series) -> Floats:
    values = numbers(column)
    if column.dtype.kind == "O" and np.isnan(values).all():
        return np.asarray(column.map(month_named, na_action="ignore").astype(float))
    return values


def _stamps(column: pd.Series, where: str, piece: Piece, request: Request) -> np.ndarray:
    if column.dtype.kind == "M":
        return np.asarray(pd.to_datetime(column, utc=True).dt.tz_convert(None).dt.as_unit("us"))
    if " since " in (unit := piece.units.get(column.name, "")):
        return from_numbers(column.to_numpy(float), unit, where)
    if column.dtype.kind == "O":
        return dates.parse(_cells(column, "", piece), request, request.date_format)
    raise OptionError(
        f"{where} holds numbers such as {column.iloc[0]}, not dates. Pass date_format= "
        "(--date-format), such as '%Y' or 'excel', or put a unit such as 'seconds since "
        "1970-01-01' under its name."
    )


def _clock(column: pd.Series, piece: Piece, clues: Clues, request: Request) -> np.ndarray:
    """The time of day, from "6:30", 630 or 63000, or from hours."""
    if column.dtype.kind == "O" and any(":" in str(cell) for cell in column.dropna().iloc[:20]):
        stamps = dates.parse(_cells(column, "2000-01-01 ", piece), request)
        return np.asarray(stamps - np.datetime64("2000-01-01"))
    values = numbers(column)
    largest = np.nanmax(values, initial=0)
    if largest <= 24 and not (column.name in clues.padded or re.search("hh ?m", bare(column.name))):
        return _within_day(_on_round_times(values, 3600))
    second, values = (values % 100, values // 100) if largest > 2459 else (0, values)
    clock = values // 100 * 3600 + values % 100 * 60 + second
    return _within_day(np.where((values % 100 < 60) & (second < 60), clock, np.nan))


def _cells(column: pd.Series, before: str, piece: Piece) -> Cells:
    def place(row: int) -> str:
        return f"record {row + 1} of {piece.name}"

    which, texts = pd.factorize(column)
    spelled = np.array([*(f"{before}{text}" for text in texts), ""], object)
    return Cells.of(column.name, spelled[which], [], place)
