"""Telling a header from the title above it, the units below it, and a row of data."""

import re

import numpy as np

from mipy.io.readers.meaning import known_unit
from mipy.io.readers.tables.cells import is_missing, is_number
from mipy.io.readers.tables.dates import is_clock, is_date
from mipy.io.readers.tables.delimited import Row

_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:utc|gmt|psu|ppm|ppb|ppt|ntu|km|kg|g|mg|l|ml|v|w|hz|h|min|nmi|mi|in|dbar|"
    r"years?|days?|hours?|unitless|count|ts|rn|deg.*|°.*|.* since .*|y{2,4}\W.*)|"
    r"[^\W\d]{1,6}\d?(/[^\W\d]{1,6}\^?[\d²³]?)+|([^\W\d]{1,6}[ .])*[^\W\d]{1,6}\^?-\d|m[23²³]"
)


def count_filled(cells: list[str]) -> int:
    """How many cells of a row are not empty."""
    return sum(bool(cell.strip()) for cell in cells)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time of day."""
    text = cell.strip()
    return is_number(text) or is_date(text) or is_clock(text)


def is_comment(cells: list[str]) -> bool:
    """Whether a row begins with #, other than in a spreadsheet's error value."""
    return cells[0].startswith("#") and not is_missing(cells[0])


def is_units(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row holds units over the ``numeric`` columns, or only dashes in their place."""
    if len(cells) > 1 and {cell.strip() for cell in cells} | {""} == {"", "-"}:
        return True
    texts = [cells[place].strip() for place in numeric if place < len(cells)]
    texts = [text for text in texts if text not in ("", "1", "-", "NA")]
    units = sum(bool(known_unit(text) or _UNIT.fullmatch(text)) for text in texts)
    return bool(texts) and units >= len(texts) / 2 and not any(map(is_value, texts))


def header_row(sample: list[Row], typical: list[list[str]], numeric: list[int]) -> int:
    """The first row that is about as full as the table, unless a better one follows at once."""
    used = [p for p, cells in enumerate(zip(*typical, strict=True)) if count_filled(list(cells))]
    reach = used[-1] if used else 0

    def fits(cells: list[str]) -> bool:
        # R and pandas leave the name of the row names empty, or leave it out.
        unnamed = len(cells) > 1 and not cells[0].strip() and len(used) == 2 == len(cells)
        return len(cells) >= reach and (count_filled(cells) > len(used) / 2 or unnamed)

    fitting = [n for n, (_, cells) in enumerate(sample) if fits(cells)] or [0]
    first = next((n for n in fitting if not is_comment(sample[n][1])), fitting[0])
    if first - 1 in fitting and is_data(sample[first][1], numeric):
        return first - 1
    for following in fitting[fitting.index(first) + 1 :][:30]:
        (line, cells), (later, others) = sample[first], sample[following]
        named = [others[p].strip() for p in numeric if p < len(others)]
        if is_units(others, numeric) or not named or any(map(is_value, named)):
            break
        apart = (
            later > line + 1
            or count_filled(cells) < count_filled(others)
            or len(cells) != len(others)
        )
        if not apart or any(text and is_missing(text) for text in named) or not any(named):
            break
        first = following
    return first


def is_data(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row has values where the table has; years and 0, 1, 2 may well be names."""
    texts = [
        cells[p].strip() for p in numeric if p < len(cells) and not is_missing(cells[p].strip())
    ]
    if not texts or not all(map(is_value, texts)):
        return False
    if len(texts) > 1 and all(text.isdecimal() for text in texts):
        steps = set(np.diff([int(text) for text in texts]))
        return not (steps == {1} or (min(steps) > 0 and all(len(text) == 4 for text in texts)))
    return True
