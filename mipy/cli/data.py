"""The commands that read a data file, and the list of methods."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mipy.cli import options
from mipy.cli.reading import Files, with_read_flags
from mipy.errors import DataError, DataWarning, OptionError, check_count, listing

if TYPE_CHECKING:
    import pandas as pd

_OWN_FLAGS = {"data", "method", "m", "seed", "kinds", "bounds", "by", "workers"}
#: In files of these formats, a record that is absent is an outage.
_INSTRUMENT_FORMATS = {"NDBC", "netCDF", "ERDDAP CSV"}
#: Absent records become rows unasked only while they are no more than this many to each record.
_MOST_ABSENT = 1


def _read(files: list[Path], reading: dict[str, Any]) -> "pd.DataFrame":
    from mipy.io import read

    return read(files, **{**reading, "freq": None} if reading.get("freq") == "none" else reading)


def _absent(frame: "pd.DataFrame", reading: dict[str, Any]) -> int:
    """How many records are absent, if the user has not said what to do about them."""
    from mipy.io.readers.grid import count_absent

    if "freq" in reading or frame.index.dtype.kind != "M" or ".imp" in frame.columns:
        return 0
    if "station" not in frame.columns:
        return count_absent(frame.index)
    return sum(count_absent(rows.index) for _, rows in frame.groupby("station"))


def _print_notes(frame: "pd.DataFrame", absent: int) -> None:
    for note in frame.attrs.get("notes", ()):
        print(f"note: {note}")
    if absent:
        print(f"note: {absent:,} records are absent; --freq native or auto makes them rows")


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
    """Show a file's columns, their kinds, and what is missing."""
    from mipy.table import resolve_kinds

    frame = _read(files, reading)
    resolve_kinds(frame)
    print_missingness(frame)
    if "station" in frame.columns:
        print(f"stations: {listing(frame['station'].dropna().astype(str).unique())}")
    _print_notes(frame, _absent(frame, reading))


def _read_to_impute(files: list[Path], reading: dict[str, Any]) -> "pd.DataFrame":
    """The files' rows, with an instrument's absent records among them."""
    frame = _read(files, reading)
    if not frame.drop(columns="station", errors="ignore").notna().any(axis=None):
        flagged = "removed" in frame.attrs
        raise DataError(
            f"There is no observed value to learn from in {listing(map(str, files))}. "
            + ("All are flagged; --qc none keeps them." if flagged else "Choose other data.")
        )
    absent = _absent(frame, reading)
    formats = set(frame.attrs["source"]["format"].split(", "))
    if formats <= _INSTRUMENT_FORMATS and 0 < absent <= _MOST_ABSENT * len(frame):
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # given just above
            frame, absent = _read(files, {**reading, "freq": "native"}), 0
    _print_notes(frame, absent)
    return frame


@with_read_flags
def impute(
    files: Files,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="The file to save, such as out.nc; a table's suffix (.csv) writes a long table.",
        ),
    ],
    method: Annotated[str, typer.Option(help="A name from `mipy methods`.")] = "auto",
    m: Annotated[int, typer.Option("-m", "--m", help="The number of imputations.")] = 20,
    seed: options.Seed = None,
    bounds: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=LOW:HIGH", help="Limit a column's draws.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            help="Impute each group of this column alone: by default a time series' stations, "
            "unless this is 'none'."
        ),
    ] = None,
    option: options.Settings = None,
    workers: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
    force: options.Force = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Impute a file, and save the imputations."""
    from mipy import api, io
    from mipy.io.export import is_table
    from mipy.io.files import expand

    options.check_output(output, force, [path for file in files for path in expand(file)])
    check_count("m", m)
    settings, limits = options.settings(option), options.bounds(bounds)
    if clashes := _OWN_FLAGS & set(settings):
        raise OptionError(f"--option cannot set {listing(clashes)}. See `mipy impute --help`.")
    frame = _read_to_impute(files, reading)
    if by is None and "station" in frame.columns and frame.index.dtype.kind == "M":
        by = "station"
        print(f"note: each of the {frame[by].nunique()} stations is imputed on its own")
    elif by == "none" and by not in frame.columns:
        by = None
    mi = api.impute(
        frame, method, m=m, seed=seed, bounds=limits, by=by, workers=workers, **settings
    )
    if is_table(output):
        io.export_record(mi._record, output)
    else:
        mi.save(output)
    print(f"{mi!r}\nsaved: {output}")


def methods() -> None:
    """List the imputation methods, and the kinds of column that each handles."""
    from mipy.imputers import registry

    print(registry.methods())
