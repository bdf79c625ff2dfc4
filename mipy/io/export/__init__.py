"""Completed data sets in the forms that other tools read."""

from pathlib import Path

from mipy._types import FilePath
from mipy.errors import OptionError
from mipy.io.export.cf import to_xarray
from mipy.io.export.netcdf import write_dataset
from mipy.io.export.summary import cell_summary
from mipy.io.export.tables import WRITERS, long_table
from mipy.io.files import replacing
from mipy.table import Record

__all__ = ["cell_summary", "export_record", "to_xarray"]


def export_record(
    record: Record, path: FilePath, *, summary: bool = False, alpha: float = 0.05
) -> None:
    """Write the imputations for another tool, in the format that the suffix names.

    Parameters
    ----------
    path
        ``.nc`` gets CF netCDF with an ``imputation`` dimension. ``.csv``, ``.csv.gz``, ``.tsv``,
        ``.parquet`` and ``.xlsx`` get mice's long layout.
    summary
        Write a row for each imputed cell, with its centre and interval, instead.
    alpha
        One minus the level of those intervals.
    """
    suffix = _suffix(path, summary)
    if suffix == ".nc":
        with replacing(path) as temporary:
            write_dataset(to_xarray(record), temporary)
        return
    table = cell_summary(record, alpha=alpha) if summary else long_table(record)
    with replacing(path) as temporary:
        WRITERS[suffix](table, temporary)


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
