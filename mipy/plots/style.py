"""What every plot shares: the palette, new axes, labels that stay text, and rose axes."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from mipy.errors import OptionError

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
OBSERVED, IMPUTED = PALETTE[:2]
MISSING = IMPUTED
#: A tint of OBSERVED, for areas that other marks lie on.
PALE = "#cfe3f0"
INK, MUTED, FAINT = "#222222", "#6b6b6b", "#e6e6e6"
#: The colour map for magnitudes.
SEQUENTIAL = "viridis"

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def colour(number: int) -> str:
    """The palette's colour for the ``number``-th series, starting again after the last."""
    return PALETTE[number % len(PALETTE)]


def text(value: object, most: int = 40) -> str:
    """A user's name or value as matplotlib will show it letter for letter, cut to ``most``."""
    words = _CONTROL.sub(" ", str(value))
    if len(words) > most:
        words = f"{words[: most - most // 3 - 1]}…{words[-(most // 3) :]}"
    # Dollars would start a formula, and a legend drops a label that starts with an underscore.
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")


def label(name: Hashable, units: Mapping[Any, str] | None = None) -> str:
    """A column's name with its unit, if ``units`` has one, as plain text."""
    unit = (units or {}).get(name, "")
    return f"{text(name)} ({text(unit, 20)})" if unit and unit != "1" else text(name)


def new_figure(size: tuple[float, float]) -> Figure:
    """A pyplot figure, so that notebooks and ``plt.show()`` find it. It needs no display."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None = None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The caller's axes, or new ones of ``size`` inches, in the shared style."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    if not isinstance(ax, Axes) or isinstance(ax, PolarAxes):
        raise OptionError(f"ax must be one ordinary matplotlib Axes; got {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9)
    ax.set_axisbelow(True)
    return ax


def rose_axes(
    ax: Axes | None = None, period: float = 360.0, size: tuple[float, float] = (5.2, 4.4)
) -> PolarAxes:
    """Polar axes with north up, running clockwise. Draw on them in radians.

    Degrees and radians are marked with compass points, and any other period with its own numbers.
    Ordinary axes are replaced by polar ones in the same place.
    """
    if ax is None:
        ax = new_figure(size).add_subplot(projection="polar")
    elif not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    elif not isinstance(ax, PolarAxes):
        figure, place = ax.figure, ax.get_subplotspec() or ax.get_position().bounds
        ax.remove()
        add: Any = figure.add_axes if isinstance(place, tuple) else figure.add_subplot
        ax = add(place, projection="polar")
    assert isinstance(ax, PolarAxes)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    if period in (360.0, math.tau):
        names = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
    else:
        count = 8 if period % 8 == 0 else int(period) if period in range(3, 13) else 4
        names = [f"{period * step / count:g}" for step in range(count)]
    ax.set_xticks(np.arange(len(names)) * math.tau / len(names), names)
    ax.tick_params(labelcolor=INK, labelsize=9, pad=1)
    ax.tick_params(axis="y", labelcolor=MUTED, labelsize=8)
    ax.grid(color=FAINT)
    ax.spines["polar"].set_color(FAINT)
    ax.set_axisbelow(True)
    return ax


def name_ticks(axis: Axis, names: Sequence[Hashable], **options: Any) -> None:
    """Mark positions 0, 1, ... with users' names, in smaller type when there are many."""
    size = 9 if len(names) <= 30 else 7
    axis.set_ticks(range(len(names)), [text(name, 28) for name in names], size=size, **options)


def time_ticks(axis: Axis) -> None:
    """Mark an axis of dates briefly, so that the labels never overlap."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    corner = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, None, formats, corner, firsts))
    axis.get_offset_text().set(size=9, color=MUTED)


def legend(
    ax: Axes, handles: Sequence[Any] | None = None, columns: int = 4, clear: float = 0.0
) -> None:
    """Put a legend above the axes, where it hides no data, and ``clear`` of their height off."""
    ax.legend(
        handles=ax.get_legend_handles_labels()[0] if handles is None else handles,
        loc="lower center" if clear else "lower left",
        bbox_to_anchor=(0.5 if clear else 0, 1 + clear),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
        borderpad=0,
        handlelength=1.4,
        columnspacing=1.2,
    )
