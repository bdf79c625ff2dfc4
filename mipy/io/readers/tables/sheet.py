"""Finding the table in rows of cells: below a title, above a footer, between blank lines."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mipy.errors import DataWarning, FileError, listing, warn
from mipy.io.readers.meaning import known_unit
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.cells import is_missing, is_number
from mipy.io.readers.tables.dates import is_clock, is_date
from mipy.io.readers.tables.delimited import Row

_SAMPLE = 1000
_BLOCK = 20_000
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:utc|gmt|psu|ppm|ppb|ppt|ntu|km|kg|g|mg|l|ml|v|w|hz|h|min|nmi|mi|in|dbar|"
    r"years?|days?|hours?|unitless|count|ts|rn|deg.*|°.*|.* since .*|y{2,4}\W.*)|"
    r"[^\W\d]{1,6}\d?(/[^\W\d]{1,6}\^?[\d²³]?)+|([^\W\d]{1,6}[ .])*[^\W\d]{1,6}\^?-\d|m[23²³]"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A header and the cells under it.

    Attributes
    ----------
    names, units, columns
        One for each column; a name or a unit may be empty.
    lines
        The line number of each row.
    """

    names: list[str]
    units: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_value(cell: str) -> bool:
    text = cell.strip()
    return is_number(text) or is_date(text) or is_clock(text)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0])


def _is_units(cells: list[str], numeric: list[int]) -> bool:
    if len(cells) > 1 and {cell.strip() for cell in cells} | {""} == {"", "-"}:
        return True
    texts = [cells[place].strip() for place in numeric if place < len(cells)]
    texts = [text for text in texts if text not in ("", "1", "-", "NA")]
    units = sum(bool(known_unit(text) or _UNIT.fullmatch(text)) for text in texts)
    return bool(texts) and units >= len(texts) / 2 and not any(map(_is_value, texts))


def find_table(
    rows: Iterator[Row], piece: Piece, request: Request, *, exact: bool, unfinished: bool
) -> Sheet:
    """Take the table out of a file's rows.

    If ``exact``, an empty cell cannot be written, so every row must have every field. If
    ``unfinished``, the file's last line has no line end.
    """
    rows = (row for row in rows if "".join(row[1]).strip() or row[1] == [""])
    sample = list(itertools.islice(rows, _SAMPLE))
    if not any(_filled(cells) for _, cells in sample):
        raise FileError(f"{piece.name} is empty, or skiprows= passes its end.")
    plain = [cells for _, cells in sample if not _is_comment(cells)] or [sample[-1][1]]
    widths = Counter(map(len, plain[-max(len(plain) // 2, 5) :]))
    width = max(widths, key=lambda w: (widths[w] * w, w))
    typical = [cells for cells in plain if len(cells) == width]
    typical = typical[len(typical) // 2 :][:50]
    numeric = [
        place
        for place, cells in enumerate(zip(*typical, strict=True))
        if sum(map(_is_value, cells)) > sum(not is_missing(c.strip()) for c in cells) / 2
    ]
    start = 0 if request.skiprows is not None else _header_row(sample, typical, numeric)
    names = [" ".join(cell.split()) for cell in sample[start][1]]
    if exact and names[0] == "#" and len(names) > width:
        names = names[1:]
    names[0] = re.sub(r"^#+ ?(?!of )(?=\w)", "", names[0])
    if start:
        piece.notes.append(f"{sample[start][0] - 1} lines above the header were skipped")
    if len(names) == width - 1 and any(cells[-1].strip() for cells in typical):
        names = _complete(names, sample[start + 1 :], piece)
    if request.skiprows is None and _is_data(names, numeric):
        warn(
            f"{piece.name} has no header, so its columns are numbered. If line {sample[start][0]} "
            f"is one, pass skiprows={sample[start][0] - 1} (--skiprows).",
            DataWarning,
        )
        names, start = [f"column_{n + 1}" for n in range(width)], start - 1
    body, units = sample[start + 1 :], [""] * len(names)
    if body[1:] and _is_units(body[0][1], numeric):
        stated = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.strip()) for cell in body.pop(0)[1]]
        units = (stated + units)[: len(names)]
    kept = _records(itertools.chain(body, rows), names, piece, exact, unfinished)
    blocks, lines = [], list[int]()
    while block := list(itertools.islice(kept, _BLOCK)):
        lines += [line for line, _ in block]
        request.check_size(piece.name, len(lines) * len(names), "Split the file")
        # Readings repeat, and one copy of each text takes far less memory.
        shared: dict[str, str] = {}
        texts = [shared.setdefault(cell, cell) for _, cells in block for cell in cells]
        blocks.append(np.array(texts, object).reshape(len(block), -1))
    if not blocks:
        raise FileError(f"{piece.name} has no records below its header, {listing(names, 4)}.")
    columns = [np.concatenate([block[:, place] for block in blocks]) for place in range(len(names))]
    used = [p for p, name in enumerate(names) if name or any(map(str.strip, columns[p]))]
    return Sheet(
        [names[p] for p in used],
        [units[p] for p in used],
        [columns[p] for p in used],
        np.array(lines),
    )


def _header_row(sample: list[Row], typical: list[list[str]], numeric: list[int]) -> int:
    """The first row that is about as full as the table, unless a better one follows at once."""
    used = [p for p, cells in enumerate(zip(*typical, strict=True)) if _filled(list(cells))]
    reach = used[-1] if used else 0

    def fits(cells: list[str]) -> bool:
        # R and pandas leave the name of the row names empty, or leave it out.
        unnamed = len(cells) > 1 and not cells[0].strip() and len(used) == 2 == len(cells)
        return len(cells) >= reach and (_filled(cells) > len(used) / 2 or unnamed)

    fitting = [n for n, (_, cells) in enumerate(sample) if fits(cells)] or [0]
    first = next((n for n in fitting if not _is_comment(sample[n][1])), fitting[0])
    if first - 1 in fitting and _is_data(sample[first][1], numeric):
        return first - 1
    for following in fitting[fitting.index(first) + 1 :][:30]:
        (line, cells), (later, others) = sample[first], sample[following]
        named = [others[p].strip() for p in numeric if p < len(others)]
        if _is_units(others, numeric) or not named or any(map(_is_value, named)):
            break
        apart = later > line + 1 or _filled(cells) < _filled(others) or len(cells) != len(others)
        if not apart or any(text and is_missing(text) for text in named) or not any(named):
            break
        first = following
    return first


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row has values where the table has; years and 0, 1, 2 may well be names."""
    texts = [
        cells[p].strip() for p in numeric if p < len(cells) and not is_missing(cells[p].strip())
    ]
    if not texts or not all(map(_is_value, texts)):
        return False
    if len(texts) > 1 and all(text.isdecimal() for text in texts):
        steps = set(np.diff([int(text) for text in texts]))
        return not (steps == {1} or (min(steps) > 0 and all(len(text) == 4 for text in texts)))
    return True


def _complete(names: list[str], body: list[Row], piece: Piece) -> list[str]:
    """A header that is one field short lacks the name of R's row names, which are distinct."""
    labels = [cells[0] for _, cells in body]
    if len(set(labels)) < len(labels):
        raise FileError(
            f"The header of {piece.name} has {len(names)} fields and its rows have one more. "
            "Add the missing name, or pass the right sep= (--sep)."
        )
    return ["", *names]


def _records(
    rows: Iterator[Row], names: list[str], piece: Piece, exact: bool, unfinished: bool
) -> Iterator[Row]:
    """The rows that hold data, each as wide as the header."""
    width, short = len(names), list[int]()
    named = max(place for place, name in enumerate(names) if name or not place) + 1
    held: list[Row] = []  # rows that are a footer if no record follows them
    previous = 0
    for line, cells in rows:
        first = cells[0].strip()
        if cells == [""] and width > 1:  # only in a table of one column is this a missing value
            continue
        if first == names[0] and [cell.strip() for cell in cells] == names:
            continue
        if first[:1] == "#" and _is_comment(cells) and (exact or len(cells) != width > 1):
            continue
        lone = width > 1 and not "".join(cells[1:]).strip() and not _is_value(first)
        remark = lone and bool(held or line > previous + 1 or " " in first or len(cells) == 1)
        if previous and (remark or (first[:1].isalpha() and _TOTAL.fullmatch(first))):
            held.append((line, cells))
            continue
        for number, fields in (*held, (line, cells)):
            if len(fields) != width:
                if _filled(fields[width:]) or (exact and len(fields) < width):
                    raise FileError(
                        f"Line {number} of {piece.name} has {len(fields)} fields and the header "
                        f"has {width}. Correct that line, or pass the right sep= (--sep) or "
                        "skiprows= (--skiprows)."
                    )
                short += [number] * (len(fields) < named)
                fields = (fields + [""] * width)[:width]
            yield number, fields
        held, previous = [], line
    if unfinished and not held and short == [previous]:
        raise FileError(
            f"{piece.name} is cut short: its last line, {previous}, lacks fields. Fetch it again, "
            "or delete that line."
        )
    if short:
        warn(
            f"In {piece.name}, {len(short):,} rows have fewer fields than the header, the first in "
            f"line {short[0]}. Their last columns were read as missing.",
            DataWarning,
        )
    if held:
        warn(
            f"The end of {piece.name}, from line {held[0][0]} ({held[0][1][0][:40]!r}), was taken "
            "for a footer and left out.",
            DataWarning,
        )
