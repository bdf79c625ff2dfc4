"""Finding donors whose predictions are near a recipient's, by one sort and a binary search."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.sampling import categorical

#: A sort key is a rounded score in its high bits and the score's position in its low ones.
_SCORE_BITS, _POSITION_BITS = 33, 30


class DonorPool:
    """Donors, sorted by their predictions.

    Parameters
    ----------
    scores
        Each donor's prediction, on a scale near 1.
    size
        How many of the nearest donors a recipient chooses among.
    weak
        Whether the predictions hardly differ. A draw of the coefficients then cannot move
        recipients through the donors, as it cannot within a block of tied predictions. In both
        cases the donors get Bayesian bootstrap weights, to carry the uncertainty in its place.
    """

    def __init__(self, scores: Floats, size: int, weak: bool, rng: Generator) -> None:
        self._size = size = min(size, len(scores))
        self._low = float(scores.min())
        self._high = max(float(scores.max()), self._low + 1e-3)
        self._keys, self._order = keys, _ = self._sort(scores)
        # The nearest donors are a run of the sorted ones, which moves on at each of these sums.
        self._switches = keys[:-size] + keys[size:]
        self._weak = weak
        # Among many donors, a few pairs tie by the accident of rounding alone.
        self._tied = np.count_nonzero(keys[1:] == keys[:-1]) > len(keys) // 1000
        if weak or self._tied:
            self._weights = np.r_[0, np.cumsum(rng.standard_exponential(len(scores)))]

    def _sort(self, scores: Floats) -> tuple[Ints, Ints]:
        """Scores as sorted whole numbers, and the order that sorts them.

        Sorting plain integers is several times as fast as argsort. The rounding also lets equal
        predictions tie when their last digits differ.
        """
        scaled = scores - self._low
        scaled *= (2.0**_SCORE_BITS - 1) / (self._high - self._low)
        scaled += 0.3
        keys = scaled.astype(np.int64)
        keys <<= _POSITION_BITS
        keys |= np.arange(len(keys))
        keys.sort()
        order = keys & ((1 << _POSITION_BITS) - 1)
        keys >>= _POSITION_BITS
        return keys, order

    def match(self, scores: Floats, rng: Generator) -> Ints:
        """For each recipient's prediction, the position of one of its nearest donors."""
        # Searching in sorted order is much kinder to the cache and the branch predictor.
        keys, order = self._sort(np.clip(scores, self._low, self._high))
        places: Ints = self._switches.searchsorted(2 * keys)
        if self._weak:
            places = weighted_places(
                self._weights, places, places + self._size, rng.random(len(keys))[order]
            )
        else:
            places += rng.integers(self._size, size=len(keys))[order]
        if self._tied:
            chosen = self._keys[places]
            first, stop = self._keys.searchsorted(chosen), self._keys.searchsorted(chosen, "right")
            places = weighted_places(self._weights, first, stop, rng.random(len(keys))[order])
        donors = np.empty(len(keys), np.intp)
        donors[order] = self._order[places]
        return donors


class VectorPool:
    """Donors whose predictions are vectors; the parameters are those of :class:`DonorPool`."""

    def __init__(self, scores: Floats, size: int, weak: bool, rng: Generator) -> None:
        from scipy.spatial import KDTree

        # Tied donors become one point of the tree, from which a member is drawn afterwards.
        rounded = scores.round(9)
        self._order = np.lexsort(rounded.T)
        rounded = rounded[self._order]
        self._starts = np.flatnonzero(np.r_[True, (rounded[1:] != rounded[:-1]).any(axis=1), True])
        self._tree = KDTree(rounded[self._starts[:-1]], balanced_tree=False, compact_nodes=False)
        self._size, self._weak = min(size, len(scores)), weak
        self._weights = np.r_[0, np.cumsum(rng.standard_exponential(len(scores)))]

    def match(self, scores: Floats, rng: Generator) -> Ints:
        """For each recipient's prediction, the position of one of its nearest donors."""
        near = self._tree.query(scores, min(self._size, self._tree.n))[1].reshape(len(scores), -1)
        first, stop = self._starts[near], self._starts[near + 1]
        members = stop - first
        chances = np.diff(np.minimum(members.cumsum(axis=1), self._size), prepend=0).astype(float)
        if self._weak:
            chances *= (self._weights[stop] - self._weights[first]) / members
        pick = np.arange(len(scores)), categorical(chances, rng)
        uniform = rng.random(len(scores))
        return self._order[weighted_places(self._weights, first[pick], stop[pick], uniform)]


def weighted_places(cumulative: Floats, first: Ints, stop: Ints, uniform: Floats) -> Ints:
    """One place from each range [first, stop), by weights whose running sum from 0 is given."""
    low, high = cumulative[first], cumulative[stop]
    places = cumulative.searchsorted(low + uniform * (high - low), "right") - 1
    return np.clip(places, first, stop - 1)
