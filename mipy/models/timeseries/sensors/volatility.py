"""How large a column's innovations are at each time: steady spells, rough spells and sudden jumps.

An innovation's variance has three factors: a log-linear function of signs from the other
sensors, the level of the innovations nearby, and an independent draw from a mixture of scales.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.sensors.smoothing import running_means
from mipy.sampling import categorical

#: The mixture's variances. They are bounded, so that no draw is wild.
_SCALES = 3.0 ** np.arange(-3, 4)
#: The local level looks this many steps either way, and starts from this many usual innovations.
_MEMORY, _PRIOR_INNOVATIONS = 6, 4
_RIDGE = 100.0
_MANY = 80_000


@dataclass(frozen=True, eq=False)
class Volatility:
    """A fitted model. An innovation's size is the root mean square over the column's series.

    Attributes
    ----------
    slopes, limits
        The log of the usual size is ``slopes @ signs``, kept within the limits.
    history
        The observed sizes over their usual ones, in time order.
    shares
        The mixture's weights.
    freedom
        How many independent normals an innovation amounts to.
    """

    slopes: Floats
    limits: Floats
    history: Floats
    shares: Floats
    freedom: int

    @classmethod
    def learn(
        cls, signs: Floats, sizes: Floats, seen: Bools, freedom: int
    ) -> tuple["Volatility", Floats]:
        """Fit to the sizes in the slots ``seen``. Also return each slot's expected size."""
        # A few tens of thousands of slots settle the slopes.
        some = np.flatnonzero(seen)[:: 5 if seen.sum() > _MANY else 1]
        rows, observed = signs[:, some].astype(float), np.maximum(sizes[some], 1e-6)
        penalty = np.diag(np.r_[0, np.full(len(rows) - 1, _RIDGE)])
        inverse = np.linalg.inv(rows @ rows.T + penalty)
        slopes = np.r_[np.log(observed.mean()), np.zeros(len(rows) - 1)]
        for _ in range(5):  # Fisher scoring of a gamma regression, with outliers capped
            errors = np.minimum(observed * np.exp(-(slopes @ rows)), 8) - 1
            slopes += inverse @ (rows @ errors - penalty @ slopes)
        limits = np.quantile(slopes @ rows, [0.005, 0.995])
        usual = np.exp(np.clip(slopes.astype(np.float32) @ signs, *limits))
        observed = np.maximum(sizes[seen], 1e-6)
        history = observed / usual[seen]
        relative = np.ones(len(seen))
        relative[seen] = history
        expected = usual * _local_level(relative)
        shares = _fit_mixture(observed / expected[seen], freedom)
        return cls(slopes.astype(np.float32), limits, history, shares, freedom), expected

    def usual(self, signs: Floats) -> Floats:
        """The size that the signs lead one to expect in each slot."""
        return np.exp(np.clip(self.slopes @ signs, *self.limits))

    def draw(
        self, usual: Floats, sizes: Floats, seen: Bools, slots: Ints, rng: Generator
    ) -> Floats:
        """Draw the variances in ``slots``, given the sizes where they are ``seen``."""
        relative, holes = sizes / usual, np.flatnonzero(~seen)
        # A gap borrows its spells from a stretch of the observed record.
        relative[holes] = self.history.take(holes + rng.integers(len(self.history)), mode="wrap")
        expected, informed = (usual * _local_level(relative))[slots], seen[slots]
        chances = np.tile(self.shares, (len(slots), 1))
        chances[informed] *= _likelihood((sizes[slots] / expected)[informed], self.freedom)
        return expected**2 * _SCALES[categorical(chances, rng)]


def _local_level(relative: Floats) -> Floats:
    past, future = running_means(relative[None] - 1, [_MEMORY])
    return 1 + (past[0] + future[0]) * (_MEMORY / (2 * _MEMORY + _PRIOR_INNOVATIONS))


def _likelihood(ratios: Floats, freedom: int) -> Floats:
    """Ratios × scales, each row up to a factor."""
    squares = np.minimum(ratios**2, 10 * _SCALES[-1])
    return np.exp(-freedom / 2 * (squares[:, None] / _SCALES + np.log(_SCALES)))


def _fit_mixture(ratios: Floats, freedom: int) -> Floats:
    counts, edges = np.histogram(np.log(np.clip(ratios, 0.03, 30)), 60)
    likelihood = _likelihood(np.exp((edges[1:] + edges[:-1]) / 2), freedom)
    shares = np.full(len(_SCALES), 1 / len(_SCALES))
    for _ in range(100):  # EM
        shares = shares * ((counts / (likelihood @ shares + 1e-300)) @ likelihood) / counts.sum()
    return shares + 1e-12
