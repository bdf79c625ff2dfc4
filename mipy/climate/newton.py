"""Newton's method on hundreds of small problems at once, where scipy would take them in turn."""

from collections.abc import Callable

import numpy as np

from mipy._types import Floats, Ints

_STENCIL = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]])


def minimise(loss: Callable[[Floats, Ints], Floats], start: Floats) -> tuple[Floats, Floats]:
    """The minima of problems in two variables, and their values.

    ``loss(points, which)`` evaluates the numbered problems. It is infinite where a point is not
    allowed, which no ``start`` may be.
    """
    points, active = start.astype(float), np.arange(len(start))
    values, widths = loss(points, active), np.full(len(start), 1e-4)
    for _ in range(100):
        here, centre, width = points[active], values[active], widths[active, None]
        around = np.array([loss(here + width * move, active) for move in _STENCIL]) - centre
        blocked = ~np.isfinite(around).all(axis=0)
        around[:, blocked] = 0
        slope = (around[[0, 2]] - around[[1, 3]]).T / (2 * width)
        first, second, both = around[::2] + around[1::2]
        across = (both - first - second) / 2
        curvature = np.array([[first, across], [across, second]]).T / width[:, :, None] ** 2
        # Absolute curvatures make each step run downhill.
        sizes, axes = np.linalg.eigh(curvature)
        along = np.einsum("nij,ni->nj", axes, slope) / np.maximum(np.abs(sizes), 1e-6)
        step = -np.einsum("nij,nj->ni", axes, along.clip(-1, 1))
        waiting = np.flatnonzero(~blocked)
        for share in 0.3 ** np.arange(12):
            tried = here[waiting] + share * step[waiting]
            found = loss(tried, active[waiting])
            better = found < centre[waiting] + 1e-12
            moved = active[waiting[better]]
            points[moved], values[moved] = tried[better], found[better]
            if not len(waiting := waiting[~better]):
                break
        widths[active[blocked]] /= 10
        active = active[np.where(blocked, widths[active] > 1e-8, centre - values[active] > 1e-8)]
        if not len(active):
            break
    return points, values
