"""The search of ``matching.DonorPool``, for the compiled visit.

Its loops are kept short and apart, so that no row waits for another's memory.
"""

import math

import numpy as np

from mipy._types import Floats, Ints
from mipy.compiling import compiled

#: Scores are whole numbers of two digits, each of this many bits.
_BITS = 12
_TOP = float((1 << 2 * _BITS) - 2)
#: A key holds a score above a donor's number.
_SCORE, _DONOR = np.uint64(32), np.uint64(0xFFFFFFFF)
#: So many more donors with one prediction than are chosen among make a tie, and no accident.
_TIE = 16
#: So many sorted scores are compared at once.
_STEPS = 8


@compiled
def match(
    donors: Floats, wanted: Floats, size: int, weights: Floats, offset: int, uniform: Floats
) -> Ints:
    """For each wanted score, one of the ``size`` nearest donors; none at all if many are tied.

    ``weights`` is the running sum of a table of weights, which is read from ``offset``.
    """
    low, high = donors[0], donors[0]
    for score in donors:
        low, high = min(low, score), max(high, score)
    stretch = _TOP / max(high - low, 1e-3)
    keys = _sorted_keys(donors, low, stretch)
    for row in range(0, len(keys) - size - _TIE, _TIE):
        if keys[row] >> _SCORE == keys[row + size + _TIE] >> _SCORE:
            return np.empty(0, np.intp)
    chosen, period = _nearest_runs(keys, size, wanted, low, stretch), len(weights) - size - 1
    for row in range(len(wanted)):
        first = chosen[row]
        start = (first + offset) & (period - 1)
        level = weights[start] + uniform[row] * (weights[start + size] - weights[start])
        for step in range(1, size):
            first += weights[np.uintp(start + step)] <= level
        chosen[row] = first
    for row in range(len(wanted)):
        chosen[row] = keys[np.uintp(chosen[row])] & _DONOR
    return chosen


@compiled
def _sorted_keys(donors: Floats, low: float, stretch: float) -> np.ndarray:
    """By a radix sort."""
    keys, spare = np.empty(len(donors), np.uint64), np.empty(len(donors), np.uint64)
    for row in range(len(donors)):
        score = np.int32(min((donors[row] - low) * stretch, _TOP))
        keys[row] = np.uint64(score) << _SCORE | np.uint64(row)
    ends = np.zeros((2, 1 << _BITS), np.uint32)
    for digit in range(2):
        shift, mask = _SCORE + np.uint64(digit * _BITS), np.uint64((1 << _BITS) - 1)
        total, places = 0, ends[digit]
        for key in keys:
            places[key >> shift & mask] += 1
        for bucket in range(len(places)):
            places[bucket], total = total, total + places[bucket]
        for key in keys:
            own = key >> shift & mask
            place = places[own]
            spare[place], places[own] = key, place + 1
        keys, spare = spare, keys
    return keys


@compiled
def _nearest_runs(keys: np.ndarray, size: int, wanted: Floats, low: float, stretch: float) -> Ints:
    """Where the ``size`` nearest keys start: after all runs whose middle is below the score."""
    count = len(keys) - size
    middles = np.empty(count + _STEPS, np.int32)
    middles[count:] = 1 << 30
    for row in range(count):
        middles[row] = (keys[row] >> _SCORE) + (keys[np.uintp(row + size)] >> _SCORE)
    # The answers for a fine grid of scores leave few steps to take.
    coarse = max(2 * _BITS + 1 - int(math.log2(count)), 1)
    total, firsts = 0, np.zeros((2 << 2 * _BITS >> coarse) + 1, np.int32)
    for row in range(count):
        firsts[np.uintp((middles[row] >> coarse) + 1)] = row + 1
    for group in range(len(firsts)):
        firsts[group] = total = max(total, firsts[group])
    starts, doubled = np.empty(len(wanted), np.intp), np.empty(len(wanted), np.int32)
    for row in range(len(wanted)):
        doubled[row] = 2 * int(min(max((wanted[row] - low) * stretch, 0.0), _TOP))
        starts[row] = firsts[np.uintp(doubled[row] >> coarse)]
    for row in range(len(wanted)):
        first, score, steps = starts[row], doubled[row], 0
        if middles[np.uintp(first + _STEPS - 1)] < score:
            stop = np.intp(firsts[(score >> coarse) + 1])
            while stop - first > _STEPS:
                half = (first + stop) >> 1
                first, stop = (half + 1, stop) if middles[half] < score else (first, half)
        for step in range(_STEPS):
            steps += middles[np.uintp(first + step)] < score
        starts[row] = first + steps
    return starts
