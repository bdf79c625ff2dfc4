"""The commands that read a data file, and the list of methods."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mipy.cli import options
from mipy.errors import OptionError, listing

if TYPE_CHECKING:
    import pandas as pd

File = Annotated[Path, typer.Argument(help="A netCDF or CSV file.")]
_OWN_FLAGS = {"data", "method", "m", "seed", "kinds", "bounds", "by", "workers"}


def _read(file: Path, variables: str | None, kinds: list[str] | None) -> "pd.DataFrame":
    from mipy.io import read
    from mipy.table.kinds import declared_kinds

    frame = read(file, variables=variables.split(",") if variables else None)
    frame.attrs["kinds"] = declared_kinds(frame, options.pairs(kinds, "--kind"))
    return frame


def print_missingness(frame: "pd.DataFrame") -> None:
    """Print a table's size, and each column's kind and gaps."""
    from mipy.table import missing_counts

    span = ""
    if frame.index.dtype.kind == "M" and len(frame):
        span = f", {frame.index.min()} to {frame.index.max()}"
    complete = int(frame.notna().all(axis=1).sum())
    print(f"{len(frame):,} rows ({complete:,} complete), {frame.shape[1]} columns{span}")
    print(missing_counts(frame).to_string(float_format="{:.1f}".format))


def describe(file: File, variables: options.Variables = None, kind: options.Kinds = None) -> None:
    """Show a file's columns, their kinds, and what is missing."""
    from mipy.table import resolve_kinds

    frame = _read(file, variables, kind)
    resolve_kinds(frame)
    print_missingness(frame)


def impute(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
    method: Annotated[str, typer.Option(help="A name from `mipy methods`.")] = "auto",
    m: Annotated[int, typer.Option("-m", "--m", help="The number of imputations.")] = 20,
    seed: options.Seed = None,
    variables: options.Variables = None,
    kind: options.Kinds = None,
    bounds: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=LOW:HIGH", help="Limit a column's draws.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="Impute each group of this column alone.")] = None,
    option: options.Settings = None,
    workers: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
    force: options.Force = False,
) -> None:
    """Impute a file, and save the imputations."""
    from mipy import api

    options.check_output(output, force, [file])
    settings = options.settings(option)
    if clashes := _OWN_FLAGS & set(settings):
        raise OptionError(f"--option cannot set {listing(clashes)}. See `mipy impute --help`.")
    mi = api.impute(
        _read(file, variables, kind),
        method,
        m=m,
        seed=seed,
        bounds=options.bounds(bounds),
        by=by,
        workers=workers,
        **settings,
    )
    mi.save(output)
    print(f"{mi!r}\nsaved: {output}")


def methods() -> None:
    """List the imputation methods, and the kinds of column that each handles."""
    from mipy.imputers import registry

    print(registry.methods())
