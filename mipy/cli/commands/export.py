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
    alpha: Annotated[float, typer.Option(help="One minus the level of the intervals.")] = 0.05,
    force: options.Force = False,
) -> None:
    """Write saved imputations as CF netCDF, a long table or a summary."""
    from mipy import io

    options.check_output(output, force, [saved])
    io.export_record(io.load_record(saved), output, summary=summary, alpha=alpha)
    print(f"written: {output}")
