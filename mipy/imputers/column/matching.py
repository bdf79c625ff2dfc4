"""Finding donors whose predictions are near a recipient's, by one sort and a binary search."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.sampling import categorical

#: A sort key is a rounded score in its high bits and the score's position in its low ones.
_SCORE_BITS, _POSITION_BITS = 32, 30
_STEP = 1 << _POSITION_BITS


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
        self._low = float(np.minimum.reduce(scores))
        self._high = max(float(np.maximum.reduce(scores)), self._low + 1e-3)
        self._keys = keys = self._sort(scores)
        self._weak = weak
        #: Whether more donors share a prediction than a recipient chooses among.
        self.tied = size < len(keys) and np.minimum.reduce(keys[size:] ^ keys[:-size]) < _STEP
        if weak or self.tied:
            self._weights = _bootstrap(len(scores), rng)

    def _sort(self, scores: Floats) -> Ints:
        """Scores as sorted keys.

        Sorting plain integers is several times as fast as argsort. The rounding also lets equal
        predictions tie when their last digits differ.
        """
        stretch = (2.0**_SCORE_BITS - 2) / (self._high - self._low)
        scaled = np.multiply(scores, stretch, dtype=float)
        scaled += 0.3 - self._low * stretch
        keys = scaled.astype(np.int64)
        keys <<= _POSITION_BITS
        keys |= _positions(len(keys).bit_length())[: len(keys)]
        keys.sort()
        return keys

    def match(self, scores: Floats, rng: Generator) -> Ints:
        """For each recipient's prediction, the position of one of its nearest donors."""
        keys, size = self._keys, self._size
        # Searching in sorted order is much kinder to the cache and the branch predictor.
        wanted = self._sort(np.minimum(np.maximum(scores, self._low), self._high))
        order = wanted & (_STEP - 1)
        # The nearest donors are a run of the sorted ones, which moves on at each of these sums.
        places: Ints = (keys[:-size] + keys[size:]).searchsorted(wanted + wanted)
        uniform = rng.random(len(order)).take(order)
        if self._weak:
            places = weighted_places(self._weights, places, places + size, uniform)
        else:
            places += (uniform * size).astype(np.intp)
        if self.tied:
            block = keys[places] & -_STEP
            first, stop = keys.searchsorted(block), keys.searchsorted(block + _STEP)
            places = weighted_places(self._weights, first, stop, rng.random(len(order)).take(order))
        donors = np.empty(len(order), np.intp)
        donors[order] = keys.take(places)
        donors &= _STEP - 1
        return donors


@lru_cache(maxsize=4)
def _positions(bits: int) -> Ints:
    return np.arange(1 << bits)


def _bootstrap(count: int, rng: Generator) -> Floats:
    """The running sum, from 0, of Bayesian bootstrap weights."""
    weights = rng.standard_exponential(count + 1)
    weights[0] = 0
    return weights.cumsum()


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
        self._weights = _bootstrap(len(scores), rng)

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
    return np.minimum(np.maximum(places, first), stop - 1)
