"""What the commands that print a table of figures share: their options, and their outputs."""

from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mipy
from mipy.cli import options
from mipy.errors import OptionError, unknown

if TYPE_CHECKING:
    import pandas as pd

Column = Annotated[str, typer.Argument(help="The variable.")]
Per = Annotated[str, typer.Option(help="month, season, year or record.")]
Statistic = Annotated[
    str, typer.Option(help="mean, max, min, std, median, sum, or a quantile such as 0.9.")
]
YearStart = Annotated[int, typer.Option(help="The month in which a year begins.")]
Coverage = Annotated[float, typer.Option(help="Leave out periods with less of their time covered.")]
By = Annotated[str | None, typer.Option(metavar="COLUMN", help="The stations, if not found.")]
Time = Annotated[str | None, typer.Option(metavar="COLUMN", help="The times, if not found.")]
Alpha = Annotated[float, typer.Option(help="One minus the level of the intervals.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Also write a .csv, .tsv, .parquet or .xlsx table."),
]
Plot = Annotated[Path | None, typer.Option(help="Also draw a .png, .svg or .pdf file.")]

THIS_RECORD = "This record"
_PICTURES = (".png", ".svg", ".pdf")


def opened(saved: Path, output: Path | None, plot: Path | None, force: bool) -> Any:
    """The saved imputations, once it is known that the outputs can be written."""
    from mipy import api
    from mipy.io.export import is_table

    if output is not None and not is_table(output):
        raise unknown("ending of the output", output.suffix, [".csv", ".tsv", ".parquet", ".xlsx"])
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise unknown("ending of the plot", plot.suffix, _PICTURES)
    for path in (output, plot):
        if path is not None:
            options.check_output(path, force, [saved])
    return api.load(saved)


def statistic(text: str) -> str | float:
    """A statistic's name, or the probability of a quantile."""
    return float(text) if text.replace(".", "", 1).isdecimal() else text


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Numbers with commas between them."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise OptionError(f"{flag} takes numbers such as 1,2,5; got {text!r}.") from None


def show(title: str, table: "pd.DataFrame") -> None:
    """Print a whole table under its title."""
    shares = {name: "{:.0%}".format for name in table if str(name).startswith("share_")}
    print(title, table.to_string(float_format="{:.5g}".format, formatters=shares), sep="\n")


def title_of(table: "pd.DataFrame", about: str, quantity: str | None = None) -> str:
    """What a table holds, and what its intervals are about."""
    unit = f" ({unit})" if (unit := table.attrs.get("unit")) else ""
    level = f"{100 * (1 - table.attrs['alpha']):g}%"
    return f"{about}: {quantity or table.attrs['quantity']}{unit}, with {level} intervals"


def write(table: "pd.DataFrame", output: Path | None) -> None:
    """Write a table of figures, if asked."""
    from mipy.io.export import write_table

    if output is not None:
        write_table(table, output)
        print(f"written: {output}")


def draw(
    plot: Path | None,
    panels: list[tuple[Hashable, Callable[..., Any]]],
    size: tuple[float, float] = (7.2, 3.8),
) -> None:
    """Save the titled panels, one below another, if asked. Each is called with ``ax=``."""
    if plot is None:
        return
    from matplotlib.figure import Figure

    from mipy.io.files import replacing
    from mipy.plots import style

    figure = Figure((size[0], size[1] * len(panels)), layout="constrained")
    for number, (title, panel) in enumerate(panels, 1):
        ax = panel(ax=figure.add_subplot(len(panels), 1, number))
        if title is not None:
            ax.set_title(style.text(title), size=10, loc="right")
    with replacing(plot) as temporary:
        figure.savefig(temporary, format=plot.suffix[1:].lower(), dpi=150)
    print(f"written: {plot}")


def draw_stations(
    plot: Path,
    panel: Callable[..., Any],
    table: "pd.DataFrame",
    levels: int,
    size: tuple[float, float] = (7.2, 3.8),
) -> None:
    """Save a panel for each station of a table whose own index has so many levels."""
    stations = table.index.unique(0) if table.index.nlevels > levels else [None]
    draw(plot, [(each, partial(panel, table, station=each)) for each in stations], size)


def by_period(table: "pd.DataFrame", about: str, output: Path | None, plot: Path | None) -> None:
    """Print, write and draw a table with a row for each period."""
    show(title_of(table, about), table)
    write(table, output)
    if plot is not None:
        draw_stations(plot, mipy.plots.period_values, table, 1)
