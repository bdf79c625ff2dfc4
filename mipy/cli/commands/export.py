"""The command that writes saved imputations for other tools."""

from pathlib import Path
from typing import Annotated

import typer

from mipy.cli import options


def export(
    saved: options.Saved,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help=".nc for CF netCDF; .csv, .csv.gz, .tsv, .parquet or .xlsx for a long table.",
        ),
    ],
    summary: Annotated[
        bool, typer.Option("--summary", help="Write each imputed cell's centre and interval.")
    ] = False,
    filled: Annotated[
        bool,
        typer.Option("--filled", help="Write one table with each gap's median, flag and interval."),
    ] = False,
    draw: Annotated[
        int | None, typer.Option(help="With --filled: this imputation, from 0, not the median.")
    ] = None,
    alpha: Annotated[
        float | None,
        typer.Option(help="One minus the level of the intervals: 0.05, or 0.1 with --filled."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write saved imputations as CF netCDF, a long table, a summary or one filled table."""
    from mipy import io
    from mipy.io.export.filling import ALPHA, comment, has_intervals

    options.check_output(output, force, [saved])
    record = io.load_record(saved)
    io.export_record(record, output, summary=summary, filled=filled, draw=draw, alpha=alpha)
    print(f"written: {output}")
    if filled:
        print(comment(record, draw, has_intervals(record), alpha or ALPHA))
