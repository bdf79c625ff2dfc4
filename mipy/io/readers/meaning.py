"""What a variable is, as far as its name, its description and its unit tell."""

import math
import re

import numpy as np

from mipy._types import Floats
from mipy.table.names import mentions_direction, mentions_spread, named_as_direction, words

_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "ft": "foot feet",
    "s": "sec secs second seconds",
    "m/s": "ms-1 m.s-1 ms^-1 ms**-1 m/sec meter/second meters/second metres/second mps",
    "cm/s": "cms-1 cm.s-1",
    "km/h": "kmh-1 kph kmh",
    "knot": "knots kt kts kn",
    "mph": "mi/h",
    "hpa": "hectopascal hectopascals mb mbar millibar millibars",
    "kpa": "kilopascal",
    "pa": "pascal",
    "degc": "°c c celsius degreec degreesc degreecelsius degreescelsius",
    "degf": "°f f fahrenheit degreef degreesf",
    "k": "kelvin degk",
    "%": "percent",
    "degree": "° º deg degs degrees degt degreet degreest degreetrue degreestrue degtrue °t "
    "degreesmagnetic degreemagnetic degm angulardegree arcdegree",
    "radian": "rad radians",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

_SIZE = re.compile(
    r"\b(speed|spd|wspd|gust|gst|period|dpd|apd|wvht|hs|hm0|swh|vis|visibility|precip|rain|"
    r"precipitation|rainfall|humidity|spectral density)\b|(wave|swell).*(height|amplitude)|"
    r"height.*wave"
)
_SIGNED = re.compile(r"ward\b|\b(tendency|anomaly|component|difference|change|log|u|v)\b")
_FLAG = re.compile(r"\b(qc|qartod|flags?|subflag|quality control)\b")


def known_unit(unit: str) -> str | None:
    """One spelling for a common unit, and None for any other."""
    return _UNITS.get(re.sub(r"[\s_]", "", unit.lower()))


def position_axis(name: object, unit: str, standard_name: str = "") -> str | None:
    """Which of "latitude" and "longitude" a variable is, if either."""
    if mentions_direction(name, standard_name):
        return None
    for axis, short, pole in (
        ("latitude", "lat", "n(orth)?"),
        ("longitude", "lon|lng", "e(ast)?"),
    ):
        named = re.fullmatch(f"{axis}|{short}", str(name).lower()) or standard_name == axis
        if named or re.fullmatch(f"degrees?[_ ]?{pole}", unit.lower()):
            return axis
    return None


def named_as_flag(name: object) -> bool:
    """Whether a name follows one of the conventions for quality flags."""
    return bool(_FLAG.search(words(name)))


def kind_of(values: Floats, unit: str, name: object, *descriptions: str) -> str | None:
    """The kind of a measured variable, or None if nothing is known of it.

    ``descriptions`` come in order of authority, the CF standard name first.
    """
    text, plain = words(name, *descriptions), known_unit(unit)
    foremost = words(name, next(filter(None, descriptions), ""))
    size = "continuous" if (values < 0).any() else "positive"
    if plain in ("degree", "radian") or re.match(r"deg(rees?)?[ _(]+(from|clockw|true)", unit):
        if mentions_spread(foremost):
            return size
        from_north = re.search(r"(?i)true|magnetic|clockwise|t$", unit)
        if from_north or mentions_direction(text):
            return "radians" if plain == "radian" else "degrees"
        return None
    if not unit and descriptions and re.search(r"_direction$|^direction_of", descriptions[0]):
        return "degrees" if (np.abs(values) > math.tau + 0.01).any() else None
    if not (unit or any(descriptions)):
        return None
    if mentions_spread(foremost) and "error" not in foremost:
        return size
    if _SIZE.search(text) and not _SIGNED.search(text) and plain not in ("degc", "degf"):
        return size
    return "continuous" if unit not in ("", "1") and not named_as_direction(name) else None
