"""Wind and wave roses."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mipy import diagnostics
from mipy.diagnostics.inputs import any_record, units_of
from mipy.plots import style
from mipy.table import Kind, period_of


def rose(
    data: Any,
    direction: Hashable,
    magnitude: Hashable = None,
    *,
    use: Literal["observed", "imputed", "completed"] = "observed",
    sectors: int | None = None,
    edges: Sequence[float] | None = None,
    kinds: Mapping[Any, Kind] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A wind or wave rose, north up and clockwise; see [`mipy.diagnostics.rose`][].

    Each bar points along the direction as it was recorded, be that "from" or "towards".

    Parameters
    ----------
    data, direction, magnitude, use, sectors, edges, kinds
        As in [`mipy.diagnostics.rose`][].
    ax
        Where to draw; by default a new figure. Ordinary axes are replaced by polar ones.

    Returns
    -------
    Axes
        The polar axes.

    Raises
    ------
    DataError, OptionError
        As in [`mipy.diagnostics.rose`][].
    """
    record = any_record(data, kinds)
    table = diagnostics.rose(record, direction, magnitude, use=use, sectors=sectors, edges=edges)
    title = None if magnitude is None else style.label(magnitude, units_of(record))
    colour = style.IMPUTED if use == "imputed" else style.OBSERVED
    period, words = period_of(record.kinds[direction]) or 360.0, f"{style.text(direction)}, {use}"
    return draw_rose(table, period, words, table.attrs["calm"], title, colour, ax)


def draw_rose(
    table: pd.DataFrame,
    period: float,
    words: str,
    calm: float,
    title: str | None,
    plain: str,
    ax: Axes | None,
) -> Axes:
    """Stack sectors × classes of percents. Without a legend's ``title``, the bars are ``plain``."""
    polar = style.rose_axes(ax, period, (5.6, 4.2))
    width = math.tau / len(table)
    angles, tops = width * np.arange(len(table)), table.cumsum(axis=1)
    colours: Any = colormaps[style.SEQUENTIAL](np.linspace(0.1, 0.95, table.shape[1]))
    if title is None:
        colours = [plain]
    for name, colour in zip(table, colours, strict=True):
        base = tops[name] - table[name]
        polar.bar(angles, table[name], 0.92 * width, base, color=colour, label=name)
    polar.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    polar.yaxis.set_major_formatter(PercentFormatter(decimals=0))
    # The radii are marked where the bars are shortest.
    reach = tops.iloc[:, -1].to_numpy()
    polar.set_rlabel_position(
        math.degrees(angles[(reach + np.roll(reach, -1)).argmin()] + width / 2)
    )
    polar.set_xlabel(words + (f"; calm {calm:.1f}%" if calm >= 0.05 else ""))
    if title is not None:
        polar.legend(
            title=title,
            loc="center left",
            bbox_to_anchor=(1.1, 0.5),
            frameon=False,
            fontsize=8,
            title_fontsize=9,
            handlelength=1,
            reverse=True,
        )
    return polar
