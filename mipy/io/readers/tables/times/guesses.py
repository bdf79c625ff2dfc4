"""Which columns may spell the time: by their names, and failing that by their values."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy.io.readers.request import Piece
from mipy.io.readers.tables.times import names, zones
from mipy.io.readers.tables.times.shapes import is_clock
from mipy.io.readers.tables.times.spellings import Spelling, count_in, from_digits, numbers

#: Unnamed parts of a time are looked for in this many columns from the left.
_LEADING = 6
_CLOCK_PARTS = ["hour", "minute", "second"]


@dataclass(frozen=True)
class Guess:
    """A spelling to try.

    Attributes
    ----------
    named
        Whether the names say that this is the time. If not, its rows must be evenly spaced.
    plain
        Whether the columns are dates, or have English names for a date's parts. Those become the
        index, and any others stay in the table as well.
    """

    spelling: Spelling
    named: bool
    plain: bool = False


def stated(columns: list[Any], piece: Piece) -> Spelling:
    """The roles of the columns that a caller or a provider names as the time."""
    frame, (first, *rest) = piece.frame, columns
    values = numbers(frame[first]) if frame[first].dtype.kind != "M" else np.array([])
    role = _numeric_role(first, values) if " since " not in piece.units.get(first, "") else None
    parts = _named_parts(frame[columns])
    if (
        len(parts) == len(columns) > 1
        and "year" in parts
        and parts.keys() & {"month", "day_of_year"}
    ):
        return {"year": parts["year"], **parts}
    years = np.isfinite(values).any() and np.nanmax(values) < 2262 and not role
    if years and rest:
        yearday = np.nanmax(numbers(frame[rest[0]]), initial=0) > 12
        roles = ["day_of_year"] if yearday else ["month", "day"]
        spelling = dict(zip(["year", *roles], columns, strict=False))
    else:
        spelling = {role or "stamp": first}
    clock = columns[len(spelling) :]
    roles = ["clock"] if len(clock) == 1 else _CLOCK_PARTS
    return spelling | dict(zip(roles, clock, strict=False))


def _numeric_role(name: Hashable, values: np.ndarray) -> str | None:
    count, known = count_in(name, values), values[~np.isnan(values)]
    if not (count and re.search(r"epoch|unix|posix", names.bare(name))):
        # 2001010100 is a date with its hour, and also a second of the year 2033.
        if from_digits(values, name) is not None:
            return "digits"
        if len(known) and 1700 < known.min() <= known.max() < 2200 and (known % 1 != 0).any():
            return "decimal year"
    return count


def guesses(piece: Piece) -> Iterator[Guess]:
    """Every likely spelling, the likeliest first."""
    frame = piece.frame
    stamps = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "M" or (dtype.kind in "fi" and " since " in piece.units.get(name, ""))
    ]
    parts = _named_parts(frame)
    if stamps:
        yield from _from_stamps(frame, stamps, parts)
    elif {"year", "month", "day"} <= set(english := _english_parts(frame)):
        hour = english.get("hour")
        hhmm = hour is not None and frame[hour].max() > 24
        yield Guess(
            {"clock" if hhmm and k == "hour" else k: n for k, n in english.items()}, True, True
        )
    if ".imp" in frame.columns:
        return
    for date in (("month", "day"), ("day_of_year",)):
        if {"year", *date} <= set(parts):
            yield from _with_clocks({part: parts[part] for part in ("year", *date)}, frame, parts)
    for place, name in enumerate(frame.columns):
        named = names.only_time(name) or bool(_COUNTED.fullmatch(names.bare(name)))
        if (named or place < 3) and frame[name].dtype.kind in "fiuO" and name not in stamps:
            if _numeric_role(name, numbers(frame[name].dropna().iloc[:20])) is None:
                continue
            role = _numeric_role(name, values := numbers(frame[name]))
            if role == "decimal year" and not _is_even(values):
                continue
            if role and (named or _speaks_for_itself(role, values)):
                yield from _with_clocks({role: name}, frame, parts, named)
            elif role == "digits" and len(frame) > 2:
                clocked = _with_clocks({role: name}, frame, parts, named=False)
                yield from (guess for guess in clocked if len(guess.spelling) > 1)
    yield from _by_position(frame)
    if {"year", "month"} <= set(parts) and "day" not in parts and len(frame) > 12:
        yield Guess({"year": parts["year"], "month": parts["month"]}, False)


_COUNTED = re.compile(
    r"t|ts|dt|m?jd|(modified )?julian( days?| date)?|datenum|serial date|dec(imal)? (year|date)|"
    r"year|(yy|aa|jj)mm(dd|jj|tt)\w*|(epoch|unix|posix|time ?stamp) \w+"
)


def _is_even(values: np.ndarray) -> bool:
    steps = np.abs(np.diff(values[~np.isnan(values)]))
    return (
        len(steps) > 2 and (np.abs(steps - np.median(steps)) < 0.1 * np.median(steps)).mean() > 0.6
    )


def _speaks_for_itself(role: str, values: np.ndarray) -> bool:
    """Whether unnamed numbers behave as no serial numbers do: they carry at a month's end."""
    steps = np.diff(np.unique(values[~np.isnan(values)]))
    if len(steps) < 4:
        return False
    if role == "digits" and (times := from_digits(values)) is not None:
        return len(set(np.diff(np.unique(times[~np.isnat(times)])))) < len(set(steps))
    return role == "epoch seconds" and np.median(steps) % 60 == 0


def _from_stamps(frame: pd.DataFrame, stamps: list[Any], parts: dict[str, Any]) -> Iterator[Guess]:
    chosen = min(stamps, key=lambda name: not names.named_as_time(name))
    for name in stamps if zones.zone_in(str(chosen)) not in ("UTC", "GMT", "utc", "gmt") else ():
        if names.only_time(name) and zones.zone_in(str(name)) in ("UTC", "GMT", "utc", "gmt"):
            yield Guess({"stamp": name}, True)
    daily = frame[chosen].dtype.kind == "M" and _is_midnight(frame[chosen])
    clock = next((name for name in frame.columns if daily and _is_plain_clock(frame[name])), None)
    if clock is not None:
        yield Guess({"stamp": chosen, "clock": clock}, True, True)
    else:
        named = names.named_as_time(chosen) or frame[chosen].dtype.kind != "M"
        yield Guess({"stamp": chosen}, named, True)
    for name in sorted(stamps, key=lambda name: not names.only_time(name)):
        if frame[name].dtype.kind == "M" and _is_midnight(frame[name]):
            yield from _with_clocks({"stamp": name}, frame, parts, names.only_time(name))
        else:
            yield Guess({"stamp": name}, names.only_time(name))


def _with_clocks(
    date: Spelling, frame: pd.DataFrame, parts: dict[str, Any], named: bool = True
) -> Iterator[Guess]:
    """A date with its named hour, alone, and with each column that may be its clock."""
    timed = next(iter(date)) not in ("stamp", "digits", "year") or (
        "digits" in date and np.nanmax(numbers(frame[date["digits"]])) > 1e9
    )
    repeats = frame[list(date.values())].duplicated().any()
    # Beside dates that never repeat, "hours" may be of sunshine, and "min" is often a minimum.
    if "hour" in parts and not timed and (repeats or frame[parts["hour"]].nunique() == 1):
        hourly = not frame[[*date.values(), parts["hour"]]].duplicated().any()
        minutes = "minute" in parts and not (hourly and names.bare(parts["minute"]) == "min")
        if minutes and np.nanmax(numbers(frame[parts["hour"]]), initial=0) <= 24:
            clock = {part: parts[part] for part in _CLOCK_PARTS if part in parts}
            yield Guess({**date, **clock}, named)
        yield Guess({**date, "clock": parts["hour"]}, named)
    yield Guess(date, named)
    if not repeats:
        return
    after = frame.columns.get_loc(list(date.values())[-1]) + 1
    for name in () if timed else frame.columns:
        if name in date.values() or frame[name].dtype.kind not in "fiuO":
            continue
        if _holds_clocks(frame[name]) or name == parts.get("clock") or names.only_time(name):
            yield Guess({**date, "clock": name}, named)
        elif name in frame.columns[after : after + 1] and frame[name].dtype.kind != "O":
            yield Guess({**date, "clock": name}, False)


def _is_midnight(column: pd.Series) -> bool:
    parts = (column.iloc[:50].dropna(), column.dropna())
    return all((part == part.dt.normalize()).all() for part in parts)


def _holds_clocks(column: pd.Series) -> bool:
    if column.dtype.kind != "O":
        return False
    sample = column.dropna().iloc[:20]
    return len(sample) > 0 and all(is_clock(str(cell)) for cell in sample)


def _is_plain_clock(column: pd.Series) -> bool:
    if column.dtype.kind in "iu":
        hours = names.part_named(column.name, english=True) == "hour"
        return hours and bool(column.between(0, 24).all())
    named = re.search(r"time|hour|heure|zeit|hora|utc", names.bare(column.name))
    return bool(named) and _holds_clocks(column)


def _named_parts(frame: pd.DataFrame, english: bool = False) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for name, dtype in frame.dtypes.items():
        part = names.part_named(name, english)
        if re.fullmatch(r"(MM|mm)(_2)?", str(name)):
            part = "minute" if "month" in parts else "month"
        if part and dtype.kind in ("iu" if english else "fiuO"):
            parts.setdefault(part, name)
    return parts


def _english_parts(frame: pd.DataFrame) -> dict[str, Any]:
    parts = _named_parts(frame, english=True)
    # Minutes without hours are some other quantity, such as a minimum.
    leading = next((n for n, part in enumerate(names.PARTS) if part not in parts), None)
    return {part: parts[part] for part in list(names.PARTS)[:leading]}


def _by_position(frame: pd.DataFrame) -> Iterator[Guess]:
    """A column of years with the smaller parts beside it, whatever they are called."""
    columns = list(frame.columns[: _LEADING + 5])

    def within(place: int, low: float, high: float) -> bool:
        if not 0 <= place < len(columns) or frame[columns[place]].dtype.kind not in "fiu":
            return False
        values = frame[columns[place]]
        if not low <= values.iloc[:20].fillna(low).max() <= high:
            return False
        return bool(values.min() >= low and values.max() <= high)

    for at in (at for at in range(_LEADING) if len(frame) > 5 and within(at, 1700, 2200)):
        orders = []
        if within(at + 1, 1, 12) and within(at + 2, 1, 31):
            orders.append(({"year": at, "month": at + 1, "day": at + 2}, at + 3))
        if within(at - 1, 1, 12) and within(at - 2, 1, 31):
            orders.append(({"year": at, "month": at - 1, "day": at - 2}, at + 1))
        if within(at - 2, 1, 12) and within(at - 1, 1, 31):
            orders.append(({"year": at, "month": at - 2, "day": at - 1}, at + 1))
        if within(at + 1, 1, 367):
            orders.append(({"year": at, "day_of_year": at + 1}, at + 2))
        for places, after in orders:
            date = {part: columns[place] for part, place in places.items()}
            # Years beside small counts, such as weeks or quarters, make dates that never run out.
            *larger, last = (frame[name] for name in date.values())
            runs_out = last.max() > (300 if "day_of_year" in date else 27)
            if not runs_out and any(part.nunique() > 1 for part in larger):
                continue
            if runs_out and (last.diff() < 0).any():
                yield Guess(date, False)
            if within(after, 0, 2400) and frame[columns[after]].max() >= 18:
                yield Guess({**date, "clock": columns[after]}, False)
            minutes = within(after + 1, 0, 59) and frame[columns[after + 1]].max() >= 30
            if minutes and within(after, 0, 24):
                yield Guess({**date, "hour": columns[after], "minute": columns[after + 1]}, False)
