"""Completed data sets in the forms that other tools read."""

from pathlib import Path

import pandas as pd

from mipy._types import FilePath
from mipy.errors import OptionError
from mipy.io.export import filling
from mipy.io.export.cf import to_xarray
from mipy.io.export.netcdf import write_dataset
from mipy.io.export.summary import cell_summary, index_columns
from mipy.io.export.tables import WRITERS, long_table
from mipy.io.files import replacing
from mipy.table import Record

__all__ = ["cell_summary", "export_record", "is_table", "to_xarray", "write_table"]


def export_record(
    record: Record,
    path: FilePath,
    *,
    summary: bool = False,
    filled: bool = False,
    draw: int | None = None,
    alpha: float | None = None,
) -> None:
    """See ``MI.export``."""
    if summary and filled:
        raise OptionError("Choose one of summary and filled.")
    if draw is not None and not filled:
        raise OptionError("draw chooses the imputation of a filled table. Ask for filled as well.")
    if alpha is None:
        alpha = filling.ALPHA if filled else 0.05
    suffix = _suffix(path, summary)
    if suffix == ".nc":
        dataset = filling.filled_dataset(record, draw, alpha) if filled else to_xarray(record)
        with replacing(path) as temporary:
            write_dataset(dataset, temporary)
    elif filled:
        write_table(filling.filled(record, draw, filling.has_intervals(record), True, alpha), path)
    else:
        table = cell_summary(record, alpha=alpha) if summary else long_table(record)
        with replacing(path) as temporary:
            WRITERS[suffix](table, temporary)


def write_table(table: pd.DataFrame, path: FilePath) -> None:
    """Write any table, with its index as its first columns."""
    flat = table.reset_index(drop=True).rename(columns=str)
    for name, labels in reversed(index_columns(table.index, flat.columns).items()):
        flat.insert(0, name, labels.astype(str) if isinstance(labels, pd.PeriodIndex) else labels)
    flat.attrs = {
        key: {str(name): str(each) for name, each in table.attrs[key].items()}
        for key in ("kinds", "units")
        if key in table.attrs
    } | {key: table.attrs[key] for key in ("comment",) if key in table.attrs}
    with replacing(path) as temporary:
        WRITERS[_suffix(path, True)](flat, temporary)


def is_table(path: FilePath) -> bool:
    """Whether a name ends as one of the tables that can be written."""
    return Path(path).name.lower().endswith(tuple(WRITERS))


def _suffix(path: FilePath, summary: bool) -> str:
    suffixes = [*WRITERS] if summary else [".nc", *WRITERS]
    for suffix in suffixes:
        if Path(path).name.lower().endswith(suffix):
            return suffix
    what = "a summary" if summary else "imputations"
    raise OptionError(f"Cannot export {what} to {path}. End its name with {', '.join(suffixes)}.")
