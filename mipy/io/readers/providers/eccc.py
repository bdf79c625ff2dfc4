"""Hourly and daily climate data from Environment and Climate Change Canada."""

from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.io.readers.tables.times.zones import LOCAL

#: A trace, and precipitation that was accumulated or is uncertain, are what was observed.
_FLAGS = {
    **dict.fromkeys(("T", "A", "C", "L", "S", "N", "Y", "†", "‡"), "good"),
    **dict.fromkeys(("E", "F", "B", "^"), "unchecked"),
    "M": "bad",
    "D": "suspect",
}
#: Standard time in the provinces that keep one, by the start of a station's climate identifier.
_ZONES = {"3": -7, "4": -6, "5": -6, "81": -4, "82": -4, "83": -4, "84": -3.5}


def conventions(sheet: Sheet) -> Conventions | None:
    """The files have a date beside its parts, and a flag after each quantity."""
    flags = [place for place, name in enumerate(sheet.names) if name.endswith(" Flag")]
    dated = any(name.startswith("Date/Time") for name in sheet.names)
    if not (dated and flags and {"Year", "Month"} <= set(sheet.names)):
        return None
    known = Conventions("Environment Canada", zone=LOCAL)
    known.flags = {sheet.names[place]: ([sheet.names[place - 1]], _FLAGS.get) for place in flags}
    known.flags["Data Quality"] = ([], _FLAGS.get)
    cells = {name: str(column[0]) for name, column in zip(sheet.names, sheet.columns, strict=True)}
    station = cells.get("Climate ID") or preamble.value_of(sheet.preamble, "climate identifier")
    longitude = cells.get("Longitude (x)") or preamble.value_of(sheet.preamble, "longitude")
    if (hours := _standard_time(station, longitude)) is not None:
        known.zone, known.guessed_zone = (
            f"UTC{hours:+g}",
            "the standard time of the station's province",
        )
    return known


def _standard_time(station: str, longitude: str) -> float | None:
    """The offset from UTC, unless the station lies near the border between two zones."""
    try:
        west = -float(longitude.replace(",", "."))
    except ValueError:
        return None
    split = {"1": (-8, west > 123.5 or (west > 119 and station < "118")), "6": (-5, west < 89.5)}
    split["7"] = (-5, west > 63.5)
    hours, clear = split.get(station[:1], (0, False))
    return hours if clear else _ZONES.get(station[:1], _ZONES.get(station[:2]))
