"""Making up for donors whose predictions are far from their recipients'."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats

#: A donor is distant if its prediction is further from the recipient's, in residual deviations.
DISTANT = 0.1
#: Distances that sum to less than this many standard errors of the draws' sum are left alone.
NEGLIGIBLE = 0.05
#: A value that this share of the donors hold is a spike, such as the zeros of rainfall.
SPIKE = 0.05
#: A tail's slope is fitted among about so many donors, if it has so many of them.
SLOPE_DONORS, FEWEST_FOR_SLOPE = 2000, 10
#: The least and the greatest slope of a tail, where that of the whole is 1.
SLOPES = -1.0, 2.5


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float, float]:
    """A weighted regression's slope, that slope's standard error, and the residual deviation."""
    weights = weights / weights.sum()
    x, y = x - weights @ x, y - weights @ y
    pulls = weights * x / (weights @ (x * x) + 1e-300)
    slope = float(pulls @ y)
    variance = weights @ (y - slope * x) ** 2 / max(1 - 2 * weights @ weights, 0.25)
    return slope, math.sqrt(pulls @ pulls * variance), math.sqrt(variance)


@dataclass(eq=False)
class Tails:
    """The donors' values and their standardised predictions.

    Attributes
    ----------
    scale, sd
        The column's standard deviation, and its residual one.
    size, weighted
        How many donors a recipient chooses among, and whether they carry the uncertainty.
    ordered
        The values in ascending order, once they are needed; the same at every visit.
    """

    values: Floats
    scores: Floats
    scale: float
    sd: float
    size: int
    weighted: bool
    ordered: Floats | None = None

    def mend(self, draws: Floats, scores: Floats, gaps: Floats, rng: Generator) -> Floats:
        """Other observed values, for draws whose donors' predictions were ``scores - gaps``."""
        return self._moved(draws, self._shifts(scores, gaps * self.scale, rng), rng)

    def _shifts(self, scores: Floats, gaps: Floats, rng: Generator) -> Floats:
        """What to add to the values of donors whose predictions fall ``gaps`` short of ``scores``.

        A relation that levels off in a tail must not be carried on at the slope of the whole, so
        each tail has a line of its own, which follows the outermost donors most closely. Its slope
        is drawn, and so is its level: the few donors there often happen to agree, and their own
        spread then hides how little they tell.
        """
        step = max(len(self.scores) // SLOPE_DONORS, 1)
        own, values = self.scores[::step], self.values[::step]
        centre, shifts = own.mean(), gaps.copy()
        edge = 0.5 * math.sqrt((own - centre) @ (own - centre) / len(own))
        for side in (-1, 1):
            depths = side * (own - centre) - edge
            if np.count_nonzero(tail := depths > 0) < FEWEST_FOR_SLOPE:
                continue
            slope, error, spread = _line(own[tail] * self.scale, values[tail], depths[tail])
            noise = rng.standard_normal(2) * self.weighted
            slope = min(max(slope + error * noise[0], SLOPES[0]), SLOPES[1])
            beyond = side * (scores - centre) > edge
            shifts[beyond] = gaps[beyond] * slope + noise[1] * spread / math.sqrt(self.size)
        return shifts

    def _moved(self, values: Floats, gaps: Floats, rng: Generator) -> Floats:
        """The observed values that lie ``gaps`` beyond these, on average.

        Where donors are sparse, the nearest lie on the side of the centre, and their values as
        they stand would flatten every slope.
        """
        if self.ordered is None:
            self.ordered = np.sort(self.values)
        ordered, wanted = self.ordered, values + gaps
        above = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
        low, high = ordered[np.maximum(above - 1, 0)], ordered[above]
        moved = np.where(low + rng.random(len(low)) * (high - low) < wanted, high, low)
        # A gap far smaller than the residuals would be enough to empty a spike at either end.
        depth = max(int(SPIKE * len(ordered)), 1) % len(ordered)
        for end, inner in ((ordered[0], ordered[depth]), (ordered[-1], ordered[-1 - depth])):
            if end == inner:
                moved[(values == end) & (np.abs(gaps) < self.sd)] = end
        return moved
