"""Whether a cell has the shape of a date or a clock time, and its fields if so."""

import functools
import re
import unicodedata

from mipy.io.readers.tables.cells import is_number

#: How each month's name begins in English, French, German, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|ene|gen",
    "fe[bv]",
    "mar|mrz|mrt|maa",
    "a[pvb]r",
    "ma[yigj]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "de[cz]|dic",
)
CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[AaPp]\.?[Mm]\.?)?"
ZONE = r"Z|(?:UTC|GMT)?\s*[-+]\d\d?(?::?\d\d)?|[A-Z]{3,4}"
_STAMP = re.compile(
    rf"(?P<date>.*?)(?:(?:T|,?\s+(?:at )?|[_-])(?P<clock>{CLOCK})\s*(?P<zone>{ZONE})?)?"
)
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_FIELD = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_FIELD}([-/.,]\s?|\.?\s|\.-){_FIELD}(?:[-/.,]\s?|\.?\s|\.-){_FIELD}\.?")
ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d(:\d\d.*)?)?)?|\d{8}T\d+Z?")
_CJK = re.compile(
    r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?"
    r"(?:(\d\d?)[時时시:] ?(?:(\d\d?)[分분:]?(\d\d?)?秒?)?)?"
)
#: A stamp's three date fields, their separator, its clock time and its zone.
Fields = tuple[list[str], str, str, str]


def is_clock(text: str) -> bool:
    """Whether a cell is a time of day."""
    return bool(re.fullmatch(rf"{CLOCK}\s*({ZONE})?", text))


def is_date(text: str) -> bool:
    """Whether a cell has the shape of a date, with or without a time."""
    if text.removeprefix("-").replace(".", "", 1).isdigit():
        return False
    return bool(ISO.fullmatch(text) and 1678 < int(text[:4]) < 2262) or fields_of(text) is not None


def month_named(word: str) -> int | None:
    """The number of a month, from its name."""
    plain = unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()
    return next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, plain)), None)


def fields_of(text: str) -> Fields | None:
    if not text.isascii() and (marked := _CJK.fullmatch(text)):
        clock = f"{marked[4]}:{marked[5] or 0:0>2}:{marked[6] or 0:0>2}" if marked[4] else ""
        return [marked[1], marked[2], marked[3]], "-", clock, ""
    stamp = _STAMP.fullmatch(_WEEKDAY.sub("", " ".join(text.removeprefix("'").split())))
    if stamp is None:
        return None
    date = _date_fields(stamp["date"])
    return None if date is None else (*date, stamp["clock"] or "", stamp["zone"] or "")


@functools.lru_cache(maxsize=64)
def _date_fields(text: str) -> tuple[list[str], str] | None:
    date = _DATE.fullmatch(re.sub(r"^(\d\d?)([A-Za-z]{3})(\d{2,4})$", r"\1-\2-\3", text))
    if date is None or is_number(text):
        return None
    parts = [date[1], date[3], date[4]]
    named = [part for part in parts if not part.isdigit()]
    if len(named) > 1 or not all(map(month_named, named)) or not parts[2].isdigit():
        return None
    if len(parts[0]) != 4 and len(parts[2]) not in (2, 4):
        return None
    if re.fullmatch(r"\d\.\d\d?\.\d\d|\d\d\.\d\.\d\d", text):  # more often a version or a section
        return None
    return parts, date[2]
