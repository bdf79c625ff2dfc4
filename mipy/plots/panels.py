"""One panel for a named column, or a grid of them."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mipy.errors import DataError, OptionError, warn
from mipy.plots import style

MOST_PANELS = 12
PANEL = (3.4, 2.7)


def panels(
    draw: Callable[[Hashable, Axes | None], Axes],
    column: Hashable,
    ax: Axes | None,
    candidates: Callable[[], Iterable[Hashable]],
) -> Any:
    """The axes of ``column``; or, if none is named, an array of axes for the candidates."""
    if column is not None:
        return draw(column, ax)
    names = list(candidates())
    if not names:
        raise DataError("No cell was imputed, so there is nothing to draw.")
    if ax is not None:
        if len(names) > 1:
            raise OptionError("One ax holds one column. Name the column, or leave ax out.")
        return draw(names[0], ax)
    if len(names) > MOST_PANELS:
        warn(f"Only {MOST_PANELS} of {len(names)} columns are drawn. Name any other to see it.")
        names = names[:MOST_PANELS]
    across = len(names) if len(names) <= 3 else 2 if len(names) == 4 else 3 + (len(names) > 9)
    down = math.ceil(len(names) / across)
    figure, drawn = (
        style.new_figure((PANEL[0] * across, PANEL[1] * down)),
        np.empty(len(names), object),
    )
    for at, name in enumerate(names):
        drawn[at] = draw(name, figure.add_subplot(down, across, at + 1))
    return drawn


def tall(count: int) -> float:
    """The height in inches that leaves a legible line for each of ``count`` names."""
    return 1.3 + count * (0.24 if count <= 30 else 0.125)


def wide(count: int) -> float:
    """The width in inches that leaves a legible column for each of ``count`` names."""
    return max(6.4, 1.8 + 0.125 * count)
