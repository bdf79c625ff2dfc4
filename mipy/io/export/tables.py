"""mice's long layout as a flat table, and the formats that a table is written in."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError, DataWarning, import_extra, warn
from mipy.io.export.delimited import write_text
from mipy.io.export.summary import index_columns
from mipy.table import Record, layout
from mipy.table.spreadsheets import MISSING

_EXCEL_LIMITS = (1_048_575, 16_384)
_EXCEL_TEXT = 32_767


def long_table(record: Record) -> pd.DataFrame:
    """The long layout, with the index as columns after ``.imp`` and ``.id``."""
    table = layout.to_long(record).reset_index(drop=True)
    labels = index_columns(record.data.index, table.columns)
    rows = table[".id"].to_numpy() - 1
    for place, (name, index) in enumerate(labels.items(), 2):
        table.insert(place, name, index[rows])
    kinds = {str(name): kind for name, kind in record.kinds.items()}
    table.attrs = {
        "kinds": kinds | dict.fromkeys(labels, "passthrough"),
        "units": {str(n): str(unit) for n, unit in record.data.attrs.get("units", {}).items()},
    }
    return table.rename(columns=str)


def _texts(table: pd.DataFrame) -> list[str]:
    return [name for name, dtype in table.dtypes.items() if dtype.kind in "OU"]


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    arrow = import_extra("pyarrow", "pyarrow", "Writing Parquet")
    try:
        table.to_parquet(path, index=False)
    except (arrow.ArrowInvalid, arrow.ArrowTypeError, arrow.ArrowNotImplementedError) as error:
        raise DataError(
            f"Parquet needs one plain type in each column ({error.args[-1]}). "
            "Convert that column, or write CSV."
        ) from error


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    openpyxl = import_extra("openpyxl", "openpyxl", "Writing Excel")
    if any(size > most for size, most in zip(table.shape, _EXCEL_LIMITS, strict=True)):
        raise DataError(
            f"The table has {len(table):,} rows and {table.shape[1]:,} columns, more than an Excel "
            "sheet holds. Write CSV, Parquet or netCDF."
        )
    columns = [[_excel_value(name), *_excel_column(column)] for name, column in table.items()]
    texts = (text for name in _texts(table) for text in table[name].dropna().unique())
    if lost := [
        text for text in texts if isinstance(text, str) and MISSING.fullmatch(text.strip())
    ]:
        warn(
            f"The text {lost[0]!r} is in the sheet as it is, but mipy.read and pandas will take it "
            "for a missing value. Rename that level, or write Parquet or CSV.",
            DataWarning,
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("imputations")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(sheet, value)
        text.data_type = "s"
        return text

    for row in zip(*columns, strict=True):
        sheet.append([cell(value) for value in row])
    book.save(path)


def _excel_column(column: pd.Series) -> list[Any]:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if column.dtype == np.float32:  # 0.1, and not 0.10000000149
        column = column.astype(str).astype(float)
    return [None if gap else _excel_value(v) for v, gap in zip(column, column.isna(), strict=True)]


def _excel_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | pd.Timestamp):
        return value
    text = str(value)
    if len(text) > _EXCEL_TEXT or any(c < " " and c not in "\t\n\r" for c in text):
        raise DataError(
            f"Excel cannot hold the text {text[:40]!r}: it is too long, or has control "
            "characters. Write CSV or Parquet."
        )
    return text


WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".csv": write_text,
    ".csv.gz": partial(write_text, packed=True),
    ".tsv": partial(write_text, sep="\t"),
    ".parquet": _write_parquet,
    ".xlsx": _write_excel,
}
