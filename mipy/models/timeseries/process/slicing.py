"""Moving whole runs of cells within their limits, where one cell at a time would barely move."""

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.models.timeseries.process.bridge import draw_gaps
from mipy.models.timeseries.process.gaussian import Process
from mipy.table import patterns

#: A run that has found no place within its limits after so many tries stays where it is.
_TRIES = 10


def slices_for(chosen: Bools) -> int:
    """How many steps a sweep takes. The longer a run, the shorter its steps are."""
    if not chosen.any():
        return 0
    lengths = patterns.runs(np.asarray(chosen.any(axis=1)))[1]
    return int(np.clip(lengths.max() // 3, 3, 30))


def slice_within(
    process: Process, latent: Floats, chosen: Bools, limits: tuple[Floats, Floats], rng: Generator
) -> None:
    """One elliptical slice step for each run of chosen cells (Murray, Adams and MacKay 2010).

    A run moves along the ellipse through its present values and a draw that ignores the limits. The
    range of angles shrinks towards the present values until a point within the limits is hit.
    """
    cells = np.flatnonzero(chosen)
    if not len(cells):
        return
    present, low, high = (each.take(cells) for each in (latent, *limits))
    means = draw_gaps(process, latent, chosen, rng).take(cells)
    fresh, own = latent.take(cells) - means, present - means
    runs = np.r_[0, np.diff(cells // latent.shape[1]) > process.order].cumsum()
    angles = rng.uniform(0, 2 * np.pi, runs[-1] + 1)
    least, most, left = angles - 2 * np.pi, angles, np.ones(len(angles), bool)
    for _ in range(_TRIES):
        trial = means + own * np.cos(angles)[runs] + fresh * np.sin(angles)[runs]
        inside = np.bincount(runs, (trial < low) | (trial > high)) == 0
        present = np.where((left & inside)[runs], trial, present)
        if not (left := left & ~inside).any():
            break
        least, most = np.where(angles < 0, angles, least), np.where(angles < 0, most, angles)
        angles = rng.uniform(least, most)
    latent.put(cells, present)
