"""What the name of a column says of it."""

import re
import unicodedata

_DIRECTION = "wd|mwd|vmdr|drct|heading|bearing|azimuth|rumbo"
#: "Direction" in other languages, and "dir" with the letter of a peak or a mean, as in "Dirp".
_STEMS = (
    r"dir(ection|eccion|ecao|ezione|eccio)?s?(?![a-z])|(?<![a-z])dir[pmv](?![a-z])|richtung|"
    r"richting|riktning|retning|suunta|kierunek|направлени|風向|风向|波向|流向|풍향|파향"
)
#: These name a direction only beside a unit of angle: "dd" is as often a day.
_WITH_UNIT = "dd|course|orientation|yaw"
#: These name an angle, which need not go round the circle.
_ANGLE = "angle|theta"
_SPREAD = re.compile(
    r"spread|dispersion|abweichung|desviacion|ecart|std\b|\bsd\d|"
    r"\b(spr|stdev|stddev|sd|sigma(?! level)|deviation|error|uncertainty|accuracy|width)\b"
)
#: "smd_wd" is the soil moisture deficit of well-drained ground.
_NOT_DIRECTION = re.compile(r"std|spr(?![a-z])|(?<![a-z])(sd|qc|flag|cos|sin|smd|nadir)(?![a-z])")


def words(*texts: object) -> str:
    """Names and descriptions as lower-case words, with camelCase split."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(map(str, texts)))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def plain_words(*texts: object) -> str:
    """``words`` without the accents of Latin letters."""
    text = words(*texts)
    if text.isascii():
        return text
    bare = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


def mentions_spread(*texts: object) -> bool:
    """Whether the texts speak of a spread or an error."""
    return bool(_SPREAD.search(plain_words(*texts)))


def mentions_direction(*texts: object, in_angle_unit: bool = True) -> bool:
    """Whether the texts speak of a direction; without a unit, any angle counts."""
    names = f"{_DIRECTION}|{_WITH_UNIT if in_angle_unit else _ANGLE}"
    return bool(re.search(f"{_STEMS}|(?<![a-z])({names})(?![a-z])", plain_words(*texts)))


def named_as_direction(name: object, *, in_angle_unit: bool = True) -> bool:
    """Whether a name says direction, and not the spread, flag or cosine of one."""
    other = mentions_spread(name) or _NOT_DIRECTION.search(words(name))
    return not other and mentions_direction(name, in_angle_unit=in_angle_unit)
