"""The factorisation and the solves of ``bridge.draw_gaps``, compiled for large gaps.

The Cholesky factor is built row by row, each as long as its cell's links to earlier cells reach.
Deep in a long gap a slot's rows come to repeat the last slot's, and are then shared with them.
"""

import math

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.compiling import compiled

#: Rows of the factor that differ by less than this share of their pivot count as the same.
_SAME = 1e-9


@compiled
def _links(filters: Floats, weights: Floats, series: int, row: Floats) -> None:
    """The precision between a series in the first of the ``weights``' slots and (lag, series)."""
    width = len(filters)
    for place in range(len(row)):
        row[place] = 0
    for lag in range(len(weights)):
        for own in range(width):
            later = filters[own, lag * width :]
            weight = weights[lag, own % weights.shape[1]] * later[series]
            for place in range(len(later) if weight else 0):
                row[place] += weight * later[place]


@compiled
def _back(factor: Floats, offsets: Ints, firsts: Ints, both: Floats, start: int, stop: int) -> None:
    """Solve L′x = b in place, for two right-hand sides."""
    for cell in range(stop - 1, start - 1, -1):
        first = firsts[cell]
        row = factor[offsets[cell] : offsets[cell] + cell - first + 1]
        for side in range(2):
            earlier = both[side, first:cell]
            both[side, cell] = value = both[side, cell] * row[-1]
            for place in range(len(earlier)):
                earlier[place] -= value * row[place]


@compiled
def solve(
    process: tuple[Floats, Floats, Ints, Floats, Ints],
    cells: tuple[Ints, Ints, Ints, Bools],
    factor: Floats,
    both: Floats,
) -> bool:
    """Turn ``both``, the negative gradient and standard noise, into the means and their scatter.

    ``process`` has the filters as innovations × (lag, series); the weights, and how often they have
    changed by each slot; the start's precision, and each slot's place in a lead-in or −1. ``cells``
    has their slots, their series, the first cell that each is linked to, and whether all around it
    is as it was one slot before. ``factor`` is room for the work. False means that it failed.
    """
    (filters, weights, versions, start, leads), (slots, series, firsts, steady) = process, cells
    width, order = len(filters), filters.shape[1] // len(filters) - 1
    links, known = np.empty(filters.shape), np.full(width, -1)
    offsets, last = np.empty(len(slots), np.intp), np.zeros(width, np.intp)
    used, calm, block = 0, 0, 0
    for cell in range(len(slots)):
        slot, own, first = slots[cell], series[cell], firsts[cell]
        if first == cell:
            _back(factor, offsets, firsts, both, block, cell)
            used, block = 0, cell
        length, twin = cell - first, last[own]
        calm, last[own] = calm if steady[cell] else 0, cell
        offsets[cell] = offsets[twin] if calm > length + width else used
        row = factor[offsets[cell] : offsets[cell] + length + 1]
        if calm <= length + width:
            if known[own] != versions[slot + order]:
                _links(filters, weights[slot : slot + order + 1], own, links[own])
                known[own] = versions[slot]
            for place in range(length + 1):
                other = first + place
                lag = slot - slots[other]
                value = links[own, lag * width + series[other]]
                if 0 <= leads[slots[other]] == leads[slot] - lag:
                    at = leads[slots[other]] * width + series[other]
                    value += start[leads[slot] * width + own, at]
                theirs = factor[offsets[other] + first - firsts[other] :]
                for earlier in range(place):
                    value -= row[np.uintp(earlier)] * theirs[np.uintp(earlier)]
                if place == length and not value > 0:
                    return False
                # A row ends in the reciprocal of its pivot.
                row[place] = value * theirs[place] if place < length else 1 / math.sqrt(value)
            used += length + 1
            if steady[cell]:
                theirs, change = factor[offsets[twin] :], 0.0
                for place in range(length):
                    change += abs(row[place] - theirs[place]) * row[length]
                calm = calm + 1 if change + abs(row[length] / theirs[length] - 1) < _SAME else 0
        value, halves = both[0, cell], both[0, first:cell]
        for place in range(length):
            value -= row[place] * halves[place]
        both[0, cell] = value * row[length]
    _back(factor, offsets, firsts, both, block, len(slots))
    return True
