"""Finding donors whose predictions are near a recipient's, by one sort and a binary search."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.sampling import categorical

#: A sort key is a rounded score in its high bits and the score's position in its low ones. These
#: are its type, its signed counterpart and the two widths; the sum of two keys must not overflow.
_LONG_KEYS: tuple[type, type, int, int] = np.int64, np.int64, 32, 30
_SHORT_KEYS: tuple[type, type, int, int] = np.uint32, np.int32, 17, 14
#: The length of the table of local weights.
TABLE = 1 << 15


class DonorPool:
    """Donors, sorted by their predictions.

    Parameters
    ----------
    scores
        Each donor's prediction, on a scale near 1. A few thousand in single precision get short
        keys, which sort twice as fast and tie more easily.
    size
        How many of the nearest donors a recipient chooses among.
    weighted
        Whether the donors get bootstrap weights, to carry the uncertainty about the values near
        each prediction. Within a block of tied predictions they always do.
    """

    def __init__(self, scores: Floats, size: int, weighted: bool, rng: Generator) -> None:
        self._size = size = min(size, len(scores))
        short = scores.dtype == np.float32 and len(scores) <= 1 << _SHORT_KEYS[3]
        self._type, self._signed, score_bits, self._bits = _SHORT_KEYS if short else _LONG_KEYS
        scores = scores if short else scores.astype(float, copy=False)
        self._low = float(np.minimum.reduce(scores))
        self._span = max(float(np.maximum.reduce(scores)) - self._low, 1e-3)
        self._stretch = (2.0**score_bits - 2) / self._span
        self._keys = keys = self._sort(scores - self._low)
        self._offset = int(rng.integers(TABLE)) if weighted else None
        #: Whether more donors share a prediction than a recipient chooses among.
        self.tied = (
            size < len(keys) and not np.minimum.reduce(keys[size:] ^ keys[:-size]) >> self._bits
        )
        if self.tied:
            self._weights = _bootstrap(len(scores), rng)

    def _sort(self, excess: Floats) -> Ints:
        """Scores, less the lowest donor's, as sorted keys. ``excess`` is overwritten.

        Sorting plain integers is several times as fast as argsort. The rounding also lets equal
        predictions tie when their last digits differ.
        """
        excess *= self._stretch
        if self._type is self._signed:
            excess += 0.3  # keeps round shares of the span away from the edge of a step
        keys: Ints = excess.astype(self._signed).view(self._type)
        keys <<= self._bits
        keys |= _positions(len(keys).bit_length(), self._type)[: len(keys)]
        keys.sort()
        return keys

    def match(self, scores: Floats, rng: Generator) -> Ints:
        """For each recipient's prediction, the position of one of its nearest donors."""
        keys, size, step = self._keys, self._size, 1 << self._bits
        if len(scores) > step:
            parts = np.array_split(scores, -(-len(scores) // step))
            return np.concatenate([self.match(part, rng) for part in parts])
        excess = scores - self._low
        # Searching in sorted order is much kinder to the cache and the branch predictor.
        wanted = self._sort(np.minimum(np.maximum(excess, 0.0, out=excess), self._span, out=excess))
        # The nearest donors are a run of the sorted ones, which moves on at each of these sums.
        places: Ints = (keys[:-size] + keys[size:]).searchsorted(wanted + wanted)
        uniform = rng.random(len(places))
        if self._offset is not None:
            first = (places + self._offset) & (TABLE - 1)
            places += weighted_places(local_weights(size), first, first + size, uniform) - first
        else:
            uniform *= size
            places += uniform.astype(np.intp)
        if self.tied:
            last = keys[places] | (step - 1)
            first, stop = keys.searchsorted(last - (step - 1)), keys.searchsorted(last, "right")
            places = weighted_places(self._weights, first, stop, rng.random(len(places)))
        donors = np.empty(len(places), np.intp)
        donors[(wanted & (step - 1)).astype(np.intp)] = (keys.take(places) & (step - 1)).astype(
            np.intp
        )
        return donors


@lru_cache(maxsize=8)
def _positions(bits: int, dtype: type) -> Ints:
    return np.arange(1 << bits, dtype=dtype)


@lru_cache(maxsize=8)
def local_weights(size: int) -> Floats:
    """A running sum of weights for runs of ``size`` donors, to be read from a random offset.

    That costs nothing for each donor, where fresh weights would double the time of a visit.
    """
    weights = np.random.default_rng(0).standard_gamma(_weight_shape(size), TABLE) + 1e-9
    return np.r_[0, np.resize(weights, TABLE + size).cumsum()]


def _weight_shape(size: int) -> float:
    """Weights are normalised among a few donors, so they must vary more than a bootstrap's."""
    return min(0.08 * size, 1.0)


def _bootstrap(count: int, rng: Generator) -> Floats:
    """The running sum, from 0, of Bayesian bootstrap weights."""
    weights = rng.standard_exponential(count + 1)
    weights[0] = 0
    return weights.cumsum()


class VectorPool:
    """Donors whose predictions are vectors; the parameters are those of ``DonorPool``."""

    def __init__(self, scores: Floats, size: int, weighted: bool, rng: Generator) -> None:
        from scipy.spatial import KDTree

        # Tied donors become one point of the tree, from which a member is drawn afterwards.
        rounded = scores.round(9)
        self._order = np.lexsort(rounded.T)
        rounded = rounded[self._order]
        self._starts = np.flatnonzero(np.r_[True, (rounded[1:] != rounded[:-1]).any(axis=1), True])
        self._tree = KDTree(rounded[self._starts[:-1]], balanced_tree=False, compact_nodes=False)
        self._size, self._local = min(size, len(scores)), None
        if weighted:
            self._local = rng.standard_gamma(_weight_shape(size), len(self._starts)) + 1e-9
        self._weights = _bootstrap(len(scores), rng)

    def match(self, scores: Floats, rng: Generator) -> Ints:
        """For each recipient's prediction, the position of one of its nearest donors."""
        near = self._tree.query(scores, min(self._size, self._tree.n))[1].reshape(len(scores), -1)
        first, stop = self._starts[near], self._starts[near + 1]
        members = stop - first
        chances = np.diff(np.minimum(members.cumsum(axis=1), self._size), prepend=0).astype(float)
        if self._local is not None:
            chances *= self._local[near]
        pick = np.arange(len(scores)), categorical(chances, rng)
        uniform = rng.random(len(scores))
        return self._order[weighted_places(self._weights, first[pick], stop[pick], uniform)]


def weighted_places(cumulative: Floats, first: Ints, stop: Ints, uniform: Floats) -> Ints:
    """One place from each range [first, stop), by weights whose running sum from 0 is given."""
    low, high = cumulative[first], cumulative[stop]
    places = cumulative.searchsorted(low + uniform * (high - low), "right") - 1
    return np.minimum(np.maximum(places, first), stop - 1)
