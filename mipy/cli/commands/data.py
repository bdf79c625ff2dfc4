"""The commands that describe a data file and list the methods."""

from typing import TYPE_CHECKING, Any

from mipy.cli.reading import Files, absent_records, notes_on, read_files, with_read_flags
from mipy.errors import listing

if TYPE_CHECKING:
    import pandas as pd


def print_missingness(frame: "pd.DataFrame") -> None:
    """Print a table's size, and each column's kind and gaps."""
    from mipy.table import missing_counts

    span = ""
    if frame.index.dtype.kind == "M" and len(frame):
        span = f", {frame.index.min()} to {frame.index.max()}"
    complete = int(frame.notna().all(axis=1).sum())
    print(f"{len(frame):,} rows ({complete:,} complete), {frame.shape[1]} columns{span}")
    print(missing_counts(frame).to_string(float_format="{:.1f}".format))


@with_read_flags
def describe(files: Files, *, reading: dict[str, Any]) -> None:
    """Show a file's columns, their kinds, what is missing, and how it was read."""
    from mipy.table import resolve_kinds

    frame = read_files(files, reading)
    resolve_kinds(frame)
    print_missingness(frame)
    if "station" in frame.columns:
        print(f"stations: {listing(frame['station'].dropna().astype(str).unique())}")
    for note in notes_on(frame, absent_records(frame, reading), reading):
        print(note)
    for name, counts in frame.attrs.get("removed", {}).items():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
        print(f"made missing in {name}: {reasons}")


def methods() -> None:
    """List the imputation methods, and the kinds of column that each handles."""
    from mipy.imputers import registry

    print(registry.methods())
