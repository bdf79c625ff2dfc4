"""Plots of how imputers did on cells that were hidden from them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MultipleLocator

from mipy import circular, diagnostics
from mipy.diagnostics import Comparison, Overimputation
from mipy.diagnostics.inputs import units_of
from mipy.errors import DataError, OptionError, unknown
from mipy.plots import style
from mipy.plots.panels import panels, tall
from mipy.table import period_of

_MOST_CELLS = 200
_MOST_LEVELS = 15


def _each_column(draw: Any, check: Any, column: Hashable, ax: Axes | None) -> Any:
    if not isinstance(check, Overimputation):
        check = diagnostics.overimpute(check, columns=None if column is None else [column])

    def one(name: Hashable, own: Axes | None) -> Axes:
        if name not in list(check.table.index):
            raise unknown("overimputed column", name, check.table.index)
        cells = check.cells[check.cells["column"].isin([name])]
        return draw(check, name, cells, style.axes(own, (4.8, 4.2)))

    return panels(one, column, ax, lambda: dict.fromkeys([*check.flagged, *check.table.index]))


def overimputation(check: Any, column: Hashable = None, *, ax: Axes | None = None) -> Any:
    """Each hidden cell's interval against its true value, on which the diagonal lies.

    At most 200 cells are drawn, and the coverage is that of all. Levels show how often each was
    drawn where it was true.

    Parameters
    ----------
    check
        The result of [`mipy.diagnostics.overimpute`][], or an MI object on which to run it.
    column
        The column to draw; by default each, flagged ones first.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray
        The axes of one column, or an array of them for at most 12 columns.

    Raises
    ------
    OptionError
        For a column that was not overimputed, or one ``ax`` for several columns.
    """
    return _each_column(_intervals, check, column, ax)


def _intervals(check: Overimputation, name: Hashable, cells: pd.DataFrame, ax: Axes) -> Axes:
    found = (
        f": {cells['covered'].mean():.0%} covered (aim {check.level:.0%})" if check.m > 1 else ""
    )
    ax.set_title(style.text(name, 14 if found else 30) + found, loc="left", size=10, pad=18)
    if cells["observed"].isna().all():
        return _levels(cells, ax)
    cells = cells.sample(min(len(cells), _MOST_CELLS), random_state=0)
    truth, centre, low = (cells[key].to_numpy() for key in ("observed", "centre", "low"))
    if period := period_of(check.record.kinds[name]):
        # Each interval is moved by whole turns to lie nearest the diagonal.
        half = cells["width"].to_numpy() / 2
        low = truth + circular.difference(low + half, truth, period) - half
        near = truth if check.m == 1 else low + half
        centre = near + circular.difference(centre, near, period)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MultipleLocator(period / 4))
        ax.yaxis.set_major_formatter(lambda at, _: f"{at % period if at != period else at:.3g}")
        ax.xaxis.set_major_formatter("{x:.3g}")
    missed = (cells["covered"] == 0).to_numpy()
    across, distinct = truth, np.unique(truth)
    if 1 < len(distinct) <= _MOST_LEVELS:
        # Intervals at one true value would hide each other.
        across = truth + np.diff(distinct).min() * np.linspace(-0.25, 0.25, len(truth))
    for rows, colour in ((~missed, style.OBSERVED), (missed, style.IMPUTED)):
        high = (low + cells["width"].to_numpy())[rows]
        ax.vlines(across[rows], low[rows], high, colour, lw=0.7, alpha=0.55)
        ax.plot(across[rows], centre[rows], "o", color=colour, ms=2.6, mew=0)
    ax.axline((truth[0], truth[0]), slope=1, color=style.INK, lw=0.8)
    units = dict.fromkeys(["true value", "imputed"], units_of(check.record).get(name, ""))
    ax.set(xlabel=style.label("true value", units), ylabel=style.label("imputed", units))
    if check.m > 1:
        keys = {"covers": style.OBSERVED, "misses": style.IMPUTED}
        handles = [Line2D([], [], color=colour, label=words) for words, colour in keys.items()]
        style.legend(ax, handles)
    return ax


def _levels(cells: pd.DataFrame, ax: Axes) -> Axes:
    table = cells.groupby("level", sort=False)["share"].agg(["mean", "size"])
    table = table.nlargest(_MOST_LEVELS, "size")
    places = range(len(table))
    ax.barh(places, 100 * table["mean"], 0.7, color=style.PALE, edgecolor=style.OBSERVED)
    chance = 100 * table["size"] / len(cells)
    ax.plot(chance, places, "D", color=style.IMPUTED, mec="white", label="by chance")
    style.name_ticks(ax.yaxis, table.index)
    ax.set(xlabel="draws of the true level (%)", xlim=(0, 100), ylim=(len(table) - 0.4, -0.6))
    style.legend(ax)
    return ax


def ranks(check: Any, column: Hashable = None, *, ax: Axes | None = None) -> Any:
    """The true values' ranks among the draws.

    A right model's are flat. A U shows draws that vary too little, a hump too much, a slope bias.

    Parameters
    ----------
    check, column, ax
        As in [`mipy.plots.overimputation`][].

    Returns
    -------
    Axes or ndarray
        The axes of one column, or an array of them for at most 12 columns.

    Raises
    ------
    DataError
        For a single imputation, which has no ranks.
    OptionError
        As in [`mipy.plots.overimputation`][].
    """
    return _each_column(_ranks, check, column, ax)


def _ranks(check: Overimputation, name: Hashable, cells: pd.DataFrame, ax: Axes) -> Axes:
    if check.m == 1:
        raise DataError("A single imputation has no ranks. Use a method that draws at random.")
    shares = 100 * np.bincount(cells["rank"], minlength=check.m + 1) / len(cells)
    ax.bar(range(check.m + 1), shares, 0.9, color=style.OBSERVED)
    ax.axhline(100 / (check.m + 1), color=style.INK, lw=0.8)
    ax.set(xlabel="draws below the true value", ylabel="hidden cells (%)")
    ax.set_xticks([0, check.m // 2, check.m])
    ax.set_title(style.text(name), loc="left", size=10)
    return ax


def comparison(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """The compared methods' scores, the best first, with coverage and time.

    Parameters
    ----------
    result
        From [`mipy.compare_methods`][].
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``result`` is anything else.
    """
    if not isinstance(result, Comparison):
        raise OptionError(f"Pass what mipy.compare_methods returns; got {type(result).__name__}.")
    table = result.table
    ax = style.axes(ax, (7.0, tall(len(table)) + 0.5))
    ax.barh(range(len(table)), table["relative_crps"], 0.7, color=style.PALE, label="mean")
    for place, method in enumerate(table.index):
        own = result.by_column.loc[method, "relative_crps"]
        words = None if place else "each column"
        ax.plot(own, [place] * len(own), "o", color=style.OBSERVED, ms=4, mew=0, label=words)
    ax.axvline(1, color=style.MUTED, lw=0.8)
    style.name_ticks(ax.yaxis, table.index)
    notes = [
        f"{'no intervals' if np.isnan(row.coverage) else f'{row.coverage:.0%} covered'}, "
        f"{row.seconds:.1f} s"
        for row in table.itertuples()
    ]
    beside = ax.secondary_yaxis("right")
    beside.set_ticks(range(len(table)), notes, size=9, color=style.MUTED)
    beside.tick_params(length=0)
    beside.spines[:].set_visible(False)
    ax.set(xlabel="relative CRPS (0: perfect; 1: a random observed value)")
    ax.set_ylim(len(table) - 0.4, -0.6)
    style.legend(ax)
    return ax
