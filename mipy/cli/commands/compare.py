"""The command that ranks imputers on a file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mipy.cli import options
from mipy.cli.reading import Files, with_read_flags


@with_read_flags
def compare(
    files: Files,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="Names from `mipy methods`; by default a few."),
    ] = None,
    mechanism: Annotated[
        str | None,
        typer.Option(help="mcar, mar, mnar or blocks; by default blocks for a time series."),
    ] = None,
    share: Annotated[float, typer.Option(help="The share of observed cells to hide.")] = 0.1,
    column: Annotated[
        list[str] | None, typer.Option(help="Score only this column; may be repeated.")
    ] = None,
    depends_on: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="For mar: hide where this is high.")
    ] = None,
    length: Annotated[
        int | None, typer.Option(metavar="ROWS", help="For blocks: hide stretches this long.")
    ] = None,
    rounds: Annotated[int | None, typer.Option(help="How many times to hide and impute.")] = None,
    m: Annotated[int, typer.Option("-m", "--m", help="The imputations in each round.")] = 19,
    seed: options.Seed = None,
    bounds: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=LOW:HIGH", help="As in `mipy impute`.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="As in `mipy impute`.")] = None,
    by_column: Annotated[
        bool, typer.Option("--by-column", help="Also print each column's scores.")
    ] = False,
    workers: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Hide some of a file's values, and rank imputers by how well they restore them."""
    from mipy.cli.request import Request
    from mipy.diagnostics import compare_methods
    from mipy.io.files import expand

    request, limits = Request(reading, by, {}), options.bounds(bounds)
    paths: list[Path] = [path for file in files for path in expand(file)]
    frame, notes = request.read(paths)
    for note in notes:
        print(note)
    result = compare_methods(
        frame,
        [name.strip() for names in method for name in names.split(",")] if method else None,
        mechanism=mechanism,  # type: ignore[arg-type]
        share=share,
        columns=column or None,
        depends_on=depends_on,
        length=length,
        rounds=rounds,
        m=m,
        seed=seed,
        bounds=limits,
        by=request.groups(frame),
        workers=workers,
    )
    print(result)
    if by_column:
        print(f"\n{result.by_column.to_string(float_format='{:.3f}'.format)}")
