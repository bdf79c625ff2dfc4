"""Finding time variables, and turning their numbers into UTC stamps."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import FileError
from mipy.io.readers.netcdf.variable import Variable

_SINCE = re.compile(r"\s*([a-zA-Z]+)\s+since\s+(.+)", re.I)
_ORIGIN = re.compile(
    r"(?P<year>-?\d{1,4})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?"
    r"(?:(?:T|\s+)(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?(?:\s*(?P<sign>[-+ ])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"\s*(?:Z|UTC|GMT)?",
    re.I,
)
#: Seconds from 1970 back to the midnight that begins Julian day 0.
_JULIAN_ORIGIN = -2_440_588 * 86400.0
_SECONDS = {
    **dict.fromkeys(("d", "day"), 86400.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("", "sec", "second"), 1.0),
    **dict.fromkeys(("m", "msec", "millisecond"), 1e-3),
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
    "week": 604800.0,
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
#: Seconds either side of 1970 that pandas can hold at every resolution.
_REACH = 9.2e9


def is_time(variable: Variable) -> bool:
    """Whether a variable holds points in time."""
    if variable.dtype.kind == "M" or _SINCE.match(variable.text("units")):
        return True
    if variable.dtype.kind == "O" and _SINCE.match(str((variable.packing or {}).get("units"))):
        return True
    named = variable.name.lower() == "time" or variable.text("standard_name") == "time"
    return named and variable.dtype.kind in "OSU"


def stamps(variable: Variable, picks: Mapping[str, Any], name: str) -> np.ndarray:
    """A time variable's values as datetime64, with NaT where they are missing."""
    where = f"The time variable {variable.name!r} of {name}"
    if variable.dtype.kind == "M":
        given = variable.raw(picks).astype("M8[us]")
        seconds = np.where(np.isnat(given), np.nan, given.astype("i8") / 1e6)
        rounded = np.dtype((variable.packing or {}).get("dtype", "i8")).kind == "f"
        return _rounded(seconds, 0) if rounded else given
    if variable.dtype.kind == "O" and "calendar" in (packing := variable.packing or {}):
        import netCDF4

        # xarray holds the dates of other calendars as objects.
        calendar, units = str(packing["calendar"]).lower(), packing["units"]
        with warnings.catch_warnings(action="ignore"):  # of years before 1
            numbers = netCDF4.date2num(variable.raw(picks), units, calendar)
        return from_numbers(np.asarray(numbers, float), units, where, calendar)
    if variable.dtype.kind in "OSU":
        texts = variable.strings(picks)
        try:
            parsed = pd.to_datetime(texts.ravel(), format="ISO8601", utc=True).tz_convert(None)
        except ValueError as error:
            raise FileError(f"{where} does not hold ISO 8601 dates. Convert it first.") from error
        return np.asarray(parsed.to_numpy("M8[us]").reshape(texts.shape))
    calendar = variable.text("calendar").lower() or "standard"
    return from_numbers(variable.numbers(picks)[0], variable.text("units"), where, calendar)


def from_numbers(
    values: np.ndarray, units: str, where: str, calendar: str = "standard"
) -> np.ndarray:
    """Stamps from numbers in CF's "days since 1950-01-01" and the like."""
    match = _SINCE.match(units)
    step = _SECONDS.get(match[1].lower().removesuffix("s")) if match else None
    # Julian day numbers are real dates, whatever else the Julian calendar is used for.
    real = calendar in _REAL_CALENDARS or (calendar == "julian" and "-471" in units)
    if match is None or step is None or not real:
        raise FileError(
            f"{where} counts {units!r} in the {calendar} calendar, which gives no exact real "
            "dates. Convert it with xarray (convert_calendar), and pass the Dataset."
        )
    try:
        seconds = values.astype(float) * step + _origin(match[2], calendar)
    except (ValueError, TypeError) as error:
        raise FileError(f"{where} has units {units!r}, with no readable date.") from error
    if (far := np.abs(seconds) > _REACH).any():
        raise FileError(
            f"{where} holds {values[far][0]:g} {units}, outside the years 1679 to 2261. If that "
            "is a code for missing, declare it as the variable's missing_value."
        )
    largest = np.nanmax(np.abs(values), initial=0).astype(values.dtype)
    exact = (values == np.rint(values))[~np.isnan(values)].all()
    return _rounded(seconds, 0 if exact else float(np.spacing(largest)) * step)


def _origin(text: str, calendar: str) -> float:
    """Seconds from 1970 to a reference date, which may be Julian or carry a time zone."""
    import netCDF4

    packed = r"^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?(?![\d-])"
    text = re.sub(packed, _unpacked, text.strip().replace("/", "-"))
    if (parts := _ORIGIN.fullmatch(text)) is None:
        raise ValueError(text)
    year, month, day = (int(parts[name] or 1) for name in ("year", "month", "day"))
    clock = int(parts["hour"] or 0) * 3600 + int(parts["minute"] or 0) * 60
    shift = int(parts["hours"] or 0) * 3600 + int(parts["minutes"] or 0) * 60
    seconds = clock + float(parts["second"] or 0) - (-shift if parts["sign"] == "-" else shift)
    # 4713 BC is written with or without a year 0.
    if year in (-4713, -4712) and (month, day) == (1, 1):
        return _JULIAN_ORIGIN + seconds
    start = netCDF4.num2date(0, f"seconds since {year:04}-{month}-{day}", calendar)
    return float(netCDF4.date2num(start, "seconds since 1970-01-01", calendar)) + seconds


def _unpacked(date: re.Match[str]) -> str:
    clock = f" {date[4]}:{date[5]}:{date[6] or 0}" if date[4] else ""
    return f"{date[1]}-{date[2]}-{date[3]}{clock}"


def _rounded(seconds: np.ndarray, precision: float) -> np.ndarray:
    """Round off what floating point added: to the second, unless the records come faster."""
    known = seconds[~np.isnan(seconds)]
    gaps = np.diff(np.unique(known))
    tick = 1e-6 if len(gaps) and np.median(gaps) < 0.999 else 1.0
    if tick < 1 and np.median(gaps) > 0.005:
        tick = 1e-3
    fractions = known % 1
    if len(gaps) and np.ptp(fractions) < 1e-4 and 0.05 < fractions[0] < 0.95 and precision < 1e-3:
        tick = 1e-3  # every stamp is off the second by the same part of it
    for coarse in (3600.0, 600.0, 60.0) if precision > 1 else ():
        if (np.abs(known - np.rint(known / coarse) * coarse) <= precision).all():
            tick = coarse
            break
    ticks = np.rint(np.nan_to_num(seconds) / tick).astype("i8") * round(tick * 1e6)
    return np.where(np.isnan(seconds), np.datetime64("NaT"), ticks.astype("M8[us]"))
