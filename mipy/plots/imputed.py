"""Plots of the chains, and of the imputed values beside the observed ones."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mipy import diagnostics
from mipy.diagnostics.imputed import chains
from mipy.diagnostics.inputs import record_of, units_of
from mipy.errors import DataError, unknown
from mipy.plots import style
from mipy.plots.panels import panels
from mipy.table import Record, period_of

_MOST_LEVELS = 25


def convergence(
    mi: Any,
    column: Hashable = None,
    *,
    statistic: str | None = None,
    group: Hashable = None,
    ax: Axes | None = None,
) -> Any:
    """Each chain's trace, with R-hat. Settled chains mingle and show no trend.

    Parameters
    ----------
    mi
        The imputations.
    column
        The column to draw; by default each, the largest R-hat first.
    statistic, group
        Which of the column's traces to draw; by default the one with the largest R-hat.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray
        The axes of one column, or an array of them for at most 12 columns.

    Raises
    ------
    DataError
        If the method kept no traces.
    OptionError
        For a column, statistic or group without a trace, or one ``ax`` for several columns.
    """
    record = record_of(mi)
    table = diagnostics.convergence(record).sort_values("rhat", ascending=False, kind="stable")
    if table.empty:
        raise DataError(f"The method {record.method!r} kept no traces, so there are none to draw.")
    traces = dict(chains(record))

    def draw(name: Hashable, ax: Axes | None) -> Axes:
        own = table
        for key, value in (("column", name), ("statistic", statistic), ("group", group)):
            if value is not None:
                if not (own[key] == str(value)).any():
                    raise unknown(f"traced {key}", value, own[key].unique())
                own = own[own[key] == str(value)]
        worst = own.iloc[0]
        values = traces[worst["group"], worst["column"], worst["statistic"]]
        ax = style.axes(ax, (5.0, 3.4))
        for number, chain in enumerate(values):
            colour = style.colour(number % 6)
            ax.plot(np.arange(1, len(chain) + 1), chain, color=colour, lw=0.8, alpha=0.8)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        units = {str(key): unit for key, unit in units_of(record).items()}
        unit = units.get(str(name), "") if worst["statistic"] in ("mean", "sd") else ""
        ax.set(
            xlabel="iteration", ylabel=style.label(worst["statistic"], {worst["statistic"]: unit})
        )
        where = f" in {style.text(worst['group'], 12)}" if worst["group"] else ""
        state = "too short for R-hat"
        if not math.isnan(worst["rhat"]):
            state = f"R-hat {worst['rhat']:.2f}{'' if worst['settled'] else ', unsettled'}"
        ax.set_title(f"{style.text(name, 20)}{where}: {state}", loc="left", size=10)
        return ax

    def candidates() -> Any:
        wanted = table if statistic is None else table[table["statistic"] == statistic]
        return (table if wanted.empty else wanted)["column"].unique()

    return panels(draw, column, ax, candidates)


def densities(mi: Any, column: Hashable = None, *, ax: Axes | None = None) -> Any:
    """The observed values' density, and that of each imputation; on the circle for a direction.

    Parameters
    ----------
    mi
        The imputations.
    column
        The column to draw; by default each, the most imputed first.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray
        The axes of one column, or an array of them for at most 12 columns.

    Raises
    ------
    DataError
        If there is no imputed cell to draw.
    OptionError
        For an unknown column, or one ``ax`` for several columns.
    """
    record = record_of(mi)

    def candidates() -> list[Hashable]:
        positions = sorted(record.cells, key=lambda position: -len(record.cells[position].rows))
        return [record.data.columns[position] for position in positions]

    return panels(lambda name, own: _densities(record, name, own), column, ax, candidates)


def _densities(record: Record, name: Hashable, ax: Axes | None) -> Axes:
    table, period = diagnostics.densities(record, name), period_of(record.kinds[name])
    ax = style.rose_axes(ax, period) if period else style.axes(ax, (5.0, 3.4))
    if table.attrs["shares"]:
        _shares(ax, table)
    else:
        grid, curves = table.index.to_numpy(), table.to_numpy()
        if period:
            grid = np.r_[grid, grid[0] + period] * math.tau / period
            # With the root of the density as radius, a sector's area is its probability.
            curves = np.sqrt(np.vstack([curves, curves[0]]))
        faint = min(1, max(0.15, 2 / math.sqrt(record.m)))
        ax.plot(grid, curves[:, 1:], color=style.IMPUTED, lw=0.6, alpha=faint)
        ax.plot(grid, curves[:, 0], color=style.OBSERVED, lw=2.2)
        ax.set_ylim(bottom=0)
        ax.set_yticks([])
        ax.set_ylabel("" if period else "density")
    ax.set_xlabel(style.label(name, units_of(record)))
    keys = [
        Line2D([], [], color=style.OBSERVED, lw=2.2, label="observed"),
        Line2D([], [], color=style.IMPUTED, lw=0.8, label="each imputation"),
    ]
    style.legend(ax, keys, clear=0.13 if period else 0)
    return ax


def _shares(ax: Axes, table: pd.DataFrame) -> None:
    table = table.iloc[np.sort(np.argsort(-table["observed"].to_numpy())[:_MOST_LEVELS])]
    places = np.arange(len(table))
    ax.bar(places, 100 * table["observed"], 0.7, color=style.PALE, edgecolor=style.OBSERVED)
    drawn = 100 * table.to_numpy()[:, 1:]
    spread = places[:, None] + np.linspace(-0.3, 0.3, drawn.shape[1] + 2)[1:-1]
    ax.plot(spread.ravel(), drawn.ravel(), "o", color=style.IMPUTED, ms=3.5, mec="white", mew=0.3)
    names = [f"{level:g}" if isinstance(level, float) else level for level in table.index]
    crowded = sum(len(str(level)) + 1 for level in names) > 32
    style.name_ticks(ax.xaxis, names, rotation=90 if crowded else 0)
    ax.set_ylabel("share (%)")
