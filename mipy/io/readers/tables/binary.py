"""Excel, Parquet, Stata and SPSS files, through their libraries."""

import datetime
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mipy.errors import DataWarning, FileError, import_extra, listing, unknown, warn
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.delimited import Row

_REMEDY = "Save a part of it"


def excel_rows(source: Path | io.BytesIO, name: str, request: Request) -> Iterator[Row]:
    """The cells of one sheet, as the text that a CSV file would hold."""
    content = source.read_bytes() if isinstance(source, Path) else source.getvalue()
    engine = "openpyxl" if content.startswith(b"PK") else "xlrd"
    import_extra(engine, engine, f"Reading the Excel file {name}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles that it cannot keep
        with pd.ExcelFile(io.BytesIO(content), engine=engine) as book:
            if request.sheet is not None and request.sheet not in book.sheet_names:
                raise unknown(f"sheet of {name}:", request.sheet, book.sheet_names)
            sizes = {
                s: pd.read_excel(book, s, header=None, nrows=50).count().sum()
                for s in book.sheet_names
            }
            filled = [sheet for sheet, size in sizes.items() if size]
            if not filled:
                raise FileError(f"{name} is empty. Fetch or save it again.")
            # A cover sheet or a page of notes may come before the data.
            sheet = request.sheet or next(s for s in filled if sizes[s] >= max(sizes.values()) / 4)
            if engine == "openpyxl":
                cells = _excel_cells(book.book[sheet], name, request)
            else:
                cells = pd.read_excel(
                    book, sheet, header=None, dtype=object, na_filter=False
                ).values
    if request.sheet is None and filled[1:]:
        warn(
            f"{name} has the sheets {listing(filled)}, and {sheet!r} was read. "
            "Choose with sheet= (--sheet).",
            DataWarning,
        )
    width = max(map(len, cells))
    rows = ([*map(_as_text, row), *[""] * (width - len(row))] for row in cells)
    return enumerate(rows, 1)


def _excel_cells(sheet: Any, name: str, request: Request) -> list[tuple[Any, ...]]:
    # The size that a sheet states for itself is often wrong, so the cells are counted.
    sheet.reset_dimensions()
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        while row and row[-1] is None:
            row = row[:-1]
        rows.append(row)
        width = max(width, len(row))
        request.check_size(name, len(rows) * width, _REMEDY)
    return rows


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        # Excel keeps times as fractions of a day, which fall a little short or long.
        return str(pd.Timestamp(cell).round("10ms").isoformat())
    if isinstance(cell, float) and not cell.is_integer():
        # An exponent shows that the point is a decimal one, even in 1.234.
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    return "" if cell is None else str(cell)


def read_parquet(source: Path | io.BytesIO, piece: Piece, request: Request) -> pd.DataFrame:
    """A Parquet file, with the kinds and units that pandas stored in it."""
    parquet = import_extra("pyarrow.parquet", "pyarrow", f"Reading the Parquet file {piece.name}")
    about = parquet.read_metadata(source)
    request.check_size(piece.name, about.num_rows * about.num_columns, _REMEDY)
    frame = pd.read_parquet(source)
    for key in ("kinds", "units", "attributes"):
        getattr(piece, key).update(frame.attrs.get(key, {}))
    frame.attrs = {}
    return frame


def read_stata(source: Path | io.BytesIO, piece: Piece, request: Request) -> pd.DataFrame:
    """A Stata file; value labels become categories."""
    with pd.read_stata(source, iterator=True, order_categoricals=False) as reader:
        labels = reader.variable_labels()
        rows = getattr(reader, "_nobs", 0)
        request.check_size(piece.name, rows * len(labels), _REMEDY)
        frame = reader.read()
    if len(frame) < rows:
        raise EOFError(f"it has {len(frame):,} of {rows:,} rows")
    piece.attributes = {name: {"long_name": label} for name, label in labels.items() if label}
    return _tidied(frame, piece)


def read_spss(source: Path | io.BytesIO, piece: Piece, request: Request) -> pd.DataFrame:
    """An SPSS file; value labels become categories, and user-missing values are missing."""
    library = import_extra("pyreadstat", "pyreadstat", f"Reading the SPSS file {piece.name}")
    _, about = library.read_sav(source, metadataonly=True)
    request.check_size(piece.name, (about.number_rows or 0) * about.number_columns, _REMEDY)
    if isinstance(source, io.BytesIO):
        source.seek(0)
    frame, about = library.read_sav(source, dates_as_pandas_datetime=True)
    for name, labels in about.variable_value_labels.items():
        # Labels on a few values of a measurement, such as "97 or older", make no categories.
        if frame[name].dropna().isin(list(labels)).all():
            levels = list(dict.fromkeys(labels[code] for code in sorted(labels)))
            ordered = about.variable_measure.get(name) == "ordinal"
            frame[name] = pd.Categorical(frame[name].map(labels), levels, ordered)
    titles = about.column_names_to_labels.items()
    piece.attributes = {name: {"long_name": title} for name, title in titles if title}
    return _tidied(frame, piece)


def _tidied(frame: pd.DataFrame, piece: Piece) -> pd.DataFrame:
    """These formats write missing text as empty, and may label only some of a column's values."""
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            if pd.api.types.infer_dtype(column.cat.categories).startswith("mixed"):
                label = next(c for c in column.cat.categories if isinstance(c, str))
                frame[name] = column.astype(object)
                piece.notes.append(f"{name!r} has labels such as {label!r} on some values only")
        elif column.dtype.kind == "O":
            frame[name] = column.mask(column == "")
    return frame
