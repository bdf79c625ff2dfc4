"""From a column of text to numbers, truth values, directions or text."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataWarning, FileError, warn
from mipy.io.readers.request import shell
from mipy.table.kinds import LEVEL_KINDS, MOST_LEVELS, PASSTHROUGH, period_of
from mipy.table.names import named_as_direction, words
from mipy.table.spreadsheets import MISSING

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * place for place, point in enumerate(_POINTS.split())}
_NO_DIRECTION = {"CALM", "VRB", "VAR", "VARIABLE", "CALME", "CALMA", "STILL", "静穏"}
#: The cardinal points in Japanese and Russian; in German and Dutch; and in Romance languages.
_CARDINALS = str.maketrans("北東南西СВЮЗ", "NESWNESW")
_O_IS_EAST, _O_IS_WEST = str.maketrans("OZ", "ES"), str.maketrans("OL", "WE")

#: Missing among numbers and dates; among words, each could be a level.
_MISSING_NUMBER = re.compile(
    r"(?i)na|none|nil|missing|unknown|no data|n\.?d\.?|n/d|mm|[-–—−]+|\*+|/+|\.[.a-z]"
)
_DIGITS = frozenset("0123456789")
_TRUTHS = {"true": True, "false": False}
_IDENTIFIER = re.compile(r"\b(id|code|zip|zipcode|postcode|station|site|key|no|phone|fips)\b")
_SIMPLE = re.compile(r"-?[0-9.,]+")
_DECORATED = re.compile(r"([-+]?)([$€£¥]?) ?(.*?) ?([%°$€£¥]?)")
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_MINUSES = str.maketrans("−–", "--")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})({point}\d*)?|{point}\d+)"
        r"(e[-+]?\d+)?|[-+]?inf(inity)?",
        re.I,
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}


def is_missing(text: str) -> bool:
    """Whether a cell among numbers or dates is one of the usual spellings of missing."""
    if text[-1:] in _DIGITS:
        return False
    return bool(MISSING.fullmatch(text) or _MISSING_NUMBER.fullmatch(text))


def named_as_identifier(name: str) -> bool:
    """Whether a column's digits may be labels, whose leading zeros count."""
    return bool(_IDENTIFIER.search(words(name)))


def _undecorated(text: str) -> tuple[str, str]:
    """A number without spaces between its thousands, and its currency or percent sign."""
    if _SIMPLE.fullmatch(text):
        return text, ""
    text = unicodedata.normalize("NFKC", text).translate(_MINUSES).removeprefix("'")
    if text[:1] + text[-1:] == "()":
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    parts = _DECORATED.fullmatch(text)
    return (parts[1] + _GROUPING.sub("", parts[3]), parts[2] + parts[4]) if parts else (text, "")


def _number(text: str, mark: str) -> float:
    if not _SPELLINGS[mark].fullmatch(text):
        return np.nan
    return float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))


def is_number(text: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    if text.removeprefix("-").replace(".", "", 1).isdecimal():
        return True
    bare = _undecorated(text)[0]
    return any(spelling.fullmatch(bare) for spelling in _SPELLINGS.values())


@dataclass(eq=False)
class Cells:
    """One column as its distinct trimmed texts, and which of them each row holds.

    Attributes
    ----------
    filled
        Which texts would count as values among numbers or dates.
    place
        Names a row for a message, such as "line 12 of a.csv".
    notes
        What was decided in reading the column.
    """

    name: str
    texts: np.ndarray
    filled: Bools
    which: Ints
    place: Callable[[int], str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, column: Any, codes: list[Any], place: Callable[[int], str]) -> "Cells":
        """Gather a column of strings, with every sure spelling of missing made empty."""
        which, distinct = pd.factorize(column)
        texts = np.array(list(map(str.strip, distinct.tolist())), object)
        for code in codes:
            texts[texts == str(code)] = ""
        filled = np.ones(len(texts), bool)
        # Hardly a spelling of missing ends in a digit, and nearly every other cell does.
        for at in [at for at, text in enumerate(texts.tolist()) if text[-1:] not in _DIGITS]:
            filled[at] = not is_missing(texts[at])
            if MISSING.fullmatch(texts[at]):
                texts[at] = ""
        return cls(name, texts, filled, which, place)

    def refuse(self, text: int, problem: str) -> FileError:
        """The error for the first row that holds one of the texts."""
        where = self.place(int((self.which == text).argmax()))
        return FileError(f"Column {self.name!r} holds {self.texts[text]!r} in {where}, {problem}")

    @cached_property
    def _plain(self) -> Floats | None:
        """The numbers, if all are spelled as Python spells them: the usual and quick case."""
        try:
            if "_" not in "".join(self.texts):
                return np.where(self.filled, self.texts, "nan").astype(float)
        except ValueError:
            pass
        return None

    @property
    def numeric(self) -> bool:
        """Whether every cell is a plain number, or missing."""
        return self._plain is not None

    @cached_property
    def _readings(self) -> dict[str, Floats]:
        """Each text's number under each decimal mark; NaN where it is none."""
        bare = [_undecorated(text)[0] for text in self.texts]
        return {mark: np.array([_number(text, mark) for text in bare]) for mark in _SPELLINGS}

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the column proves, if it does: 1,234 proves neither."""
        if self._plain is not None:
            sure = any("." in t and not _SPELLINGS[","].fullmatch(t) for t in self.texts)
            return "." if sure else None
        if not any(map(is_number, self.texts[:200])):
            return None
        point, comma = (~np.isnan(self._readings[mark][self.which]) for mark in ".,")
        if (point | comma).sum() < self.filled[self.which].sum() / 2 or point.sum() == comma.sum():
            return None
        return "." if point.sum() > comma.sum() else ","

    def convert(self, kind: str | None, mark: str | None) -> tuple[Any, str]:
        """The column in its natural dtype, and the unit that its cells carry.

        ``kind`` is the declared one, and ``mark`` the decimal mark if it is known.
        """
        wordy = self._plain is None
        if wordy and (directions := self.compass(kind)) is not None:
            return directions, "radian" if kind == "radians" else "degree"
        present = {text.lower() for text in self.texts[self.filled]} if wordy else set()
        if present and present <= set(_TRUTHS):
            truths = pd.array([_TRUTHS.get(text.lower()) for text in self.texts], "boolean")
            return (truths.to_numpy(bool) if self.filled.all() else truths)[self.which], ""
        if (numbers := self._numbers(kind, mark)) is None:
            self._warn_of_spellings()
            return np.array([text or None for text in self.texts], object)[self.which], ""
        signs = {_undecorated(text)[1] for text in present}
        if len(signs - {""}) > 1:
            raise self.refuse(int(self.filled.argmax()), f"and mixes {sorted(signs)}. Use one.")
        whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
        pointed = whole and any((mark or ".") in text or "e" in text.lower() for text in self.texts)
        typed = numbers.astype(np.int64) if whole and not pointed else numbers
        return typed[self.which], max(signs, default="")

    def _warn_of_spellings(self) -> None:
        """Point out labels that differ only in case, spacing or a final stop."""
        levels, seen = sorted(set(self.texts)), dict[str, str]()
        for level in levels if len(levels) <= MOST_LEVELS else ():
            plain = unicodedata.normalize("NFKC", level).casefold().rstrip(".")
            if (other := seen.setdefault(" ".join(plain.split()), level)) != level:
                warn(
                    f"Column {self.name!r} holds both {other!r} and {level!r}, which count as two "
                    "levels. If they are one, correct the spelling.",
                    DataWarning,
                )
                return

    def compass(self, kind: str | None) -> Floats | None:
        """The column as directions, if it holds compass points."""
        points = [text.upper().removesuffix(".").translate(_CARDINALS) for text in self.texts]
        letters = set("".join(point for point in points if re.fullmatch("[NESWOZL]{1,3}", point)))
        # "O" is east beside W or Z, and west beside E or L.
        if letters & set("OZ") and bool(letters & set("WZ")) != bool(letters & set("EL")):
            table = _O_IS_EAST if letters & set("WZ") else _O_IS_WEST
            points = [point.translate(table) if len(point) <= 3 else point for point in points]
        seen = {p for p, filled in zip(points, self.filled, strict=True) if filled} - _NO_DIRECTION
        period = period_of(kind)
        if not seen & set(COMPASS) or (kind and not period):
            return None
        # NE, NW, SE and SW alone are as likely to be regions.
        named = named_as_direction(self.name) or "wind" in words(self.name).split()
        if not (period or named or any(len(point) == 3 for point in seen & set(COMPASS))):
            return None
        if strays := seen - set(COMPASS):
            if len(strays) > len(seen) / 3:
                return None
            raise self.refuse(
                points.index(min(strays)),
                "among compass points. Correct it, or name it in na_values= (--na-value).",
            )
        degrees = np.array([COMPASS.get(point, np.nan) for point in points])
        return degrees[self.which] * ((period or 360) / 360)

    def _numbers(self, kind: str | None, mark: str | None) -> Floats | None:
        """Each text's number, or None for a column of text."""
        labels = kind in LEVEL_KINDS or kind == PASSTHROUGH
        if labels or (kind is None and named_as_identifier(self.name)):
            labels = True
            if any(re.match(r"0\d|\d{16}", text) for text in self.texts):
                return None
        if self._plain is not None and mark != ",":
            long = (np.abs(self._plain) >= 2**53).any() and all(map(str.isdigit, self.texts))
            wordy = not self.filled.any() and any(map(str.isalpha, self.texts))
            return None if long or (wordy and set(self.texts) - {"", "MM"}) else self._plain
        numbers = self._readings[mark or "."]
        stray = self.filled & np.isnan(numbers)
        if stray.any():
            if labels or not (kind or self._mostly_numbers(numbers, stray)):
                return None
            text = int(stray.argmax())
            word = self.texts[text]
            raise self.refuse(
                text,
                f"among numbers ({stray[self.which].sum():,} such in all). Correct it; or pass "
                f"na_values=[{word!r}] ({shell('--na-value', word)}) if it means missing; or "
                f"declare kinds={{{self.name!r}: 'categorical'}} "
                f"({shell('--kind', f'{self.name}=categorical')}). If the line is above the "
                "header, pass skiprows= (--skiprows).",
            )
        if mark is None and (either := self.filled & (numbers != self._readings[","])).any():
            commas = [text for text in np.flatnonzero(either) if "," in self.texts[text]]
            if commas:
                raise self.refuse(
                    int(commas[0]),
                    "where the comma may mark decimals or thousands. Pass decimal=',' or "
                    "decimal='.' (--decimal).",
                )
        return numbers if self.filled.any() or set(self.texts) <= {"", "MM"} else None

    def _mostly_numbers(self, numbers: Floats, stray: np.ndarray) -> bool:
        """Tell measurements with a few words from labels such as 1, 2, 3+ or ticket numbers."""
        good = numbers[np.isfinite(numbers)]
        strays, values = stray[self.which].sum(), self.filled[self.which].sum()
        if all(is_number(text) for text in self.texts[stray]):
            return True
        if strays == 1:
            return bool(values > 2 or (good % 1 != 0).any())
        if (good % 1 != 0).any():
            return bool(strays <= values / 2 or stray.sum() <= len(good) / 4)
        return bool(strays <= values / 2 and stray.sum() <= 3 and len(good) > 10)
