"""Finding the table in rows of cells: below a title, above a footer, between blank lines."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, listing, warn
from mipy.io.readers.meaning.units import is_unit
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables import header, plain
from mipy.io.readers.tables.delimited import Row
from mipy.io.readers.tables.header import Body, count_filled, is_comment, is_value
from mipy.io.readers.tables.times.shapes import is_clock

_SAMPLE = 1000
#: This many records show which columns of a long table are plain numbers.
_TRIAL = 100
_BLOCK = 2_000
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A header and the cells under it.

    Attributes
    ----------
    names, units, descriptions, columns
        One for each column; any but the last may be empty. A column holds texts, or the numbers
        or times that the quick parser made of them.
    lines
        The line number of each row.
    top, preamble
        The number of lines above the header, and those lines.
    """

    names: list[str]
    units: list[str]
    descriptions: list[str]
    top: int
    columns: list[np.ndarray] = field(default_factory=list)
    lines: np.ndarray = field(default_factory=lambda: np.array([], int))
    preamble: list[str] = field(default_factory=list)


def find_table(
    rows: Iterator[Row], piece: Piece, request: Request, source: plain.Source | None = None
) -> Sheet:
    """Take the table out of a file's rows.

    ``source`` is the text that they come from, unless they are a spreadsheet's.
    """
    # Between blanks an empty cell cannot be written, so every row must have every field.
    exact = source is not None and source.separator == " "
    unfinished = source is not None and source.text[-1] != "\n"
    hollow: list[int] = []
    rows = _with_content(rows, hollow)
    sample = list(itertools.islice(rows, _SAMPLE))
    if not any(count_filled(cells) for _, cells in sample):
        raise FileError(f"{piece.name} is empty, or skiprows= passes its end.")
    body = Body.of(sample, exact)
    sheet, start = _header(sample, body, piece, request)
    names = sheet.names
    if source is not None and len(sample) == _SAMPLE and sample[start + _TRIAL :]:
        trial = [cells for _, cells in sample[start : start + _TRIAL]]
        line = sample[start - 1][0] + 1 if start else sample[0][0]
        if (columns := plain.read_records(source, line, trial, names, request)) is not None:
            return _filled(sheet, columns, np.arange(line, line + len(columns[0])))
    records: Iterator[Row] = itertools.chain(sample[start:], rows)
    if len(names) == body.width - 1 and (place := body.split_stamp) is not None:
        records = ((line, _with_whole_stamp(cells, place)) for line, cells in records)
    kept = _records(records, names, piece, exact, unfinished)
    blocks, lines = [], list[int]()
    while block := list(itertools.islice(kept, _BLOCK)):
        lines += [line for line, _ in block]
        request.check_size(piece.name, len(lines) * len(names), "Split the file")
        # Readings repeat, and one copy of each text takes far less memory.
        shared: dict[str, str] = {}
        texts = list(itertools.chain.from_iterable(cells for _, cells in block))
        kept_once = np.fromiter(map(shared.setdefault, texts, texts), object, len(texts))
        blocks.append(kept_once.reshape(len(block), -1))
    if not blocks:
        raise FileError(f"{piece.name} has no records below its header, {listing(names, 4)}.")
    columns = [np.concatenate([block[:, place] for block in blocks]) for place in range(len(names))]
    below = sample[start - 1][0] if start else 0
    hollow = [line for line in hollow if line > below]
    return _with_empty_records(_filled(sheet, columns, np.array(lines)), hollow, piece)


def _filled(sheet: Sheet, columns: list[np.ndarray], lines: np.ndarray) -> Sheet:
    """The header with its columns, but for those that have neither a name nor a value."""

    def holds_anything(column: np.ndarray) -> bool:
        return any(map(str.strip, column)) if column.dtype == object else pd.notna(column).any()

    used = [p for p, name in enumerate(sheet.names) if name or holds_anything(columns[p])]
    names, units, descriptions = (
        [own[place] for place in used] for own in (sheet.names, sheet.units, sheet.descriptions)
    )
    return Sheet(names, units, descriptions, sheet.top, [columns[p] for p in used], lines)


def _header(sample: list[Row], body: Body, piece: Piece, request: Request) -> tuple[Sheet, int]:
    """The header, and the place in the sample of the first row below it."""
    start = 0 if request.skiprows is not None else header.header_row(sample, body)
    line, names = sample[start][0], header.tidy_names(sample[start][1], body)
    if start:
        piece.notes.append(f"the header is in line {line}, and what stands above it was skipped")
    if request.skiprows is None and body.is_data(sample[start][1]) and body.is_data(names):
        warn(
            f"{piece.name} has no header, so its columns are numbered. If line {line} "
            f"is one, pass skiprows={line - 1} (--skiprows {line - 1}).",
            DataWarning,
        )
        names = [f"column_{n + 1}" for n in range(body.width)]
        return Sheet(names, [""] * body.width, [""] * body.width, line - 1), start
    further = header.header_lines(sample[start + 1 :], body)
    named = {str(code) for name in names for code in request.codes(name)}
    further = list(itertools.takewhile(lambda row: not named & set(row[1]), further))
    start += 1 + len(further)
    short = len(names) == body.width - 1 and body.split_stamp is None
    if short and any(cells[-1].strip() for cells in body.typical):
        names = _complete(names, sample[start:], piece)
    units = descriptions = [""] * len(names)
    for number, cells in further:
        texts = _aligned(cells, len(names), body)
        # Under a repeated name, a word that could be a unit, such as "In", is its second half.
        halves = len(set(names)) < len(names) and not all(map(is_unit, filter(None, texts[1:])))
        if (
            body.is_units(cells)
            and not any(units)
            and not (halves and len(set(texts)) == len(texts))
        ):
            units = [re.sub(r"^[(\[](.*)[)\]]$|^-+$", r"\1", text) for text in texts]
        elif not (header.is_rule(cells) or body.is_types(cells)):
            descriptions = [
                " ".join(both).strip() for both in zip(descriptions, texts, strict=True)
            ]
            if not body.dated:
                warn(
                    f"Line {number} of {piece.name} has words where the other rows have numbers, "
                    "and was taken for a part of the header. If it is a record, name those words "
                    "in na_values= (--na-value).",
                    DataWarning,
                )
    if further:
        piece.notes.append(f"the header has {len(further) + 1} lines")
    joined = [f"{name} {text}".strip() for name, text in zip(names, descriptions, strict=True)]
    if len(set(joined)) > len(set(names)):  # the names run over two lines
        names, descriptions = joined, [""] * len(names)
    return Sheet(names, units, descriptions, line - 1), start


def _aligned(cells: list[str], width: int, body: Body) -> list[str]:
    """A further line of the header, with a cell for each name. Blanks leave no trace of a gap."""
    texts = [cell.strip() for cell in cells]
    texts[0] = texts[0].lstrip("# ")
    if body.exact:
        texts = list(filter(None, texts))
        times = len(body.dated) + (body.split_stamp is not None and width == body.width)
        return (
            [""] * (width - len(texts)) + texts
            if len(texts) in (width, width - times)
            else [""] * width
        )
    return (texts + [""] * width)[:width]


def _with_whole_stamp(cells: list[str], place: int) -> list[str]:
    if len(cells) <= place + 1 or not is_clock(cells[place + 1]):
        return cells
    return [*cells[:place], f"{cells[place]} {cells[place + 1]}", *cells[place + 2 :]]


def _with_content(rows: Iterator[Row], hollow: list[int]) -> Iterator[Row]:
    """The rows that hold anything. The lines of separators alone are listed in ``hollow``."""
    for row in rows:
        if any(map(str.strip, row[1])) or row[1] == [""]:
            yield row
        elif len(row[1]) > 1:
            hollow.append(row[0])


def _with_empty_records(sheet: Sheet, hollow: list[int], piece: Piece) -> Sheet:
    """Rows of empty cells are records if every column has other empty cells, and else spacers."""
    last = sheet.lines[-1]
    if sum(line > last for line in hollow) > 1:  # a spreadsheet's unused rows
        hollow = [line for line in hollow if line < last]
    if not hollow:
        return sheet
    if not all((column == "").any() for column in sheet.columns):
        piece.notes.append(f"{len(hollow):,} blank rows were skipped")
        return sheet
    lines = np.concatenate([sheet.lines, hollow])
    order, blanks = lines.argsort(), np.full(len(hollow), "", object)
    columns = [np.concatenate([column, blanks])[order] for column in sheet.columns]
    return replace(sheet, columns=columns, lines=lines[order])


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
    # What stands beyond a column without a name is a note in the margin.
    named = next((place for place, name in enumerate(names) if place and not name), width)
    named = (
        named if width - named <= 2 else max(p for p, name in enumerate(names) if name or not p) + 1
    )
    held: list[Row] = []  # rows that are a footer if no record follows them
    previous = 0
    for line, cells in rows:
        first = cells[0].strip()
        if len(cells) == width and first[:1].isdigit() and cells[-1] and not held and previous:
            if cells != names:  # the usual row, which none of the rules below would touch
                previous = line
                yield line, cells
            continue
        if cells == [""] and width > 1:  # only in a table of one column is this a missing value
            continue
        if first == names[0] and [cell.strip() for cell in cells] == names:
            continue
        if first[:1] == "#" and is_comment(cells) and (exact or len(cells) != width > 1):
            continue
        lone = width > 1 and not "".join(cells[1:]).strip() and not first[:1].isdigit()
        prose = ": " in first or first.count(" ") > 2 or len(cells) == 1
        remark = lone and not is_value(first) and bool(held or line > previous + 1 or prose)
        if previous and (remark or (first[:1].isalpha() and _TOTAL.fullmatch(first))):
            held.append((line, cells))
            continue
        for number, fields in (*held, (line, cells)):
            if len(fields) != width:
                if count_filled(fields[width:]) or (exact and len(fields) < width):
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
