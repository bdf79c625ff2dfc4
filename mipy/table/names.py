"""What the name of a column says of it."""

import re

_DIRECTION = "wd|mwd|vmdr|drct|heading|bearing|azimuth"
#: These name a direction only beside a unit of angle: "dd" is as often a day.
_WITH_UNIT = "dd|course|orientation|yaw"
#: These name an angle, which need not go round the circle.
_ANGLE = "angle|theta"
_SPREAD = re.compile(
    r"spread|\b(spr|std|stdev|stddev|sd|sigma|deviation|error|uncertainty|accuracy|width)\b"
)
_NOT_DIRECTION = re.compile(r"std|spr(?![a-z])|(?<![a-z])(sd|qc|flag|cos|sin)(?![a-z])")


def words(*texts: object) -> str:
    """Names and descriptions as lower-case words, with camelCase split."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(map(str, texts)))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def mentions_spread(*texts: object) -> bool:
    """Whether the texts speak of a spread or an error."""
    return bool(_SPREAD.search(words(*texts)))


def mentions_direction(*texts: object, in_angle_unit: bool = True) -> bool:
    """Whether the texts speak of a direction; without a unit, any angle counts."""
    names = f"{_DIRECTION}|{_WITH_UNIT if in_angle_unit else _ANGLE}"
    return bool(re.search(f"(dir(ection)?s?|(?<![a-z])({names}))(?![a-z])", words(*texts)))


def named_as_direction(name: object, *, in_angle_unit: bool = True) -> bool:
    """Whether a name says direction, and not the spread, flag or cosine of one."""
    other = mentions_spread(name) or _NOT_DIRECTION.search(words(name))
    return not other and mentions_direction(name, in_angle_unit=in_angle_unit)
