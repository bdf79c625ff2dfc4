"""Tables, as text or in the formats of spreadsheets and statistics packages."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mipy.errors import FileError, MipyError, listing
from mipy.io.readers.meaning import codes
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables import binary, columns, delimited, flags, kinds, roles, times
from mipy.io.readers.tables.cells import Cells
from mipy.io.readers.tables.conventions import Clues, Conventions
from mipy.io.readers.tables.plain import Source
from mipy.io.readers.tables.sheet import Sheet, find_table
from mipy.io.readers.tables.times import dates
from mipy.io.readers.tables.times.names import named_as_time
from mipy.table.kinds import PASSTHROUGH

#: Tells the provider of a table from its header, if it can.
Recogniser = Callable[[Sheet], Conventions | None]

_READERS = {"Parquet": binary.read_parquet, "Stata": binary.read_stata, "SPSS": binary.read_spss}


def read_text(text: str, name: str, request: Request, recognise: Recogniser | None = None) -> Piece:
    """Read delimited text."""
    piece = Piece(name, "text")
    rows, separator = delimited.split(text, name, request)
    sheet = find_table(rows, piece, request, Source(text, separator))
    if "UTC" in sheet.units:
        piece.format = "ERDDAP CSV"
    preamble = text[:1_000_000].split("\n", sheet.top)[: sheet.top]
    return _from_sheet(replace(sheet, preamble=preamble), piece, request, recognise)


def read_binary(
    form: str, path: Path, content: bytes | None, request: Request, recognise: Recogniser
) -> Piece:
    """Read an Excel, Parquet, Stata or SPSS file, or the ``content`` unpacked from it."""
    piece, source = Piece(str(path), form), path if content is None else io.BytesIO(content)
    try:
        if form == "Excel":
            rows = list(binary.excel_rows(source, piece.name, request))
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
        below = iter(rows[request.skiprows or 0 :])
        sheet = find_table(below, piece, request)
        preamble = [",".join(cells) for _, cells in rows[: sheet.top]]
        return _from_sheet(replace(sheet, preamble=preamble), piece, request, recognise)
    piece.frame = _typed(frame, piece, request)
    return _finish(piece, Clues(), request)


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
            if named_as_time(name) and dates.holds_dates(cells):
                frame[name] = dates.parse(cells, request, request.date_format)
            elif (directions := cells.compass(None)) is not None:
                frame[name], piece.kinds[name], piece.units[name] = directions, "degrees", "degree"
    return frame


def _from_sheet(
    sheet: Sheet, piece: Piece, request: Request, recognise: Recogniser | None
) -> Piece:
    known = recognise(sheet) if recognise and ".imp" not in sheet.names else None
    clues = Clues(known or Conventions(), sheet.preamble)
    columns.convert(sheet, piece, clues, request)
    if known:
        piece.format = known.provider
        piece.notes += [f"the layout is that of {known.provider}", *known.notes]
    return _finish(piece, clues, request)


def _finish(piece: Piece, clues: Clues, request: Request) -> Piece:
    """Find the time, and what each column means."""
    codes.apply_stated(piece, request)
    times.index_by_time(piece, request, clues)
    if piece.timed and ".imp" not in piece.frame.columns:
        stated = {n: k for n, k in clues.conventions.kinds.items() if n in piece.frame.columns}
        piece.kinds |= stated
        if passed := [n for n, kind in stated.items() if kind == PASSTHROUGH and request.wants(n)]:
            piece.notes.append(f"no measurements, and passed through: {listing(passed, 6)}")
        found = flags.find_flags(piece, clues, request)
        roles.pass_through(piece, request)
        kinds.remove_codes(piece, clues, request)
        flags.apply_flags(found, piece, clues, request)
    kinds.declare_kinds(piece, request)
    return piece
