"""Tables, as text or in the formats of spreadsheets and statistics packages."""

import io
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from mipy.errors import DataWarning, FileError, MipyError, listing, warn
from mipy.io.readers.meaning import kind_of, known_unit, named_as_flag, position_axis
from mipy.io.readers.request import Piece, Request, as_list
from mipy.io.readers.tables import binary, dates, delimited, timing
from mipy.io.readers.tables.cells import Cells
from mipy.io.readers.tables.sheet import Sheet, find_table
from mipy.table.kinds import LEVEL_KINDS, PASSTHROUGH, as_floats
from mipy.table.spreadsheets import unescape

_READERS = {"Parquet": binary.read_parquet, "Stata": binary.read_stata, "SPSS": binary.read_spss}


def read_text(text: str, name: str, request: Request) -> Piece:
    """Read delimited text."""
    piece = Piece(name, "text")
    rows, separator = delimited.split(text, name, request)
    sheet = find_table(rows, piece, request, exact=separator == " ", unfinished=text[-1] != "\n")
    if "UTC" in sheet.units:
        piece.format = "ERDDAP CSV"
    _convert(sheet, piece, request, "line")
    return _finish(piece, request)


def read_binary(form: str, path: Path, content: bytes | None, request: Request) -> Piece:
    """Read an Excel, Parquet, Stata or SPSS file, or the ``content`` unpacked from it."""
    piece, source = Piece(str(path), form), path if content is None else io.BytesIO(content)
    try:
        if form == "Excel":
            rows = binary.excel_rows(source, piece.name, request)
        else:
            frame = _READERS[form](source, piece, request)
    except (MipyError, MemoryError):
        raise
    except Exception as error:  # each library has exceptions of its own for a damaged file
        raise FileError(
            f"Cannot read {path} as {form}: it may be cut short or damaged "
            f"({' '.join(str(error).split())[:200]}). Fetch or save it again."
        ) from error
    if form == "Excel":
        sheet = find_table(rows, piece, request, exact=False, unfinished=False)
        _convert(sheet, piece, request, "row")
    else:
        piece.frame = _typed(frame, piece, request)
    return _finish(piece, request)


def _typed(frame: pd.DataFrame, piece: Piece, request: Request) -> pd.DataFrame:
    """Bring a typed file's times into columns, where the search for a time axis looks."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.MultiIndex):
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names])
    for name, column in frame.items():
        content = pd.api.types.infer_dtype(column) if column.dtype.kind == "O" else ""
        if content in ("date", "datetime"):
            frame[name] = pd.to_datetime(column)
        elif content == "string" and name not in request.kinds and name not in piece.kinds:
            texts = column.fillna("").to_numpy(object)
            cells = Cells.of(name, texts, [], lambda row: f"record {row + 1} of {piece.name}")
            if timing.named_as_time(name) and dates.holds_dates(cells):
                frame[name] = dates.parse(cells, request, request.date_format)
            elif (directions := cells.compass(None)) is not None:
                frame[name], piece.kinds[name], piece.units[name] = directions, "degrees", "degree"
    return frame


def _names(sheet: Sheet, piece: Piece) -> list[str]:
    names = [name or f"column_{place + 1}" for place, name in enumerate(sheet.names)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        warn(
            f"{piece.name} repeats the names {listing(repeated)}; copies are numbered.", DataWarning
        )
    distinct: dict[str, None] = {}
    for name in names:
        label, copy = name, 1
        while label in distinct or (copy > 1 and label in names):
            copy += 1
            label = f"{name}_{copy}"
        distinct[label] = None
    return [unescape(name) for name in distinct]


def _convert(sheet: Sheet, piece: Piece, request: Request, row_word: str) -> None:
    """Give each column its dtype and its unit."""

    def place(row: int) -> str:
        return f"{row_word} {sheet.lines[row]} of {piece.name}"

    names = _names(sheet, piece)
    columns = [
        Cells.of(name, column, request.codes(name), place)
        for name, column in zip(names, sheet.columns, strict=True)
    ]
    marks = {cells.mark for cells in columns} - {None}
    shared = marks.pop() if len(marks) == 1 else None
    times, converted = as_list(request.time) or [], {}
    for cells, stated_unit in zip(columns, sheet.units, strict=True):
        name, kind = cells.name, request.kinds.get(cells.name)
        wanted = not request.variables or name in request.variables
        timely = name in times[:1] or timing.named_as_time(name) or cells is columns[0]
        try:
            values, unit = _dates(cells, request, times), ""
            if values is None:
                values, unit = cells.convert(kind, request.decimal or cells.mark or shared)
        except FileError:
            if wanted or (timely and request.time is not False):
                raise
            values, unit = cells.convert(PASSTHROUGH, ".")
        if ".imp" in names and piece.format != "Excel" and values.dtype == object:
            values = pd.Series(values).map(unescape, na_action="ignore").to_numpy()
        converted[name] = values
        bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
        in_name = bracketed[1] if bracketed else ""
        usable = known_unit(in_name) or re.search(r"degree|/| since |-\d", in_name)
        if values.dtype.kind in "fi":
            piece.units[name] = stated_unit or unit or (in_name if usable else "")
        if unit in ("degree", "radian"):
            piece.kinds[name], piece.units[name] = f"{unit}s", unit
    frame = pd.DataFrame(converted)
    if not sheet.names[0] and len(names) > 1:
        labels = frame[names[0]]
        if labels.dtype.kind == "M" and "time" not in names:
            frame = frame.rename(columns={names[0]: "time"})
        elif labels.notna().all() and (labels.is_unique or ".imp" in names):
            frame = frame.set_index(names[0]).rename_axis(None)
    piece.frame = frame


def _dates(cells: Cells, request: Request, times: list[Any]) -> Any:
    """The column as times, or None if it holds none."""
    if request.kinds.get(cells.name) in (*LEVEL_KINDS, PASSTHROUGH):
        return None
    named = len(times) < 3 and (timing.named_as_time(cells.name) or cells.name in times[:1])
    if request.date_format and (named or dates.holds_dates(cells)):
        clocks = all(map(dates.is_clock, cells.texts[cells.filled][:20]))
        if not clocks and (not times or cells.name == times[0]):
            return dates.parse(cells, request, request.date_format)
    if dates.holds_dates(cells):
        return dates.parse(cells, request)
    form = dates.compact_format(cells) if named else None
    return dates.parse(cells, request, form) if form else None


def _finish(piece: Piece, request: Request) -> Piece:
    timing.index_by_time(piece, request)
    for name, column in piece.frame.items():
        if name in piece.kinds or column.dtype.kind not in "fiu":
            continue
        unit = piece.units.get(name, "")
        if piece.timed and (position_axis(name, unit) or named_as_flag(name)):
            piece.kinds[name] = PASSTHROUGH
        elif unit and (kind := kind_of(as_floats(column), unit, name)):
            piece.kinds[name] = kind
    return piece
