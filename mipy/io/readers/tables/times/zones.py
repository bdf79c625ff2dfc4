"""Time zones, as files and callers name them."""

import datetime
import re
import zoneinfo
from collections.abc import Iterable

from mipy.errors import OptionError
from mipy.table.names import plain_words

#: A clock that is the station's own, in a zone that the file does not give.
LOCAL = "local"
_HOURS = {
    -10: "HST", -9: "AKST HDT", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT COT PET",
    -4: "AST EDT CLT", -3.5: "NST", -3: "ADT BRT ART CLST", -2.5: "NDT", 0: "UTC UT GMT WET TU",
    1: "CET MEZ MET BST WEST WAT", 2: "CEST MESZ MEST EET SAST CAT", 3: "EEST MSK EAT", 5: "PKT",
    5.5: "IST", 7: "ICT WIB", 8: "AWST HKT SGT PHT", 9: "JST KST", 9.5: "ACST", 10: "AEST CHST",
    10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT", -11: "SST",
}  # fmt: skip
_OFFSETS = {name: hours for hours, names in _HOURS.items() for name in names.split()}
#: These are in use in several parts of the world; the table has the commonest meaning.
AMBIGUOUS = frozenset({"CST", "IST", "AST", "SST"})
#: Clocks that change in summer.
_CIVIL = {
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "GMT/BST": "Europe/London",
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland",
}
_OFFSET = re.compile(
    r"(?:UTC?|GMT)?\s*([-+−])\s*(\d\d?)(?::?([0-5]\d)(?::00)?|(\.\d+))?\s*h?", re.I
)
_IN_TEXT = (
    r"(?<![A-Za-z/])(?i:UTC?|GMT)\s*[-+−]\s*\d\d?(?::?[0-5]\d|\.\d+)?(?!\d)",
    r"\b[A-Z][a-zA-Z]+/[A-Za-z_]+(?:[-+/]\w+)?",
    r"(?<![\d\w])[-+]\d\d:?[0-5]\d(?!\d)",
    r"\b(?:[A-Z][a-z]+ ){2,3}Time\b",
    r"(?<![A-Za-z])(?:[A-Z]{2,4}|utc|gmt)(?![A-Za-z])",
)
_LOCAL = re.compile(
    r"\b(lst|ldt|lt|local|locale|lokal\w*|ortszeit|moz|woz|"
    r"normaltid|normalzeit|winterzeit|standard time)\b"
)
_KEY = re.compile(
    r"\btime ?zone|\btz\b|zeitzone|zeitbezug|fuseau|zona horaria|huso|\bfuso\b|tijdzone|tidszon|"
    r"(utc|gmt) offset|offset (from|to) (utc|gmt)|time (basis|reference|standard|system|offset)"
)
_SENTENCE = re.compile(
    r"\b(times?|dates?|time ?stamps?|hours?|zeit(en|angaben?)?|heures?|horas?|fechas?|tijd(en)?)"
    r"( \w+){0,2} (are|is|in|en|as|on|sind|sont)\b"
)


def zone_named(text: str) -> datetime.tzinfo | None:
    """The zone for an offset, an abbreviation or a name such as "Europe/Oslo"."""
    text = text.strip()
    hours = _OFFSETS.get("UTC" if text == "Z" else text.upper())
    if match := _OFFSET.fullmatch(text):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
        hours *= 1 if match[1] == "+" else -1
    if hours is not None:
        return datetime.timezone(datetime.timedelta(hours=hours)) if abs(hours) <= 14 else None
    try:
        return zoneinfo.ZoneInfo(_CIVIL.get(text, text))
    except (LookupError, ValueError, OSError):
        return None


def check_zone(zone: object) -> None:
    """Refuse a ``timezone`` that names none."""
    if zone is not None and not (isinstance(zone, str) and zone_named(zone)):
        raise OptionError(
            "timezone must be an offset such as 'UTC-05:00' or a name such as 'Europe/Oslo'; "
            f"got {zone!r}."
        )


def zone_in(text: str) -> str | None:
    """The zone that a text mentions, or ``LOCAL`` if it speaks only of local time."""
    local = _LOCAL.search(plain_words(text))
    for pattern in _IN_TEXT:
        for found in re.findall(pattern, text):
            if found.endswith(" Time"):
                found = "".join(word[0] for word in found.split()).replace("CUT", "UTC")
            # "Local time (not UTC)" names no zone.
            if zone_named(found) and not (local and found.upper() in ("UTC", "GMT", "UT")):
                return str(found)
    return LOCAL if local else None


def zone_above(preamble: Iterable[str]) -> str | None:
    """The zone that the lines above a header state; ``LOCAL`` if it cannot be made out."""
    lines = [line.replace('"', "").strip("#% \t,;")[:2000] for line in preamble]
    found = []
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        text = plain_words(line)
        if _KEY.search(text):
            found.append(_keyed(line, following))
        elif _SENTENCE.search(text) and not re.search(r"\d:\d\d:\d\d|\d{4}[-/]\d\d", line):
            found.append(zone_in(line))
        elif ending := re.search(r"(?i)^(dates?|times?|period)\b.* in (\S+)$", line):
            found.append(zone_in(ending[2]))
    return next(
        (zone for zone in found if zone not in (None, LOCAL)), next(filter(None, found), None)
    )


def _keyed(line: str, following: str) -> str | None:
    """The zone beside its key, or under it where the metadata are a small table."""
    cells, below = re.split(r"[,;\t]", line), re.split(r"[,;\t]", following)
    place = next((n for n, cell in enumerate(cells) if _KEY.search(plain_words(cell))), 0)
    key, *rest = re.split(r"[:=]", cells[place], maxsplit=1)
    values = [*rest, *cells[place + 1 : place + 2]]
    if len(cells) > 2 and len(below) > max(place, 2) and not rest:
        values.append(below[place])
    for value in map(str.strip, values):
        if number := re.fullmatch(r"([-+]?\d+(?:\.\d+)?)(?: ?(?:h|hours?|hrs?))?", value):
            hours = float(number[1]) / (3600 if "sec" in key else 60 if "min" in key else 1)
            if abs(hours) <= 14:
                return f"UTC{hours:+g}"
        if zone := (value if "/" in value and zone_named(value) else zone_in(value)):
            return zone
    return zone_in(line) or LOCAL
