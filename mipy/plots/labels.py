"""Names written beside points, so that none covers another."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from mipy._types import Floats
from mipy.plots import style

_SIZE = 8
_MOST = 30


def name_points(ax: Axes, points: Floats, names: Sequence[Hashable]) -> None:
    """Name the points farthest from the axes' centre first, each in the nearest free place.

    Call it once the limits are set. A name with no free place near its point is left out.
    """
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    places, frame = ax.transData.transform(points) * to_points, ax.bbox.get_points() * to_points
    outward = places - frame.mean(axis=0)
    taken = [Bbox.from_bounds(x - 2, y - 2, 4, 4) for x, y in places]
    turns = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6]) * np.pi / 6
    for at in np.argsort(-np.hypot(*outward.T), kind="stable")[:_MOST]:
        words = style.text(names[at], 20)
        half = np.array([0.32 * _SIZE * len(words), 0.6 * _SIZE])
        angles = np.arctan2(*outward[at, ::-1]) + turns
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
        for reach, way in ((reach, way) for reach in (5, 14, 26, 40) for way in ways):
            offset = way * reach + half * way / np.abs(way).max()
            box = Bbox([places[at] + offset - half, places[at] + offset + half])
            inside = (box.min >= frame[0]).all() and (box.max <= frame[1] + 6).all()
            if inside and not box.count_overlaps(taken):
                taken.append(box)
                line = {"arrowstyle": "-", "color": style.MUTED, "lw": 0.4, "shrinkA": 0}
                ax.annotate(
                    words,
                    tuple(points[at]),
                    tuple(offset),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=_SIZE,
                    color=style.INK,
                    bbox={"pad": 0.5, "facecolor": "#ffffffb0", "edgecolor": "none"},
                    arrowprops=line if reach > 5 else None,
                ).set_in_layout(False)
                break
