"""The commands for figures of the record itself."""

from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

import mipy
from mipy.cli import options, results
from mipy.errors import OptionError

if TYPE_CHECKING:
    from mipy.this_record.periods import Per

app = typer.Typer(
    help="Figures of this record, with intervals for what its gaps leave uncertain.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Edges = Annotated[str | None, typer.Option(metavar="A,B,...", help="The limits between classes.")]


@app.command()
def values(
    saved: options.Saved,
    column: results.Column,
    statistic: results.Statistic = "mean",
    per: results.Per = "year",
    year_start: results.YearStart = 1,
    min_coverage: results.Coverage = 0.9,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """Monthly, seasonal or annual values, with the share imputed."""
    table = mipy.this_record.values(
        results.opened(saved, output, plot, force),
        column,
        results.statistic(statistic),
        per=cast("Per", per),
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    results.by_period(table, results.THIS_RECORD, output, plot)


@app.command()
def exceedance(
    saved: options.Saved,
    column: results.Column,
    above: Annotated[float | None, typer.Option(help="Count the hours above this.")] = None,
    below: Annotated[float | None, typer.Option(help="Count the hours below this.")] = None,
    per: results.Per = "year",
    year_start: results.YearStart = 1,
    min_coverage: results.Coverage = 0.9,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """The hours above or below a threshold."""
    threshold = below if above is None else above
    if threshold is None or None not in (above, below):
        raise OptionError("Give the threshold as one of --above and --below.")
    table = mipy.this_record.exceedance_hours(
        results.opened(saved, output, plot, force),
        column,
        threshold,
        below=above is None,
        per=cast("Per", per),
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    results.by_period(table, results.THIS_RECORD, output, plot)


@app.command()
def windows(
    saved: options.Saved,
    limit: Annotated[
        list[str],
        typer.Option(metavar="COLUMN=[LOW:]HIGH", help="Such as hs=1.5. Repeat it for others."),
    ],
    hours: Annotated[float, typer.Option(help="How long a window must last.")],
    measure: Annotated[str, typer.Option(help="count, hours or percent.")] = "count",
    per: results.Per = "year",
    year_start: results.YearStart = 1,
    min_coverage: results.Coverage = 0.9,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """The weather windows: spells in which every variable stayed within its limit."""
    limits = {}
    for name, text in options.pairs(limit, "--limit").items():
        try:
            low, high = (float(end) if end else None for end in ["", *text.split(":", 1)][-2:])
        except ValueError:
            raise OptionError(f"--limit takes hs=1.5 or wdir=315:45; got {name}={text}.") from None
        limits[name] = low, high
    table = mipy.this_record.weather_windows(
        results.opened(saved, output, plot, force),
        limits,
        hours,
        measure=cast(Literal["count", "hours", "percent"], measure),
        per=cast("Per", per),
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    results.by_period(table, results.THIS_RECORD, output, plot)


@app.command()
def rose(
    saved: options.Saved,
    direction: Annotated[str, typer.Argument(help="The direction.")],
    magnitude: Annotated[str | None, typer.Argument(help="A speed or a height.")] = None,
    sectors: Annotated[int | None, typer.Option(help="By default 16.")] = None,
    edges: Edges = None,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """A wind or wave rose: the percent of the time in each sector and class."""
    mi, limits = results.opened(saved, output, plot, force), results.numbers(edges, "--edges")
    table = mipy.this_record.rose(
        mi, direction, magnitude, sectors=sectors, edges=limits, by=by, time=time, alpha=alpha
    )
    results.show(results.title_of(table, results.THIS_RECORD, "% of the time"), table)
    results.write(table, output)
    if plot is not None:
        results.draw_stations(plot, mipy.plots.record_rose, table, 2, (5.8, 4.4))


@app.command()
def scatter(
    saved: options.Saved,
    height: Annotated[str, typer.Argument(help="The wave height.")],
    period: Annotated[str, typer.Argument(help="The wave period.")],
    height_edges: Edges = None,
    period_edges: Edges = None,
    by: results.By = None,
    time: results.Time = None,
    alpha: results.Alpha = 0.05,
    output: results.Output = None,
    plot: results.Plot = None,
    force: options.Force = False,
) -> None:
    """A scatter table of height against period. The written table has its intervals."""
    table = mipy.this_record.scatter_table(
        results.opened(saved, output, plot, force),
        height,
        period,
        height_edges=results.numbers(height_edges, "--height-edges"),
        period_edges=results.numbers(period_edges, "--period-edges"),
        by=by,
        time=time,
        alpha=alpha,
    )
    share = f"{table.attrs['share_imputed']:.0%} imputed"
    results.show(
        f"{results.THIS_RECORD}: % of the time, {share}", table["estimate"].unstack().round(2)
    )
    results.write(table, output)
    if plot is not None:
        results.draw_stations(plot, mipy.plots.scatter_table, table, 2, (8.0, 5.0))
