"""Plots along time: where the gaps are, how long they last, and what was drawn in them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import NullLocator

from mipy import diagnostics
from mipy._types import Floats
from mipy.diagnostics.inputs import record_of, units_of
from mipy.errors import DataError, OptionError
from mipy.plots import style
from mipy.plots.panels import tall
from mipy.table import period_of
from mipy.table.kinds import origin_of

_BAND = "#f3c7a6"
_DURATIONS = {
    "1 s": 1, "10 s": 10, "1 min": 60, "10 min": 600, "1 h": 3600, "2 h": 7200, "6 h": 21_600,
    "1 day": 86_400, "1 week": 604_800, "30 days": 2_592_000, "1 year": 31_557_600,
    "10 years": 315_576_000,
}  # fmt: skip


def _along(ax: Axes, index: pd.Index) -> Floats:
    """Set up the horizontal axis for times or row numbers, and give their places on it."""
    if not isinstance(index, pd.DatetimeIndex):
        ax.set_xlabel("row")
        return index.to_numpy(float)
    ax.xaxis_date()
    style.time_ticks(ax.xaxis)
    return dates.date2num(index.to_numpy())


def timeline(data: Any, *, station: Hashable = None, ax: Axes | None = None) -> Axes:
    """A strip for each column, coloured where it is missing. White spans have no rows.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    station
        One of stacked stations; by default they are taken together.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    OptionError
        For an unknown station.
    """
    table = diagnostics.timeline(data, station=station)
    count = table.shape[1]
    ax = style.axes(ax, (8.0, tall(count)))
    start, end = _along(ax, table.index.left[:1].append(table.index.right[-1:]))
    colours = LinearSegmentedColormap.from_list("missing", [style.PALE, style.MISSING])
    ax.imshow(
        table.to_numpy().T,
        colours.with_extremes(bad="white"),
        # The root keeps a short gap visible in a long span.
        PowerNorm(0.5, 0, 1),
        aspect="auto",
        interpolation="nearest",
        extent=(start, end, count - 0.5, -0.5),
    )
    ax.hlines(np.arange(count - 1) + 0.5, start, end, "white", lw=2 if count <= 30 else 0.6)
    style.name_ticks(ax.yaxis, table.columns)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    keys = [Patch(color=style.PALE, label="observed"), Patch(color=style.MISSING, label="missing")]
    if ((table > 0) & (table < 1)).any(axis=None):
        keys.insert(1, Patch(color=colours(0.5), label="a quarter missing"))
    if table.isna().any(axis=None):
        keys.append(Patch(facecolor="white", edgecolor=style.MUTED, label="no rows"))
    style.legend(ax, keys)
    return ax


def gaps(data: Any, *, ax: Axes | None = None) -> Axes:
    """The lengths of each column's gaps. A dot's area is the share of the missing time in them.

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
        If the data have no gaps.
    """
    table = diagnostics.gaps(data)
    if table.empty:
        raise DataError("The data have no gaps to draw.")
    timed = "duration" in table and bool((table["duration"] > pd.Timedelta(0)).all())
    lengths = (table["duration"].dt.total_seconds() if timed else table["steps"]).to_numpy(float)
    which, names = pd.factorize(table["column"])
    # Lengths within a quarter of each other share a dot.
    groups = pd.Series(lengths).groupby([which, np.rint(10 * np.log10(lengths))])
    totals = groups.sum()
    lines = totals.index.get_level_values(0).to_numpy()
    shares = totals.to_numpy() / np.bincount(which, lengths)[lines]
    ax = style.axes(ax, (6.4, tall(len(names))))
    area = 220 if len(names) <= 30 else 60
    ax.scatter(groups.mean(), lines, 4 + area * shares, style.MISSING, alpha=0.75, linewidths=0)
    low, high = lengths.min() / 1.6, lengths.max() * 1.6
    ax.set(xscale="log", xlim=(low, high), ylim=(len(names) - 0.3, -0.7))
    counts = (1, 2, 5, 10, 20, 50) if high < 100 else (10**power for power in range(9))
    marks = _DURATIONS if timed else {f"{count:,}": count for count in counts}
    marks = {words: at for words, at in marks.items() if low <= at <= high}
    marks = marks or {str(table["duration" if timed else "steps"].iloc[0]): lengths[0]}
    ax.set_xticks(list(marks.values()), list(marks))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlabel(
        f"length of gap{'' if timed else ' (rows)'}; larger dots hold more of the missing cells"
    )
    style.name_ticks(ax.yaxis, names)
    ax.grid(color=style.FAINT)
    return ax


def series(
    mi: Any,
    column: Hashable,
    *,
    station: Hashable = None,
    start: Any = None,
    end: Any = None,
    alpha: float = 0.1,
    ax: Axes | None = None,
) -> Axes:
    """A column's observed values, and in its gaps the centre and band of the imputations.

    A direction's band that crosses north leaves at the top and comes back at the bottom.

    Parameters
    ----------
    mi, column, station, alpha
        As in [`mipy.diagnostics.series`][].
    start, end
        The span to draw: UTC times, or row positions without a time index.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        For a column of levels.
    OptionError
        For an unknown column, stacked stations of which none is named, or a span without rows.
    """
    record = record_of(mi)
    whole = diagnostics.series(record, column, station=station, alpha=alpha)
    try:
        table = whole.loc[start:end]
    except (TypeError, ValueError, KeyError) as error:
        raise OptionError(f"start and end must be {whole.index.name}s: {error}.") from error
    if table.empty:
        raise OptionError(
            f"No row lies from {start} to {end}. "
            f"The rows run from {whole.index[0]} to {whole.index[-1]}."
        )
    ax = style.axes(ax, (8.0, 3.0))
    places, period = _along(ax, table.index), period_of(record.kinds[column])
    steps = np.diff(np.unique(places))
    step = float(np.median(steps)) if len(steps) else 1.0
    if period:
        origin = origin_of(whole["observed"].to_numpy(), period)
        _directions(ax, places, table.to_numpy(), step, origin, period)
    else:
        _numbers(ax, places, table.to_numpy(), step)
    ax.set_xlim(places[0] - step, places[-1] + step)
    ax.set_ylabel(style.label(column, units_of(record)))
    keys: list[Any] = [Line2D([], [], color=style.OBSERVED, label="observed")]
    if table["centre"].notna().any():
        keys.append(
            Line2D([], [], color=style.IMPUTED, label="imputed" + ", mean" * (record.m > 1))
        )
    if table["low"].notna().any():
        keys.append(Patch(color=_BAND, label=f"{whole.attrs['coverage']:.0%} band"))
    style.legend(ax, keys)
    return ax


def _numbers(ax: Axes, places: Floats, values: Floats, step: float) -> None:
    # An empty row where records are absent keeps the lines from bridging them.
    breaks = np.flatnonzero(np.diff(places) > 3 * step) + 1
    places, values = np.insert(places, breaks, places[breaks]), np.insert(values, breaks, np.nan, 0)
    observed, imputed = values[:, 0], ~np.isnan(values[:, 1])
    beside = np.convolve(imputed, [1, 1, 1])[1:-1] > 0
    centre, low, high = np.where(imputed, values[:, 1:].T, np.where(beside, observed, np.nan))
    dense = len(places) > 2000
    width = 0.5 if dense else 1.1
    ax.fill_between(places, low, high, color=_BAND, lw=0.4, rasterized=dense)
    for line, colour in ((observed, style.OBSERVED), (centre, style.IMPUTED)):
        ax.plot(places, line, color=colour, lw=width, rasterized=dense)
        alone = np.convolve(~np.isnan(line), [1, 2, 1])[1:-1] == 2
        ax.plot(
            places[alone], line[alone], "o", color=colour, ms=2 * width, mew=0, rasterized=dense
        )


def _directions(
    ax: Axes, places: Floats, values: Floats, step: float, origin: float, period: float
) -> None:
    observed, centre, low, high = ((values - origin) % period + origin).T
    dense, banded = len(places) > 2000, ~np.isnan(low)
    low, high = low[banded], (low + (high - low) % period)[banded]
    sides = places[banded, None] + step / 2 * np.array([-1, 1, 1, -1])
    boxes = np.stack([sides, np.column_stack([low, low, high, high])], axis=2)
    boxes = np.concatenate([boxes, boxes[high > origin + period] - [0, period]])
    # As one path, thousands of boxes are drawn as quickly as a few.
    band = PathPatch(Path.make_compound_path_from_polys(boxes), color=_BAND, lw=0.4)
    ax.add_artist(band).set(rasterized=len(boxes) > 300, in_layout=False)
    for dots, colour in ((centre, style.IMPUTED), (observed, style.OBSERVED)):
        look: dict[str, Any] = {"ms": 1.2 if dense else 2.6, "mew": 0, "rasterized": dense}
        # North lies on the frame, which would cut its dots in half.
        ax.plot(places, dots, "o", color=colour, clip_on=False, **look)[0].set_in_layout(False)
    ax.set_ylim(origin, origin + period)
    ticks = origin + period * np.arange(5) / 4
    points = [f" ({'NESW'[round(4 * at / period) % 4]})" for at in ticks]
    compass = points if period in (360, 2 * np.pi) else [""] * 5
    ax.set_yticks(ticks, [f"{at:.3g}{name}" for at, name in zip(ticks, compass, strict=True)])
