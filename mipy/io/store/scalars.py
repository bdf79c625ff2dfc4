"""Single Python values as JSON. A value that JSON lacks is written as {tag: content}."""

import base64
import datetime
import decimal
import fractions
import math
import pathlib
import uuid
import zoneinfo
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mipy.table import Circular
from mipy.table.record import Unsaved

Convert = Callable[[Any], Any]

#: Types that their own text rebuilds.
_TEXTUAL: dict[str, tuple[type, Convert]] = {
    "decimal": (decimal.Decimal, decimal.Decimal),
    "fraction": (fractions.Fraction, fractions.Fraction),
    "complex": (complex, complex),
    "uuid": (uuid.UUID, uuid.UUID),
    "path": (pathlib.PurePath, pathlib.Path),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
}
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def zone_to_json(zone: datetime.tzinfo | None) -> str | float | None:
    """A time zone's name, or else its fixed offset in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return offset.total_seconds()
    if "zoneinfo/" in (file := getattr(zone, "_filename", "")):
        return "dateutil/" + file.rpartition("zoneinfo/")[2]
    raise TypeError(f"the time zone {zone!r}")


def zone_from_json(zone: str | float | None) -> Any:
    """The inverse of ``zone_to_json``, in a form that pandas takes."""
    if isinstance(zone, int | float):
        return datetime.timezone(datetime.timedelta(seconds=zone))
    return zoneinfo.ZoneInfo("UTC") if zone == "UTC" else zone


def to_json(value: Any, other: Convert) -> Any:
    """Describe a value; ``other`` describes one of a type that is not known here."""

    def each(parts: Any) -> list[Any]:
        return [to_json(part, other) for part in parts]

    if isinstance(value, np.generic) and not isinstance(value, str | bytes):
        return {"numpy": [value.dtype.str, value.tobytes().hex()]}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if value is pd.NA or value is pd.NaT:
        return {"missing": str(value)}
    if isinstance(value, list):
        return each(value)
    if isinstance(value, Mapping):
        return {"dict": [each(pair) for pair in value.items()]}
    if isinstance(value, bytes):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, datetime.datetime):
        tag = "timestamp" if isinstance(value, pd.Timestamp) else "datetime"
        return {tag: [*each([pd.Timestamp(value).asm8]), zone_to_json(value.tzinfo)]}
    if isinstance(value, pd.Timedelta):
        return {"duration": each([value.asm8])}
    if isinstance(value, datetime.timedelta):
        return {"timedelta": [value.days, value.seconds, value.microseconds]}
    if isinstance(value, pd.Period):
        return {"period": [value.ordinal, value.freqstr]}
    if isinstance(value, pd.Interval):
        return {"interval": each([value.left, value.right, value.closed])}
    if isinstance(value, Circular):
        return {"circular": [float(value.period)]}
    if isinstance(value, Unsaved):
        return {"unsaved": [value.text]}
    for tag, collection in _COLLECTIONS.items():
        if isinstance(value, collection):
            return {tag: each(value)}
    for tag, (kind, _) in _TEXTUAL.items():
        if isinstance(value, kind):
            return {tag: str(value)}
    return other(value)


def _timestamp(utc: np.datetime64, zone: str | float | None) -> pd.Timestamp:
    stamp = pd.Timestamp(utc)
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone_from_json(zone))


_FROM_TEXT: dict[str, Convert] = {
    "float": float,
    "missing": {"<NA>": pd.NA, "NaT": pd.NaT}.__getitem__,
    "bytes": base64.b64decode,
    "dict": dict,
    **_COLLECTIONS,
    **{tag: build for tag, (_, build) in _TEXTUAL.items()},
}
_FROM_PARTS: dict[str, Callable[..., Any]] = {
    "numpy": lambda dtype, content: np.frombuffer(bytes.fromhex(content), dtype)[0],
    "range": range,
    "timestamp": _timestamp,
    "datetime": lambda utc, zone: _timestamp(utc, zone).to_pydatetime(),
    "duration": pd.Timedelta,
    "timedelta": datetime.timedelta,
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "interval": pd.Interval,
    "circular": Circular,
    "unsaved": Unsaved,
}


def from_json(described: Any, other: Callable[[str, Any], Any]) -> Any:
    """Rebuild a value; ``other`` takes the tag and content of one that is not known here."""
    if isinstance(described, list):
        return [from_json(part, other) for part in described]
    if not isinstance(described, dict):
        return described
    [(tag, content)] = described.items()
    if tag in _FROM_TEXT:
        return _FROM_TEXT[tag](from_json(content, other))
    if tag in _FROM_PARTS:
        return _FROM_PARTS[tag](*from_json(content, other))
    return other(tag, content)
