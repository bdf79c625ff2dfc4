"""Directions in a series: by name, by unit, and by how the values cross north."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mipy._types import Floats
from mipy.io.readers.meaning.units import angle_unit, from_north
from mipy.table.kinds import Circular
from mipy.table.names import mentions_direction, mentions_spread, named_as_direction, plain_words

#: Short names that often mean a direction, and as often something else.
_WEAK = re.compile(r"(dd\w{0,2}|d|dp|dm|dv|thq|thtp|th\d|theta\w*|pdir|hdg|cog|angle)( ?\d+ ?m?)*")
_LONE_WD = re.compile(r"\b(wd|dd)\b")
_PLAIN_WD = re.compile(
    r"\b(wd|dd|avg|ave|mean|vec|vector|max|deg|degrees?|true|wind|hourly|[a-z]|\d+ ?m?|m?\d+)\b"
)
_DIRECT = re.compile(r"\b(sw|lw|rad|irr|ppfd|par|solar|sun|norm|radiation|irradiance|glob\w*)\b")
_OTHER_ANGLE = re.compile(r"\b(lat\w*|lon\w*|pitch|roll|tilt|zenith|elevation|slope|temp\w*)\b")
#: What providers write for a direction that is variable, calm or missing, by the period.
_CODES = {
    360.0: (990, 999, 888, 777, 998, 997, 999.9, 9999),
    36.0: (99, 88, 990, 999),
}
_FEWEST_CROSSINGS = 3


@dataclass(frozen=True)
class Direction:
    """A column that is, or may be, a direction.

    Attributes
    ----------
    grounds
        Why it is taken as one; empty if it stays in doubt.
    codes
        Its values that stand for a variable wind, a calm or a missing reading.
    """

    period: float
    grounds: str
    codes: tuple[float, ...] = ()

    @property
    def kind(self) -> str:
        """The kind that declares it."""
        return str(Circular(self.period))


def crossings(values: Floats, period: float) -> int:
    """How often a series jumps from one end of its range to the other, as on a circle.

    A number that is merely noisy makes more jumps of half the range than of all of it.
    """
    steps = np.abs(np.diff(values[~np.isnan(values)])) / period
    across, halfway = int((steps > 5 / 6).sum()), int((np.abs(steps - 0.5) < 1 / 12).sum())
    smooth = len(steps) and np.median(np.minimum(steps, 1 - steps)) < 1 / 8
    return across if smooth and across > halfway else 0


def _fits(values: Floats, period: float) -> bool:
    """Whether the values lie in one turn, from 0 or about it."""
    low, high = (values.min() / period, values.max() / period) if len(values) else (0, 0)
    return bool((low >= -0.003 and high <= 1.003) or (low >= -0.503 and high <= 0.503))


def _goes_round(values: Floats, period: float) -> bool:
    """Whether the values come near both ends of a turn, and take many values between."""
    wide = _fits(values, period) and np.ptp(values) > 0.94 * period
    return bool(wide and len(np.unique(values // (period / 12))) >= 6)


def find_direction(values: Floats, unit: str, name: Hashable, description: str) -> Direction | None:
    """Judge one column of a series in the order of its rows; None if it is no direction."""
    angle, text = angle_unit(unit) or angle_unit(str(name)), plain_words(name)
    if (unit and not angle and unit not in ("-", "1")) or mentions_spread(name, description[:60]):
        return None
    named = named_as_direction(name, in_angle_unit=bool(angle)) and not _DIRECT.search(text)
    if named and not angle and _LONE_WD.search(text) and _PLAIN_WD.sub("", text).strip():
        named = False
    if re.search(r"\b(angle|theta)\b", text) and not mentions_direction(name):
        named = False
    named = named or from_north(unit) or mentions_direction(description[:60], in_angle_unit=True)
    weak = not named and bool(_WEAK.fullmatch(text) or _LONE_WD.search(text))
    if not (named or weak or angle or np.fmax.reduce(values, initial=0) > 160):
        return None
    known = values[np.isfinite(values)]
    if not len(known):
        return Direction(_stated_period(angle), "its name and unit") if named and angle else None
    period = _stated_period(angle)
    if angle is None and (named or weak):
        period = _likely_period(known)
    codes = tuple(code for code in _CODES.get(period, ()) if (known == code).any())
    known = known[~np.isin(known, codes)]
    if not len(known) or (_OTHER_ANGLE.search(text) and not named):
        return None
    crossed = crossings(known, period) if _goes_round(known, period) else 0
    grounds = ""
    if named and angle and np.abs(known).max() <= 2 * period:
        grounds = "its name and unit"
    elif named and _fits(known, period) and (period == 360 or crossed) and np.ptp(known) > 0:
        grounds = "its name and range"
    elif crossed >= (1 if weak or angle else _FEWEST_CROSSINGS):
        grounds = "its jumps across north"
    elif weak and _goes_round(known, period) and (angle or codes) and period == 360:
        grounds = "its name and range"
    if grounds:
        return Direction(period, grounds, codes)
    if named:
        possible = 1 < np.abs(known).max() <= 1.5 * period and len(np.unique(known)) > 3
        if period == 36 and not angle and known.max() in (8, 16):  # numbered compass points
            period = float(known.max())
    elif angle:
        possible = _fits(known, period) and known.max() > period / 3
    else:
        possible = bool(crossed or (weak and period == 360 and _goes_round(known, period)))
    return Direction(period, "") if possible else None


def _stated_period(angle: str | None) -> float:
    return {"tens": 36.0, "radian": math.tau}.get(angle or "", 360.0)


def _likely_period(values: Floats) -> float:
    """The period of a direction without a unit. A steady wind may stay within any of them."""
    whole = (values % 1 == 0).all()
    if whole and _fits(values[~np.isin(values, _CODES[36.0])], 36) and values.min() >= 0:
        return 36.0
    return math.tau if _fits(values, math.tau) else 360.0
