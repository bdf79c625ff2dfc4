"""What the lines above a header say: the legends of columns and flags, and codes for missing."""

import re
from collections.abc import Iterable, Iterator

from mipy.io.readers.meaning.units import unit_in
from mipy.io.readers.meaning.verdicts import verdict_of
from mipy.table.names import plain_words

_ENTRY = re.compile(r"[#%!*\s]*([^\s:=,;\t][^:=,;\t]*?)\s*(?:[:=,;\t]|\s-\s|\s\s)[\s:=,;-]*(\S.*)")
_MISSING = re.compile(
    r"missing|no ?data|fill ?value|null value|\b(nulo|ausentes?|faltantes?|manquantes?|mancant[ei]|"
    r"fehlwert\w*|fehlend\w*|fehlkennung|ontbrekend\w*|saknas)\b"
)


def entries(preamble: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each line that pairs a key with a text, as "Hs : wave height" and "M,Missing" do."""
    for line in preamble:
        if match := _ENTRY.match(line.replace('"', "")[:1000]):
            yield match[1], match[2].strip(" \t,;")


def value_of(preamble: Iterable[str], key: str) -> str:
    """The text of the first entry whose key, in lower-case words, matches a pattern."""
    return next(
        (text for own, text in entries(preamble) if re.fullmatch(key, plain_words(own))), ""
    )


def legend(preamble: Iterable[str], names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The description and the unit that the lines give for each of the columns."""
    known, found = set(names), dict[str, tuple[str, str]]()
    for key, text in entries(preamble):
        if key in known and re.search(r"[^\W\d_]{3}", text):
            found.setdefault(key, (" ".join(text.split()), unit_in(text, anywhere=True)))
    return found


def flag_legend(preamble: Iterable[str]) -> dict[str, str]:
    """The verdict for each flag value that the lines explain, as in "0 = good, 1 = suspect"."""
    lines = list(preamble)
    pairs = [(key, text) for key, text in entries(lines) if len(key) <= 2 and "=" not in text]
    for line in lines:
        pairs += re.findall(r"(?<![\w.-])(\w)\s*[=:]\s*['\"]?([^\W\d][^,;=:()\d]*)", line[:1000])
    verdicts: dict[str, set[str | None]] = {}
    for code, meaning in pairs:
        verdicts.setdefault(code, set()).add(verdict_of(meaning))
    # A value that two legends explain differently may belong to either.
    return {code: str(*said) for code, said in verdicts.items() if len(said) == 1 and all(said)}


def stated_codes(preamble: Iterable[str]) -> list[float]:
    """The numbers that the lines call missing, as in "Missing values are -99.9"."""
    found = []
    for line in preamble:
        if _MISSING.search(plain_words(line[:300])):
            numbers = re.findall(
                r"(?<![\w.-])(-9[\d.]*\d|-[678]\d{2,}|9{3,}(?:\.\d+)?)(?!\w)", line
            )
            found += [float(number) for number in numbers if number.count(".") < 2]
    return found
