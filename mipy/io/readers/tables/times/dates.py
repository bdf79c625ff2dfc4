"""Dates and clock times, as people and programs spell them."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, OptionError, warn
from mipy.io.readers.netcdf.times import from_numbers
from mipy.io.readers.request import Request
from mipy.io.readers.tables.cells import Cells
from mipy.io.readers.tables.times import zones
from mipy.io.readers.tables.times.shapes import (
    CLOCK,
    ISO,
    ZONE,
    Fields,
    fields_of,
    is_date,
    month_named,
)

_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_MONTHLY = {
    r"(0[1-9]|1[0-2])(?P<mark>\.)(1[89]|20)\d\d": "%m{}%Y",
    r"(0?[1-9]|1[0-2])(?P<mark>[-/])(1[89]|20)\d\d": "%m{}%Y",
    r"(1[89]|20)\d\d(?P<mark>/)(0?[1-9]|1[0-2])": "%Y{}%m",
}
_SAMPLE = 50


def states_zone(texts: Iterable[object], request: Request) -> bool:
    """Whether stamps end in an offset, or in a zone's name that the caller does not overrule."""
    ends = (re.search(rf"(?:{CLOCK}|T\d+)\s*({ZONE})$", str(text)) for text in texts)
    return any(end and not _overruled(end[1], request) for end in ends)


def _overruled(zone: str, request: Request) -> bool:
    return bool(request.timezone) and zone.isalpha() and zone not in ("Z", "UTC", "GMT")


def holds_dates(cells: Cells) -> bool:
    """Whether most of a column's cells look like dates."""
    sample = cells.texts[cells.filled][:_SAMPLE]
    return sum(map(is_date, sample)) > 0.7 * len(sample)


def compact_format(cells: Cells) -> str | None:
    """The format of stamps such as 20240131, if the column holds those."""
    texts = cells.texts[cells.filled]
    if not len(texts) or not all(re.fullmatch(r"(1[89]|20)\d+", text) for text in texts):
        return None
    form = _COMPACT.get(len(texts[0]))
    valid = form and pd.to_datetime(texts, format=form, errors="coerce").notna().all()
    return form if valid else None


def monthly_format(cells: Cells) -> str | None:
    """The format of months such as 01.2024 or 2024/1, if the column holds those."""
    texts = cells.texts[cells.filled]
    for pattern, form in _MONTHLY.items():
        if len(texts) > 1 and (first := re.fullmatch(pattern, texts[0])):
            whole = all(re.fullmatch(pattern, text) for text in texts)
            return form.format(first["mark"]) if whole else None
    return None


def parse(cells: Cells, request: Request, form: str | None = None) -> np.ndarray:
    """Each row's naive UTC time. ``form`` is a ``strptime`` format or "excel", if known."""
    if form == "excel":
        days = np.array(cells.convert("continuous", request.decimal or cells.mark)[0], float)
        return from_numbers(days, "days since 1899-12-30", f"Column {cells.name!r}")
    texts = np.where(cells.filled, cells.texts, np.array(None))
    year_first = all(text[:4].isdigit() for text in texts[cells.filled])
    try:
        stamps = _convert(texts, form or "ISO8601") if form or year_first else None
    except (ValueError, re.error) as error:
        raise OptionError(f"date_format is not a strptime format: {error}.") from error
    if stamps is None or (form is None and (np.isnat(stamps) & cells.filled).any()):
        stamps = _by_halves(cells, request)
    if stamps is None:
        stamps = _convert(_as_iso(cells, request), "ISO8601")
    if (wrong := np.isnat(stamps) & cells.filled).any():
        raise cells.refuse(
            int(wrong.argmax()),
            "which is not a date like the others. Correct it, name it in na_values= "
            "(--na-value), or pass date_format= (--date-format).",
        )
    return stamps[cells.which]


def _by_halves(cells: Cells, request: Request) -> np.ndarray | None:
    """A long record's stamps, from its few distinct dates and clocks; None if any is unusual."""
    if len(cells.texts) < 1000 or not cells.filled.all():
        return None
    days, _, clocks = zip(*(text.rpartition(" ") for text in cells.texts.tolist()), strict=True)
    clock_of, distinct = pd.factorize(np.array(clocks, object))
    if not all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?", text) for text in distinct):
        return None
    try:
        midnights = parse(Cells.of(cells.name, np.array(days, object), [], cells.place), request)
    except FileError:  # the whole stamps may settle the matter, or else give the right line
        return None
    times = _convert([f"1970-01-01{_iso_clock(text, '')}" for text in distinct], "ISO8601")
    stamps = midnights + (times - np.datetime64("1970-01-01"))[clock_of]
    return None if np.isnat(stamps).any() else np.asarray(stamps)


def _convert(texts: Sequence[str | None] | np.ndarray, form: str) -> np.ndarray:
    stamps = pd.to_datetime(pd.Index(texts, dtype=object), format=form, errors="coerce", utc=True)
    return np.asarray(stamps.tz_convert(None).to_numpy("M8[us]"))


def _as_iso(cells: Cells, request: Request) -> list[str | None]:
    split = [fields_of(text) for text in cells.texts]
    return _in_order(cells, split, _day_comes_first(cells, split, request), request)


def _in_order(
    cells: Cells, split: list[Fields | None], dayfirst: bool, request: Request
) -> list[str | None]:
    texts: list[str | None] = []
    offsets: dict[str, str] = {}
    for place, fields in enumerate(split):
        if fields is None:
            texts.append(cells.texts[place] if ISO.fullmatch(cells.texts[place]) else None)
            continue
        (first, second, third), _, clock, zone = fields
        if len(first) == 4 and first.isdigit():
            year, month, day = first, second, third
        elif first.isdigit() and (dayfirst or not second.isdigit()):
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
        number = int(month) if month.isdigit() else month_named(month)
        # Two-digit years run from 1969 to 2068, as in POSIX.
        full = int(year) + (len(year) == 2) * (1900 if int(year) >= 69 else 2000)
        if zone.isalpha() and zone not in offsets:
            offsets[zone] = "" if _overruled(zone, request) else _offset(zone, cells, place)
        texts.append(_with_clock(f"{full}-{number:02}-{day:0>2}", clock, offsets.get(zone, zone)))
    if len(offsets) == 1 and (zone := next(iter(offsets))) in zones.AMBIGUOUS and offsets[zone]:
        warn(
            f"In column {cells.name!r}, {zone} was taken to mean UTC{offsets[zone]}. If that is "
            "wrong, give the zone, such as timezone='UTC+08:00' (--timezone UTC+08:00).",
            DataWarning,
        )
    return texts


def _offset(name: str, cells: Cells, place: int) -> str:
    """A zone's abbreviation as an offset such as -05:00."""
    zone = zones.zone_named(name)
    if zone is None or (shift := zone.utcoffset(None)) is None:
        raise cells.refuse(
            place,
            f"and {name} names no time zone that mipy knows. Give the zone, such as "
            "timezone='UTC-05:00' (--timezone UTC-05:00).",
        )
    minutes = round(shift.total_seconds() / 60)
    offset = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    cells.notes += [f"{name} in {cells.name!r} was read as UTC{offset}"] * bool(minutes)
    return offset


def _with_clock(date: str, clock: str, zone: str) -> str:
    time = _iso_clock(clock, zone) if clock else ""
    if time.startswith("T24"):
        day = pd.to_datetime(date, format="ISO8601", errors="coerce")
        return date if day is pd.NaT else f"{day + pd.Timedelta(days=1):%Y-%m-%d}T00{time[3:]}"
    return date + time


@functools.lru_cache(maxsize=2048)
def _iso_clock(clock: str, zone: str) -> str:
    hour, rest = re.sub(r"\s*[AaPp].*", "", clock).replace(",", ".").split(":", 1)
    hours = int(hour)
    if half := re.search(r"[AaPp]", clock):
        hours = hours % 12 + 12 * (half[0] in "Pp")
    offset = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    shift = f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}" if offset else ""
    return f"T{hours:02}:{rest}{shift}"


def _evenly_spaced_order(cells: Cells, split: list[Fields | None], request: Request) -> bool | None:
    """Whether the day comes first, if the record runs on at each new date in one order only."""
    breaks, plain = {}, replace(request, timezone="UTC")
    for dayfirst in (True, False):
        times = _convert(_in_order(cells, split, dayfirst, plain), "ISO8601")
        times = times[~np.isnat(times)]
        steps = np.abs(np.diff(times).astype(float))
        new_date = np.diff(times.astype("M8[D]")).astype(int) != 0
        if len(steps) < 5 or not new_date.any():
            return None
        breaks[dayfirst] = float((steps[new_date] > 3 * np.median(steps)).mean())
    best = min(breaks, key=breaks.__getitem__)
    return (
        best
        if breaks[best] == 0 < breaks[not best] or breaks[not best] > 0.9 > 3 * breaks[best]
        else None
    )


def _day_comes_first(cells: Cells, split: list[Fields | None], request: Request) -> bool:
    """The order of day and month in dates that end with the year, if the column proves it."""
    numeric = {
        place: fields
        for place, fields in enumerate(split)
        if fields and all(map(str.isdigit, fields[0])) and len(fields[0][0]) <= 2
    }
    if request.dayfirst is not None or not numeric:
        return bool(request.dayfirst)
    first, second = np.array([list(map(int, fields[0][:2])) for fields in numeric.values()]).T
    places, (parts, separator, *_) = list(numeric), next(iter(numeric.values()))
    remedy = "Pass dayfirst=True or False (--dayfirst, --monthfirst), or date_format=."
    short_year = len(parts[2]) == 2 and all(int(f[0][2]) <= 31 for f in numeric.values())
    if (first > 31).any() or (short_year and separator == "-" and (second <= 12).all()):
        raise cells.refuse(places[int(first.argmax())], f"where the year is not clear. {remedy}")
    if (first > 12).any() and (second > 12).any():
        raise cells.refuse(
            places[int(second.argmax())],
            f"and also {cells.texts[places[int(first.argmax())]]!r}: day and month change places. "
            "Correct the dates.",
        )
    dayfirst = bool((first > 12).any() or (separator[0] == "." and (second <= 12).all()))
    if not dayfirst and (second <= 12).all() and (first != second).any():
        if (even := _evenly_spaced_order(cells, split, request)) is None:
            raise cells.refuse(
                places[int((first != second).argmax())],
                f"where either the day or the month may come first. {remedy}",
            )
        dayfirst = even
        order = "day" if even else "month"
        cells.notes.append(
            f"the {order} comes first in {cells.name!r}: only so is it evenly spaced"
        )
    if short_year and dayfirst:
        warn(
            f"Column {cells.name!r} has two-digit years, and {cells.texts[places[0]]!r} was read "
            "as day, month, year. If that is wrong, pass date_format= (--date-format).",
            DataWarning,
        )
    return dayfirst
