"""The commands for figures of the record itself."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mipy
from mipy.cli import options, results
from mipy.errors import OptionError

app = typer.Typer(
    help="Figures of this record, with intervals for what its gaps leave uncertain.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Edges = Annotated[str | None, typer.Option(metavar="A,B,...", help="The limits between classes.")]
ABOUT = "This record"


def by_period(table: Any, about: str, output: Path | None, plot: Path | None) -> None:
    """Print, write and draw a table with a row for each period."""
    results.show(results.title_of(table, about), table)
    results.write(table, output)
    _draw(table, "period_values", 1, plot, (7.2, 3.8))


def _draw(table: Any, name: str, levels: int, plot: Path | None, size: tuple[float, float]) -> None:
    if plot is not None:
        panel = partial(getattr(mipy.plots, name), table)
        stations = results.stations(table, levels)
        results.draw(plot, [(each, partial(panel, station=each)) for each in stations], size)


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
    mi, call = results.opened(saved, output, plot, force), _function("values")
    table = call(
        mi,
        column,
        results.statistic(statistic),
        per=per,
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    by_period(table, ABOUT, output, plot)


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
    if (above is None) == (below is None):
        raise OptionError("Give the threshold as one of --above and --below.")
    mi, call = results.opened(saved, output, plot, force), _function("exceedance_hours")
    table = call(
        mi,
        column,
        below if above is None else above,
        below=above is None,
        per=per,
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    by_period(table, ABOUT, output, plot)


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
    mi, call = results.opened(saved, output, plot, force), _function("weather_windows")
    table = call(
        mi,
        limits,
        hours,
        measure=measure,
        per=per,
        year_start=year_start,
        min_coverage=min_coverage,
        by=by,
        time=time,
        alpha=alpha,
    )
    by_period(table, ABOUT, output, plot)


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
    results.show(results.title_of(table, ABOUT, "% of the time"), table)
    results.write(table, output)
    _draw(table, "record_rose", 2, plot, (5.8, 4.4))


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
    results.show(f"{ABOUT}: % of the time, {share}", table["estimate"].unstack().round(2))
    results.write(table, output)
    _draw(table, "scatter_table", 2, plot, (8.0, 5.0))


def _function(name: str) -> Any:
    """One of ``mipy.this_record``'s, which checks the words that the user typed."""
    return getattr(mipy.this_record, name)
