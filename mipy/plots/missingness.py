"""Plots of which cells are missing."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from mipy import diagnostics
from mipy.diagnostics.inputs import Variable, any_record, units_of
from mipy.errors import DataError, check_count
from mipy.plots import style
from mipy.plots.labels import name_points
from mipy.plots.panels import tall, wide


def missing(data: Any, *, ax: Axes | None = None) -> Axes:
    """A bar for each column's percent of missing cells, the longest first.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.
    """
    table = diagnostics.missing(data).sort_values("percent", ascending=False, kind="stable")
    ax = style.axes(ax, (6.4, tall(len(table))))
    bars = ax.barh(range(len(table)), table["percent"], color=style.MISSING)
    counts = [f"{count:,}" for count in table["missing"]]
    ax.bar_label(bars, counts, padding=3, size=8 if len(table) <= 30 else 7, color=style.MUTED)
    style.name_ticks(ax.yaxis, table.index)
    ax.set(xlabel="missing (% of rows), with the number of cells", ylim=(len(table) - 0.4, -0.6))
    ax.set_xlim(0, 1.12 * max(table["percent"].max(), 1))
    return ax


def patterns(data: Any, *, most: int = 15, ax: Axes | None = None) -> Axes:
    """The commonest patterns of missing cells, with the number of rows that have each.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    most
        How many patterns to draw.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.
    OptionError
        If ``most`` is below 1.
    """
    check_count("most", most)
    table = diagnostics.patterns(data)
    counts = table.index.get_level_values("rows").to_numpy()
    table = table.iloc[:most, np.argsort(counts @ table.to_numpy(), kind="stable")]
    down, across = table.shape
    ax = style.axes(ax, (wide(across + 9), tall(down) + 0.9))
    ax.pcolormesh(
        np.arange(across + 1) - 0.5,
        np.arange(down + 1) - 0.5,
        table.to_numpy(float),
        cmap=ListedColormap([style.PALE, style.MISSING]),
        vmin=0,
        vmax=1,
        edgecolor="white",
        linewidth=1 if across <= 30 else 0.3,
    )
    room = min(0.2 * across, 5)
    bars = ax.barh(
        range(down),
        room * counts[:down] / counts[0],
        left=across - 0.5 + room / 10,
        color=style.MUTED,
    )
    ax.bar_label(bars, [f"{count:,}" for count in counts[:down]], padding=3, size=8)
    ax.set(xlim=(-0.5, across - 0.5 + 1.8 * room), ylim=(down - 0.5, -0.5), yticks=[])
    _columns_below(ax, table.columns)
    rest = f"not shown: {len(counts) - down:,} of {len(counts):,} patterns"
    ax.set_xlabel(rest if len(counts) > down else "", size=9, color=style.MUTED)
    keys = {"observed": style.PALE, "missing": style.MISSING, "rows with the pattern": style.MUTED}
    style.legend(ax, [Patch(color=colour, label=words) for words, colour in keys.items()])
    return ax


def _columns_below(ax: Axes, names: Any) -> None:
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    style.name_ticks(ax.xaxis, names, **(slant if len(names) <= 30 else {"rotation": 90}))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def matrix(data: Any, *, sort_by: Hashable = None, ax: Axes | None = None) -> Axes:
    """Every cell, darker for larger values and coloured where missing; long tables are thinned.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    sort_by
        The column that orders the rows. Gaps that gather at one end depend on it.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``sort_by`` is not a column.
    """
    table = diagnostics.matrix(data, sort_by=sort_by, rows=400)
    ax = style.axes(ax, (wide(table.shape[1]), 4.8))
    greys = colormaps["Greys"].with_extremes(bad=style.MISSING)
    extent = (-0.5, table.shape[1] - 0.5, table.index[-1] + 0.5, -0.5)
    ax.imshow(
        table, greys, vmin=-0.1, vmax=1.3, aspect="auto", interpolation="nearest", extent=extent
    )
    _columns_below(ax, table.columns)
    thinned = f" ({len(table)} shown)" if len(table) <= table.index[-1] else ""
    order = "row" if sort_by is None else f"rows by rising {style.text(sort_by)}"
    ax.set_ylabel(order + thinned)
    keys: dict[str, Any] = {"low": greys(0.1), "high": greys(0.78), "missing": style.MISSING}
    style.legend(ax, [Patch(color=colour, label=words) for words, colour in keys.items()])
    return ax


def margins(data: Any, x: Hashable, y: Hashable, *, ax: Axes | None = None) -> Axes:
    """A scatter plot, with the rows that lack one of the two values in its margins.

    Each margin has two boxes, of the quartiles and the range: one for the rows where the other
    column is observed, and one for those where it is missing.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    x, y
        The columns of numbers for the two axes.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        If either holds levels, or has no observed value.
    OptionError
        For an unknown column, or the same one twice.
    """
    record = any_record(data)
    table = diagnostics.margins(record, x, y)
    pair = [Variable.of(record, name).values for name in (x, y)]
    for name, values in zip((x, y), pair, strict=True):
        if np.isnan(values).all():
            raise DataError(f"{name!r} has no observed value. Choose another column.")
    ax = style.axes(ax, (5.6, 5.2))
    holes = [np.isnan(values) for values in pair]
    lows = [float(np.nanmin(values)) for values in pair]
    spans = [float(np.nanmax(values)) - low or 1 for values, low in zip(pair, lows, strict=True)]
    both = ~holes[0] & ~holes[1]
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "rasterized": len(both) > 2000}
    dots |= {"ms": 4.5, "alpha": 0.7} if len(both) <= 2000 else {"ms": 2, "alpha": 0.25}
    ax.plot(pair[0][both], pair[1][both], color=style.OBSERVED, **dots)
    for own, other, way in ((0, 1, 1), (1, 0, -1)):
        alone = pair[own][holes[other] & ~holes[own]]
        places = lows[other] - spans[other] * np.array([0.06, 0.12, 0.18])
        ax.plot(*(alone, np.full(len(alone), places[0]))[::way], color=style.MISSING, **dots)
        for line, place, colour in zip(
            (1, 0), places[1:], (style.MISSING, style.OBSERVED), strict=True
        ):
            ends = table.iloc[2 * own + line, 1:].to_numpy(float)
            for part, width in ((ends[[0, 4]], 1), (ends[[1, 3]], 8)):
                ax.plot(*(part, [place] * 2)[::way], color=colour, lw=width, solid_capstyle="butt")
            ax.plot(*(ends[2], place)[::way], marker="|" if way > 0 else "_", color="white", ms=8)
    ax.axhline(lows[1] - 0.03 * spans[1], color=style.FAINT)
    ax.axvline(lows[0] - 0.03 * spans[0], color=style.FAINT)
    for axis, name, low, span in zip((ax.xaxis, ax.yaxis), (x, y), lows, spans, strict=True):
        ticks = np.asarray(axis.get_major_locator().tick_values(low, low + span))
        axis.set_ticks(ticks[(ticks >= low - 0.03 * span) & (ticks <= low + 1.03 * span)])
        axis.set_label_text(style.label(name, units_of(record)))
    neither = (holes[0] & holes[1]).sum()
    keys = {
        f"both observed ({both.sum():,})": style.OBSERVED,
        f"one missing ({(~both).sum() - neither:,})": style.MISSING,
        f"both missing ({neither:,})": "none",
    }
    style.legend(ax, [Patch(color=colour, label=words) for words, colour in keys.items()], 2)
    return ax


def flux(data: Any, *, ax: Axes | None = None) -> Axes:
    """Outflux against influx. Columns high up help to impute others; those far right are helped.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        Unless there are both missing and observed cells.
    """
    table = diagnostics.flux(data).dropna()
    if table.empty:
        raise DataError("Influx and outflux need both missing and observed cells.")
    ax = style.axes(ax, (5.0, 4.8))
    ax.plot([0, 1], [1, 0], color=style.FAINT)
    ax.scatter(table["influx"], table["outflux"], 22, style.OBSERVED, zorder=3)
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05), aspect="equal")
    ax.set(xlabel="influx: helped by other columns", ylabel="outflux: helps other columns")
    name_points(ax, table[["influx", "outflux"]].to_numpy(), table.index)
    return ax


def correspondence(data: Any, *, ax: Axes | None = None) -> Axes:
    """The map of the missingness indicators. Columns that go missing together lie together.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        Without two columns that are partly missing.
    """
    table = diagnostics.correspondence(data)
    ax = style.axes(ax, (5.6, 4.8))
    absent, present = table.iloc[::2], table.iloc[1::2]
    ax.axhline(0, color=style.FAINT, zorder=0)
    ax.axvline(0, color=style.FAINT, zorder=0)
    ax.scatter(present["dim1"], present["dim2"], 14, style.OBSERVED, label="observed")
    ax.scatter(absent["dim1"], absent["dim2"], 26, style.MISSING, marker="D", label="missing")
    first, second = table.attrs["explained"]
    ax.set(xlabel=f"dimension 1 ({first:.0%})", ylabel=f"dimension 2 ({second:.0%})")
    ax.margins(0.22)
    ax.autoscale_view()
    name_points(ax, absent.to_numpy(), absent.index.get_level_values("column"))
    style.legend(ax)
    return ax
