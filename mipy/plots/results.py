"""Pooled results with their intervals: survival curves, marginal means and tipping points."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mipy.analysis import MarginalMeans
from mipy.diagnostics.tipping import TippingPoint
from mipy.errors import OptionError
from mipy.plots import style


def survival(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Kaplan–Meier curves with their pointwise intervals.

    Parameters
    ----------
    table
        From ``mi.kaplan_meier``.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``table`` is anything else.
    """
    if not isinstance(table, pd.DataFrame) or "at_risk" not in table:
        raise OptionError("Pass the table that mi.kaplan_meier returns.")
    ax, grouped = style.axes(ax), table.index.nlevels > 1
    curves = {g: table.xs(g) for g in table.index.unique(0)} if grouped else {None: table}
    for number, (group, curve) in enumerate(curves.items()):
        colour, words = style.colour(number), style.text(f"{table.index.names[0]} = {group}")
        ax.step(curve.index, curve["estimate"], where="post", color=colour, label=words)
        limits = curve["conf_low"], curve["conf_high"]
        ax.fill_between(curve.index, *limits, step="post", color=colour, alpha=0.15, lw=0)
    ax.set(xlabel=style.text(table.index.names[-1]), ylabel="survival", ylim=(0, 1.02))
    if grouped:
        style.legend(ax)
    return ax


def marginal_means(result: MarginalMeans, *, ax: Axes | None = None) -> Axes:
    """Marginal means with their intervals, and a line for each level of the other variables.

    Parameters
    ----------
    result
        From ``fits.marginal_means``.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``result`` is anything else.
    """
    if not isinstance(result, MarginalMeans):
        raise OptionError("Pass what fits.marginal_means returns.")
    ax, table = style.axes(ax), result.table
    *others, last = table.index.names
    levels = table.index.unique(last)
    count = len(table) // len(levels)
    for number in range(count):
        own = table.iloc[number * len(levels) : (number + 1) * len(levels)]
        places = np.arange(len(levels)) + 0.3 * (number - (count - 1) / 2) / count
        words = ", ".join(f"{name} = {own.index[0][at]}" for at, name in enumerate(others))
        colour = style.colour(number)
        ax.vlines(places, own["conf_low"], own["conf_high"], colour, lw=1.6)
        ax.plot(places, own["estimate"], "o-", color=colour, lw=0.6, label=style.text(words))
    style.name_ticks(ax.xaxis, list(levels))
    ax.set_xlabel(style.text(last))
    ax.set_ylabel(f"marginal mean, {100 * (1 - result.alpha):g}% interval")
    if others:
        style.legend(ax)
    return ax


def tipping_point(result: TippingPoint, *, ax: Axes | None = None) -> Axes:
    """An estimate and its interval against delta, with the points at which the conclusion changes.

    Parameters
    ----------
    result
        From ``mi.tipping_point``.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``result`` is anything else.
    """
    if not isinstance(result, TippingPoint):
        raise OptionError("Pass what mi.tipping_point returns.")
    ax, table = style.axes(ax), result.table
    words = f"{100 * (1 - result.alpha):g}% interval"
    ax.plot(table.index, table["estimate"], "o-", color=style.OBSERVED, ms=4, label="estimate")
    ax.fill_between(
        table.index, table["conf_low"], table["conf_high"], color=style.PALE, label=words
    )
    ax.axhline(result.null, color=style.MUTED, lw=0.8)
    for number, point in enumerate(result.points):
        ax.axvline(point, color=style.IMPUTED, ls="--", label=None if number else "tipping point")
    ax.set(xlabel=f"delta of {style.text(result.column)}", ylabel=style.text(result.term))
    style.legend(ax)
    return ax
