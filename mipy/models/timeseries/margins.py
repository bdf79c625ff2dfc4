"""A column's normal scores: a rising map between its values and a standard normal scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from mipy._types import Floats

#: The map reaches this far on the normal scale.
REACH = 9.0
#: A value that holds this share of a column is a tie, wherever it lies.
_TIE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Margin:
    """A piecewise linear map. It is flat at a tie, whose score is known only as an interval."""

    scores: Floats
    values: Floats

    def value(self, scores: Floats) -> Floats:
        """The values at some scores."""
        return np.interp(scores, self.scores, self.values)

    def interval(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest score of each value: the same, except at a tie."""
        high = np.interp(values, self.values, self.scores)
        first = np.minimum(self.values.searchsorted(values), len(self.values) - 1)
        low = np.where(self.values[first] == values, self.scores[first], high)
        return low, high


def level_margin(codes: Floats) -> Margin:
    """Cut the normal scale into an interval for each level, by how common the level is."""
    levels, counts = np.unique(codes, return_counts=True)
    cuts = ndtri(np.cumsum(counts)[:-1] / len(codes))
    scores = np.r_[-REACH, np.column_stack([cuts - 1e-9, cuts + 1e-9]).ravel(), REACH]
    return Margin(scores, np.repeat(levels, 2))


def linear_margin(seen: Floats) -> Margin:
    """Standard deviations from the mean."""
    scores = np.array([-1024.0, 1024.0])
    return Margin(scores, seen.mean() + seen.std() * scores)


def number_margin(series: Floats, lower: float, upper: float, integer: bool = False) -> Margin:
    """Smoothed normal scores of a series in time order, with tails beyond what was observed."""
    seen = series[~np.isnan(series)]
    values, counts = np.unique(seen, return_counts=True)
    stops = (np.cumsum(counts) + 0.5) / (len(seen) + 1)
    starts = stops - counts / (len(seen) + 1)
    scores = ndtri((starts + stops) / 2)
    tied = (counts >= _TIE_SHARE * len(seen)) & (counts >= 5)
    # A point mass at either end is a limit of the sensor or of nature: calms, saturation.
    for end, inner, bound in ((0, 1, lower), (-1, -2, upper)):
        massed = counts[end] > 2 * counts[inner] or values[end] == bound
        tied[end] |= massed and counts[end] >= max(5, 0.01 * len(seen))
    if integer and (counts >= _TIE_SHARE * len(seen)).any():
        # Rounding a ramp would hand part of a small count's share to the tie beside it.
        tied |= counts >= max(5, 0.01 * len(seen))

    weight = 1.0
    if not tied.any():
        # Scores that differ from a straight line by no more than chance are pulled back to it.
        straight = (values - seen.mean()) / seen.std()
        spread = np.sqrt(np.average(scores**2, weights=counts))
        departure = np.average((scores / spread - straight) ** 2, weights=counts)
        weight = max(0.0, 1 - 2 / max(_effective_size(seen) * departure, 1e-9))
        scores = weight * scores + (1 - weight) * straight

    knots = tied.copy()
    knots[[0, -1]] = True
    inner_scores = np.arange(-2.8, 2.9, 0.4)
    knots[np.minimum(scores.searchsorted(inner_scores), len(scores) - 1)] = True
    knots[1:] |= tied[:-1]
    knots[:-1] |= tied[1:]
    z = np.r_[scores[knots & ~tied], ndtri(starts[tied]) + 1e-9, ndtri(stops[tied]) - 1e-9]
    x = np.r_[values[knots & ~tied], values[tied], values[tied]]
    z, x = np.sort(z), np.sort(x)
    capped = tied[[0, -1]] & (counts[[0, -1]] > counts[[1, -2]])
    low_z, low_x = _tail(-z[::-1], -x[::-1], -(values[0] if capped[0] else lower), weight)
    high_z, high_x = _tail(z, x, values[-1] if capped[1] else upper, weight)
    return Margin(np.r_[-low_z[::-1], z, high_z], np.r_[-low_x[::-1], x, high_x])


def _effective_size(seen: Floats) -> float:
    """How many independent values would tell as much about the distribution's shape."""
    centred = seen - seen.mean()
    persistence = max(0.0, centred[1:] @ centred[:-1] / (centred @ centred)) ** 3
    return len(seen) * (1 - persistence) / (1 + persistence)


def _tail(z: Floats, x: Floats, bound: float, weight: float) -> tuple[Floats, Floats]:
    """Knots above the last: exponential for ``weight`` 1, normal for 0, and short of the bound."""
    scores = z[-1] + np.linspace(0, max(REACH - z[-1], 1), 25)[1:]
    if bound == x[-1]:
        return scores[-1:], x[-1:]
    start = min(z[-1] - 1.5, z[x < x[-1]][-1])
    start = max(start, z[0])
    rise = x[-1] - np.interp(start, z, x)
    normal = (scores - z[-1]) / (z[-1] - start)
    exponential = (log_ndtr(-z[-1]) - log_ndtr(-scores)) / (log_ndtr(-start) - log_ndtr(-z[-1]))
    excess = rise * (weight * exponential + (1 - weight) * normal)
    # Far out, a score comes from a model stretched beyond its data, and is not to be magnified.
    excess = np.cumsum(np.minimum(np.diff(excess, prepend=0), excess[3] - excess[2]))
    room = bound - x[-1]
    if 0 < room < np.inf:
        excess = room * excess / np.hypot(room, excess)
    return scores, x[-1] + excess
