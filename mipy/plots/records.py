"""Plots of the tables in [`mipy.this_record`][] and [`mipy.climate`][]."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mipy.climate import ReturnLevels
from mipy.errors import OptionError, listing, unknown
from mipy.plots import style
from mipy.plots.directions import draw_rose


def _one_station(table: Any, levels: int, key: str, station: Hashable, source: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or key not in table.attrs:
        raise OptionError(f"Pass the table that {source} returns.")
    if table.index.nlevels == levels:
        return table
    named = {str(label): label for label in table.index.unique(0)}
    if station is None:
        raise OptionError(f"The table has the stations {listing(named)}. Choose with station=.")
    if str(station) not in named:
        raise unknown("station", station, named)
    return table.xs(named[str(station)])


def period_values(table: pd.DataFrame, *, station: Hashable = None, ax: Axes | None = None) -> Axes:
    """A figure for each period with its interval, coloured where much of it was imputed.

    Parameters
    ----------
    table
        From ``values``, ``exceedance_hours`` or ``weather_windows`` in [`mipy.this_record`][], or
        from [`mipy.climate.normals`][].
    station
        Which, if the table has several.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``table`` is anything else, or ``station`` does not pick one of its stations.
    """
    table = _one_station(table, 1, "quantity", station, "mipy.this_record.values or its kin")
    ax, places, attrs = style.axes(ax, (7.2, 3.8)), np.arange(len(table)), table.attrs
    share = table.get("share_imputed", pd.Series(0.0, table.index)).to_numpy()
    size = 4.5 if len(table) < 80 else 2.5
    if attrs["unit"] not in ("degrees", "radians", "degT", "degree"):
        ax.plot(places, table["estimate"], color=style.MUTED, lw=0.6)
    for own, colour, words in (
        (share <= 0.1, style.OBSERVED, "up to 10% imputed"),
        (share > 0.1, style.IMPUTED, "over 10% imputed"),
    ):
        ax.vlines(places[own], table["conf_low"][own], table["conf_high"][own], colour, lw=size / 3)
        ax.plot(places[own], table["estimate"][own], "o", color=colour, ms=size, label=words)
    names = [style.text(label) for label in table.index]
    ax.xaxis.set_major_locator(MaxNLocator(12 if len(names[0]) < 5 else 7, integer=True))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: names[int(at)] if at in range(len(names)) else "")
    )
    about = "this record" if "share_imputed" in table else "the climate"
    ax.set_xlabel(f"{table.index.name}; {100 * (1 - attrs['alpha']):g}% intervals for {about}")
    ax.set_ylabel(style.label(attrs["quantity"], {attrs["quantity"]: attrs["unit"]}))
    if "share_imputed" in table:
        style.legend(ax)
    return ax


def return_levels(result: ReturnLevels, *, ax: Axes | None = None) -> Axes:
    """The return level against its period, with its interval and the ranked extremes.

    Parameters
    ----------
    result
        From [`mipy.climate.return_levels`][].
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes. Each point is one rank's median over the sets, and its bar is their range.

    Raises
    ------
    OptionError
        If ``result`` is anything else.
    """
    if not isinstance(result, ReturnLevels):
        raise OptionError("Pass what mipy.climate.return_levels returns.")
    ax, asked = style.axes(ax, (6.4, 4.2)), result.table
    ranks = result.extremes.groupby("rank").agg(
        value=("value", "median"),
        low=("value", "min"),
        high=("value", "max"),
        period=("period", "median"),
        imputed=("imputed", "mean"),
    )
    rate = result.parameters.get("rate")
    first = min(2 if rate is None else 2 / rate.min(), asked.index.min())
    curve = result.at(np.geomspace(first, max(asked.index.max(), 2 * ranks["period"].max()), 10))
    ax.plot(curve.index, curve["estimate"], color=style.INK, lw=1.4, label="fit")
    for own, colour, words in (
        (ranks[ranks["imputed"] < 0.5], style.OBSERVED, "observed"),
        (ranks[ranks["imputed"] >= 0.5], style.IMPUTED, "mostly imputed"),
    ):
        if len(own):
            ax.vlines(own["period"], own["low"], own["high"], colour, lw=0.7)
            ax.plot(own["period"], own["value"], "o", color=colour, ms=3.5, label=words)
    # An open tail must not flatten the rest, so the band may run off the plot.
    low, high = ax.get_ylim()
    band = curve[["conf_low", "conf_high"]].clip(3 * low - 2 * high, 3 * high - 2 * low)
    words = f"{100 * (1 - result.alpha):g}% interval for the climate"
    ax.fill_between(curve.index, *band.to_numpy().T, color=style.PALE, zorder=0, label=words)
    ax.set_ylim(min(low, band.min().min()), max(high, band.max().max()))
    ax.set(xscale="log", xlabel="return period (years)")
    ax.set_ylabel(style.label(result.column, {result.column: result.unit}))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    style.legend(ax)
    return ax


def record_rose(table: pd.DataFrame, *, station: Hashable = None, ax: Axes | None = None) -> Axes:
    """A rose of the completed record, with the interval of each sector's total.

    Parameters
    ----------
    table
        From [`mipy.this_record.rose`][].
    station
        Which, if the table has several.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The polar axes.

    Raises
    ------
    OptionError
        If ``table`` is anything else, or ``station`` does not pick one of its stations.
    """
    table = _one_station(table, 2, "period", station, "mipy.this_record.rose")
    (direction, magnitude), sectors = table.index.names, table.iloc[:-1]
    classes, totals = sectors.index.unique(1), sectors.xs("all", level=1)
    bars = pd.DataFrame(sectors["estimate"].to_numpy().reshape(len(totals), -1), columns=classes)
    bars = bars.drop(columns="all") if len(classes) > 1 else bars
    title = style.label(magnitude, table.attrs["units"]) if len(classes) > 1 else None
    words = f"{style.text(direction)}, {table.attrs['share_imputed']:.0%} imputed"
    calm = table["estimate"].iloc[-1]
    polar = draw_rose(bars, table.attrs["period"], words, calm, title, style.OBSERVED, ax)
    angles = math.tau / len(totals) * np.arange(len(totals))
    polar.vlines(angles, totals["conf_low"], totals["conf_high"], style.INK, lw=1.2)
    polar.set_ylim(0, 1.03 * totals["conf_high"].max() or None)
    return polar


def scatter_table(table: pd.DataFrame, *, station: Hashable = None, ax: Axes | None = None) -> Axes:
    """A scatter table as a grid of percents. A class that never occurs is blank.

    Parameters
    ----------
    table
        From [`mipy.this_record.scatter_table`][].
    station
        Which, if the table has several.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``table`` is anything else, or ``station`` does not pick one of its stations.
    """
    table = _one_station(table, 2, "share_imputed", station, "mipy.this_record.scatter_table")
    down, across = table.index.unique(0), table.index.unique(1)
    cells = table["estimate"].to_numpy().reshape(len(down), len(across))
    ax = style.axes(ax, (2.2 + 0.48 * len(across), 1.6 + 0.28 * len(down)))
    shades = np.sqrt(np.where(cells > 0, cells, np.nan) / np.nanmax(cells))
    ax.imshow(shades, colormaps["Blues"], vmin=-0.1, vmax=1, origin="lower", aspect="auto")
    for row, column in np.argwhere(cells > 0):
        value, ink = cells[row, column], "white" if shades[row, column] > 0.6 else style.INK
        words = "<0.01" if value < 0.005 else f"{value:.2f}"
        ax.text(column, row, words, ha="center", va="center", size=7, color=ink)
    style.name_ticks(ax.yaxis, list(down))
    style.name_ticks(ax.xaxis, list(across), rotation=45, ha="right")
    height, period = (style.label(name, table.attrs["units"]) for name in table.index.names)
    ax.set(xlabel=period, ylabel=height)
    ax.set_title(f"% of the time; {table.attrs['share_imputed']:.0%} imputed", size=9, loc="left")
    return ax
