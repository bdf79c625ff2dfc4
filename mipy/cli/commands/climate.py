"""The commands for the climate behind a record."""

from functools import partial
from typing import Annotated, Any, Literal, cast

import typer

import mipy
from mipy.cli import options, results

app = typer.Typer(
    help="The climate behind a record, with intervals for both its years and its gaps.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
ABOUT = "The climate"


@app.command()
def return_levels(
    saved: options.Saved,
    column: results.Column,
    years: Annotated[
        str, typer.Option(metavar="A,B,...", help="The return periods.")
    ] = "10,50,100",
    peaks: Annotated[
        bool, typer.Option("--peaks", help="Fit the peaks over a threshold, not annual maxima.")
    ] = False,
    threshold: Annotated[
        float | None, typer.Option(help="Implies --peaks; by default the 99th percentile.")
    ] = None,
    separation: Annotated[
        str | None, typer.Option(help="Implies --peaks: the time between storms, by default 48h.")
    ] = None,
    shape: Annotated[str, typer.Option(help="fitted, or zero for Gumbel's tail.")] = "fitted",
    tail: Annotated[str, typer.Option(help="high, or low for minima.")] = "high",
    annual: Annotated[
        str | None,
        typer.Option(metavar="STATISTIC", help="First give this record's annual mean, max, ..."),
    ] = None,
    station: Annotated[str | None, typer.Option(help="Which, if there are several.")] = None,
    year_start: results.YearStart = 1,
    min_coverage: results.Coverage = 0.9,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """Return levels, such as the 50-year wave."""
    mi = results.opened(saved, output, plot, force)
    shared: dict[str, Any] = {"year_start": year_start, "min_coverage": min_coverage}
    shared |= {"by": by, "time": time, "alpha": alpha}
    over = peaks or threshold is not None or separation is not None
    own: dict[str, Any] = {"method": "peaks" if over else "annual_maxima", "station": station}
    own |= {"threshold": threshold, "separation": separation, "shape": shape, "tail": tail}
    periods = [int(n) if n.is_integer() else n for n in results.numbers(years, "--years") or ()]
    levels = mipy.climate.return_levels(mi, column, periods, **own, **shared)
    if annual is not None:
        table = mipy.this_record.values(mi, column, results.statistic(annual), **shared)
        if table.index.nlevels > 1:
            table = table[table.index.get_level_values(0).map(str) == station].droplevel(0)
        results.show(results.title_of(table, results.THIS_RECORD), table)
        print()
    print(f"{ABOUT}: {levels!r}")
    results.write(levels.table, output)
    if plot is not None:
        first = [] if annual is None else [partial(mipy.plots.period_values, table)]
        panels = [*first, partial(mipy.plots.return_levels, levels)]
        results.draw(plot, [(None, panel) for panel in panels])


@app.command()
def normals(
    saved: options.Saved,
    column: results.Column,
    statistic: results.Statistic = "mean",
    per: Annotated[str, typer.Option(help="month, season or year.")] = "month",
    year_start: results.YearStart = 1,
    min_coverage: results.Coverage = 0.9,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """The long-term mean of each month, season or year."""
    table = mipy.climate.normals(
        results.opened(saved, output, plot, force),
        column,
        results.statistic(statistic),
        per=cast(Literal["month", "season", "year"], per),
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    results.by_period(table, ABOUT, output, plot)
