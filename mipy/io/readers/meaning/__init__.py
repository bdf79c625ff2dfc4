"""What a variable is, as far as its name, its description and its unit tell."""

import math
import re

import numpy as np

from mipy._types import Floats
from mipy.io.readers.meaning.units import angle_unit, from_north, known_unit
from mipy.table.names import mentions_direction, mentions_spread, named_as_direction, words

_SIZE = re.compile(
    r"\b(speed|spd|wspd|ws(max)?|gust|gst|period|dpd|apd|wvht|hs|hm0|hsig|hmax|swh|tp|tz|tm0[12]|vis|"
    r"visibility|precip|prcp|rain|precipitation|rainfall|humidity|spectral density|evaporation|"
    r"evapotranspiration|duration|ustar|velocidad|vitesse|altura|periodo|lluvia|pluie)(\d+[a-z]*)?\b|"
    r"(wave|swell).*(height|amplitude)|height.*wave|geschwindigkeit|niederschlag|snelheid|neerslag|"
    r"precipitac|velocidade|nopeus|hastighet|nederb|風速|风速|降水|波高"
)
_SIGNED = re.compile(r"ward\b|\b(tendency|anomaly|component|difference|change|log|u|v)\b")
_FLAG = re.compile(r"\b(qc|qartod|flags?|subflag|quality control)\b")


def position_axis(name: object, unit: str, standard_name: str = "") -> str | None:
    """Which of "latitude" and "longitude" a variable is, if either."""
    if mentions_direction(name, standard_name):
        return None
    for axis, short, pole in (
        ("latitude", "lat", "n(orth)?"),
        ("longitude", "lon|lng", "e(ast)?"),
    ):
        named = (
            re.fullmatch(rf"({axis}|{short})( ?[(\[].*)?", str(name).lower())
            or standard_name == axis
        )
        if named or re.fullmatch(f"degrees?[_ ]?{pole}", unit.lower()):
            return axis
    return None


def named_as_flag(name: object) -> bool:
    """Whether a name follows one of the conventions for quality flags."""
    return bool(_FLAG.search(words(name)))


def kind_of(
    values: Floats, unit: str, name: object, *descriptions: str, by_name: bool = False
) -> str | None:
    """The kind of a measured variable, or None if nothing is known of it.

    ``descriptions`` come in order of authority, the CF standard name first. A name with no unit
    or description tells something only ``by_name``.
    """
    text, plain = words(name, *descriptions), known_unit(unit)
    foremost = words(name, next(filter(None, descriptions), ""))
    if not (unit or any(descriptions) or (by_name and _SIZE.search(text))):
        return None
    size = "continuous" if (values < 0).any() else "positive"
    if angle := angle_unit(unit):
        if mentions_spread(foremost):
            return size
        if from_north(unit) or mentions_direction(text):
            return {"radian": "radians", "tens": "circular(36)"}.get(angle, "degrees")
        return None
    if not unit and descriptions and re.search(r"_direction$|^direction_of", descriptions[0]):
        return "degrees" if (np.abs(values) > math.tau + 0.01).any() else None
    if not (unit or any(descriptions)):
        return size if size == "positive" and not _SIGNED.search(text) else None
    if mentions_spread(foremost) and "error" not in foremost:
        return size
    if (
        (_SIZE.search(text) or plain == "s")
        and not _SIGNED.search(text)
        and plain not in ("degc", "degf")
    ):
        return size
    return "continuous" if unit not in ("", "1") and not named_as_direction(name) else None
