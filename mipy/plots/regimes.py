"""Plots of a latent-class or hidden Markov fit."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mipy.errors import OptionError, check_count, unknown
from mipy.plots import style
from mipy.table import LEVEL_KINDS, period_of
from mipy.table.kinds import as_floats, origin_of

if TYPE_CHECKING:
    from mipy.models.regimes.results import LatentClassFit

# The palette's last colour is the ink of the mixture and of missing values.
_COLOURS = len(style.PALETTE) - 1
_BANDS = {0.01: "#c4c4c4", 0.05: style.FAINT}


def class_densities(
    fit: "LatentClassFit", column: Hashable, *, bins: int = 36, ax: Axes | None = None
) -> Axes:
    """Each class's weighted density, and their sum, over a histogram or rose of the column.

    A rose's radius is the root of the density, so that its areas are probabilities. Exact zeros
    that are modelled apart are left out of the histogram, and counted in its label. Counts and
    levels get a bar for each value.

    Parameters
    ----------
    fit
        From [`mipy.models.fit_latent_class`][] or [`mipy.models.fit_hmm`][].
    column
        A modelled column.
    bins
        The number of bars or sectors.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes, which are polar for a direction.

    Raises
    ------
    OptionError
        If ``fit`` is anything else, the column is unknown, or ``bins`` is below 1.
    """
    check_count("bins", bins)
    kind, cells = _kind(fit, column), fit.data[column].dropna()
    period, name = period_of(kind), style.label(column, fit.data.attrs["units"])
    marks: dict[str, Any] = {}
    points: Any
    if period:
        ax = style.rose_axes(ax, period)
        # Sectors are centred on north, where rounded directions would otherwise sit on an edge.
        turns = (as_floats(cells) / period + 0.5 / bins) % 1
        heights = np.histogram(turns, bins, (0, 1), density=True)[0] / period
        angles = np.arange(bins) * math.tau / bins
        ax.bar(angles, np.sqrt(heights), math.tau / bins, color=style.FAINT, edgecolor="#c4c4c4")
        ax.set_yticks([])
        points = np.linspace(0, math.tau, 721)
        curves = fit.density(column, points * period / math.tau)
    else:
        ax = style.axes(ax)
        if kind in LEVEL_KINDS or (kind == "count" and np.ptp(as_floats(cells)) < 2 * bins):
            found = cells.value_counts(normalize=True, sort=False)
            found = found[found > 0].sort_index(key=None if cells.dtype != object else _as_text)
            points = np.arange(len(found)) if kind in LEVEL_KINDS else found.index.to_numpy(float)
            curves, marks = fit.density(column, found.index), {"marker": "o", "markersize": 3}
            ax.bar(points, found.to_numpy(float), color=style.FAINT)
            ax.set_ylabel("probability")
            if kind in LEVEL_KINDS:
                style.name_ticks(ax.xaxis, list(found.index))
        else:
            values = as_floats(cells)
            if fit.families[column].endswith("with zeros"):
                name += f"; exact zeros not shown: {np.sum(values == 0):,}"
                values = values[values > 0]
            edges = np.histogram_bin_edges(values, bins)
            shares = np.full(len(values), 1 / (len(cells) * (edges[1] - edges[0])))
            ax.hist(values, edges.tolist(), weights=shares, color=style.FAINT, edgecolor="white")
            points = np.linspace(edges[0], edges[-1], 400)
            points = np.unique(points.round()) if kind == "count" else points
            curves = fit.density(column, points)
            ax.set_ylabel("density")
    scale = np.sqrt if period else np.asarray
    ax.plot(points, scale(curves.sum(axis=1)), color=style.INK, lw=1.8, label="all", **marks)
    for number, curve in curves.items():
        look: Any = {
            "color": style.colour(number % _COLOURS),
            "ls": "-" if number < _COLOURS else "--",
        }
        ax.plot(points, scale(curve), lw=1.2, label=str(number), **look, **marks)
    ax.set_xlabel(name)
    style.legend(ax, columns=6)
    if period:
        ax.get_legend().set_bbox_to_anchor((0, 1.07))  # type: ignore[union-attr]
    return ax


def class_series(
    fit: "LatentClassFit", column: Hashable, *, rows: Any = slice(None), ax: Axes | None = None
) -> Axes:
    """A column in row order or time, coloured by modal class, over its 95% and 99% intervals.

    Missing cells are black crosses at their conditional expectations.

    Parameters
    ----------
    fit
        From [`mipy.models.fit_latent_class`][] or [`mipy.models.fit_hmm`][].
    column
        A modelled column of numbers or directions.
    rows
        A slice of positions or a mask, for one station or a part of a long record.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        If ``fit`` or ``rows`` is anything else, or the column is unknown or holds levels.
    """
    kind = _kind(fit, column)
    if kind in LEVEL_KINDS:
        raise OptionError(f"{column!r} is {kind}, and has no series to draw. Use class_densities.")
    try:
        chosen = np.arange(len(fit.data))[rows if isinstance(rows, slice) else np.asarray(rows)]
    except (IndexError, TypeError) as error:
        raise OptionError(f"rows must be a slice of positions or a mask: {error}.") from error
    ax, index, period = style.axes(ax, (9.0, 3.2)), fit.data.index, period_of(kind)
    dated = isinstance(index, pd.DatetimeIndex)
    x = index.tz_localize(None).to_numpy()[chosen] if dated else chosen
    values = as_floats(fit.data[column])
    origin, values = origin_of(values, period or 1), values[chosen]
    # Strokes as wide as a row join into a band, and leave absent records blank.
    width = float(np.clip(95 * ax.bbox.width / ax.figure.dpi / max(len(x), 1), 0.6, 6))
    for alpha, shade in _BANDS.items():
        ends = fit.intervals(alpha)
        low, high = (as_floats(ends[end][column])[chosen] for end in ("low", "high"))
        at = x
        if period:
            across = low > high
            at, low = np.r_[x, x[across]], np.r_[low, np.full(across.sum(), origin)]
            high = np.r_[np.where(across, origin + period, high), high[across]]
        ax.vlines(at, low, high, color=shade, lw=width, label=f"{1 - alpha:.0%}")
    classes = fit.classes.to_numpy()[chosen]
    for number in range(fit.components):
        look: Any = {
            "color": style.colour(number % _COLOURS),
            "marker": "o" if number < _COLOURS else "^",
        }
        own = classes == number
        ax.plot(x[own], values[own], ls="", markersize=2.5, label=str(number), **look)
    holes = np.isnan(values)
    expected = as_floats(fit.expected()[column])[chosen]
    ax.plot(x[holes], expected[holes], "x", color=style.INK, markersize=3, mew=0.7, label="missing")
    ax.margins(x=0.01)
    ax.set_ylabel(style.label(column, fit.data.attrs["units"]))
    if period:
        ax.set_yticks(origin + period * np.arange(5) / 4)
    if dated:
        style.time_ticks(ax.xaxis)
    else:
        ax.set_xlabel("row")
    style.legend(ax, columns=13)
    for handle in ax.get_legend().get_lines():  # type: ignore[union-attr]
        handle.set(linewidth=6, markersize=5)
    return ax


def _kind(fit: "LatentClassFit", column: Hashable) -> str:
    if not hasattr(fit, "density"):
        raise OptionError(
            f"Expected a fit from fit_latent_class or fit_hmm; got {type(fit).__name__}."
        )
    if column not in fit.data.columns:
        raise unknown("column", column, fit.data.columns)
    return fit.data.attrs["kinds"][column]


def _as_text(levels: pd.Index) -> pd.Index:
    return levels.map(str)
