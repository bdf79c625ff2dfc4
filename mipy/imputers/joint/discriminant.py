"""A column's observed values given the rest of the row, by a recalibrated linear discriminant.

A normal on indicators gives each value a score that is linear in the other columns. Taken as log
odds, the scores overstate strong relations between categories. So the log odds are b × score + a_v,
with one slope b and an intercept for each value fitted by maximum likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mipy._types import Floats, Ints
from mipy.imputers.column.numerics.laplace import find_mode
from mipy.imputers.joint.encoding import Part
from mipy.table import Log

#: The prior standard deviations of an intercept about the discriminant's, and of b about 1.
_INTERCEPT_SD, _SLOPE_SD = 5.0, 0.5


@dataclass(frozen=True, eq=False)
class Discriminant:
    """One column's observed ``rows``, and their ``cells`` of its support.

    ``points`` are the cells' coordinates, ``shares`` their log frequencies, and ``distances``
    their squared Mahalanobis distances from the column's mean.
    """

    span: slice
    rows: Ints
    cells: Ints
    points: Floats
    shares: Floats
    distances: Floats

    @classmethod
    def of(cls, part: Part, values: Floats) -> "Discriminant":
        """For a column with a support, and its encoded values."""
        support, rows = part.support, np.flatnonzero(~np.isnan(values))
        assert support is not None
        cells = support.values[support.edges[:-1]].searchsorted(values[rows], "right") - 1
        points, shares = support.points, np.diff(support.edges) / len(rows)
        inverse = np.linalg.pinv((points.T * shares) @ points, 1e-10, hermitian=True)
        distances = (points @ inverse * points).sum(axis=1)
        return cls(part.span, rows, cells, points, np.log(shares), distances)

    def scores(self, coordinates: Floats, mean: Floats, precision: Floats) -> Floats:
        """Cells × rows, for coordinates × rows."""
        points, slopes = self.points - mean[self.span], -precision[self.span]
        squares = (points @ slopes[:, self.span] * points).sum(axis=1) + self.distances
        slopes[:, self.span] = 0
        pulls = slopes @ coordinates
        return points @ pulls + (squares / 2 - points @ (slopes @ mean))[:, None]

    def calibrate(self, scores: Floats, weights: Floats, start: Floats | None) -> Floats:
        """The intercepts and then b, from the scores and weights of all the fitted rows."""
        centre = np.append(self.shares, 1)
        prior = np.append(np.full(len(self.shares), _INTERCEPT_SD**-2), _SLOPE_SD**-2)
        scores, weights = scores.take(self.rows, axis=1), weights.take(self.rows)
        own = scores.take(self.cells * len(self.rows) + np.arange(len(self.rows)))
        totals = np.append(np.bincount(self.cells, weights), own.dot(weights))
        objective = partial(_log_posterior, scores, weights, totals, centre, prior)
        return find_mode(objective, centre if start is None else start, Log(), None).point


def log_odds(scores: Floats, calibration: Floats) -> Floats:
    """Cells × rows."""
    return calibration[-1] * scores + calibration[:-1, None]


def _log_posterior(
    scores: Floats, weights: Floats, totals: Floats, centre: Floats, prior: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    odds = log_odds(scores, point)
    odds -= (top := odds.max(axis=0))
    sums, pull = np.exp(odds, out=odds).sum(axis=0), prior * (point - centre)
    value = totals.dot(point) - (np.log(sums) + top).dot(weights) - pull.dot(point - centre) / 2

    def derivatives() -> tuple[Floats, Floats]:
        # Each row's expected indicators and score, whose covariance is the curvature.
        means = np.empty((len(point), len(weights)))
        scored = np.divide(odds, sums, out=means[:-1]) * scores
        means[-1] = scored.sum(axis=0)
        expected, curvature = means.dot(weights), -(means * weights).dot(means.T)
        border = np.append(scored.dot(weights), (scored * scores).dot(weights).sum())
        curvature[-1] += border
        curvature[:-1, -1] += border[:-1]
        curvature.flat[:: len(point) + 1] += prior + np.append(expected[:-1], 0)
        return totals - expected - pull, curvature

    return float(value), derivatives
