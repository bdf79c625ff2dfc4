"""A normal on a column's transformed scale, times a normal prior on its own scale."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.joint.encoding import Part
from mipy.imputers.joint.support import relative_odds
from mipy.models.normal.conditional import CellPriors
from mipy.sampling import categorical

#: The first grid reaches this many standard deviations from the centre of each factor.
_REACH = 7
#: The grid closes in, so many times, on where the log density is within so much of its top.
_ZOOMS, _LIVE = 2, 16


@dataclass(frozen=True, eq=False)
class Tilted:
    """For each of some cells, a histogram of its coordinate: ``edges`` and ``chances`` by row."""

    part: Part
    edges: Floats
    chances: Floats

    @classmethod
    def of(
        cls, part: Part, means: Floats, sds: Floats, stated: CellPriors, low: Floats, high: Floats
    ) -> "Tilted":
        """Multiply each cell's normal by its prior, between the coordinates ``low`` and ``high``.

        The product may be narrow, lie far from both factors, or have a mode near each.
        """
        reach = _REACH / np.sqrt(stated.precisions)
        ends = np.array([stated.means - reach, stated.means, stated.means + reach])
        if part.power != 1:
            ends = np.maximum(ends, 1e-6 * (stated.means + reach) - part.shift)
        start, centre, stop = part.limit(ends)
        spans = [(start, stop), (means - _REACH * sds, means + _REACH * sds), (means, centre)]
        grids = [np.linspace(a.clip(low, high), b.clip(low, high), 25, axis=1) for a, b in spans]
        edges, cells = np.sort(np.hstack(grids), axis=1), np.arange(len(means))

        def heights(points: Floats) -> Floats:
            apart = part.backward(points) - stated.means[:, None]
            scores = (points - means[:, None]) / sds[:, None]
            return -(scores**2 + stated.precisions[:, None] * apart**2) / 2

        for _ in range(_ZOOMS):
            logs = heights(edges)
            live = np.pad(logs >= logs.max(axis=1, keepdims=True) - _LIVE, ((0, 0), (1, 1)))
            live = live[:, :-2] | live[:, 1:-1] | live[:, 2:]
            first, last = live.argmax(axis=1), -1 - live[:, ::-1].argmax(axis=1)
            finer = np.linspace(edges[cells, first], edges[cells, last], 49, axis=1)
            edges = np.sort(np.hstack([edges, finer]), axis=1)
        widths = np.maximum(np.diff(edges), 1e-300)
        odds = relative_odds(heights(edges[:, :-1] + widths / 2) + np.log(widths))
        return cls(part, edges, odds / odds.sum(axis=1, keepdims=True))

    def draw(self, rng: Generator) -> Floats:
        """One value for each cell, in the column's own unit."""
        cells, bins = np.arange(len(self.edges)), categorical(self.chances, rng)
        return self.part.backward(rng.uniform(self.edges[cells, bins], self.edges[cells, bins + 1]))

    def mean(self) -> Floats:
        """Each cell's mean, in the column's own unit."""
        return (self.chances * self.part.backward(self._points())).sum(axis=1)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each cell's coordinate."""
        means = (self.chances * self._points()).sum(axis=1)
        return means, (self.chances * (self._points() - means[:, None]) ** 2).sum(axis=1)

    def _points(self) -> Floats:
        return (self.edges[:, :-1] + self.edges[:, 1:]) / 2
