"""Growing a decision tree from predictors that are sorted once, for a large table.

A split maximises Σₖ Sₖ²/W on its two sides, where Sₖ is the weighted sum of the k-th outcome and W
the weight. For one outcome that is least squares, and for the indicators of levels Gini's index.
"""

from typing import NamedTuple

import numpy as np

from mipy._types import Floats, Ints
from mipy.compiling import compiled


class Tree(NamedTuple):
    """By node: the predictor that splits it, at which value, and its first child or 0 at a leaf."""

    predictors: Ints
    thresholds: Floats
    children: Ints

    def apply(self, matrix: Floats, check_input: bool) -> Ints:
        """Each row's leaf; the signature is that of scikit-learn's trees."""
        return _leaves(*self, matrix)


@compiled
def _leaves(predictors: Ints, thresholds: Floats, children: Ints, matrix: Floats) -> Ints:
    leaves = np.empty(len(matrix), np.intp)
    for row in range(len(matrix)):
        node = 0
        while children[node]:
            node = children[node] + (matrix[row, predictors[node]] > thresholds[node])
        leaves[row] = node
    return leaves


@compiled
def _best_cut(
    rows: Ints, values: Floats, outcome: tuple[Ints, Floats, Floats], sums: Floats, leaf_size: int
) -> tuple[float, int]:
    """The best score of a split of the sorted ``rows``, and how many rows then go left.

    ``sums`` has the node's Sₖ and W in its first row, and room for the left side's in its second.
    """
    (slots, terms, weights), best, cut = outcome, -1.0, 0
    weight, left, right = 0.0, 0.0, 0.0
    for slot in range(sums.shape[1] - 1):
        right, sums[1, slot] = right + sums[0, slot] ** 2, 0
    for count in range(1, len(rows) - leaf_size + 1):
        row = rows[count - 1]
        weight += weights[row]
        for part in range(len(terms)):
            slot, term = slots[part, row], terms[part, row]
            before = sums[1, slot]
            left += term * (2 * before + term)
            right -= term * (2 * (sums[0, slot] - before) - term)
            sums[1, slot] = before + term
        other = sums[0, -1] - weight
        better = left * other + right * weight > best * weight * other
        if better and count >= leaf_size and values[row] < values[rows[count]]:
            best, cut = left / weight + right / other, count
    return best, cut


@compiled
def grow(
    columns: Floats,
    orders: Ints,
    outcome: tuple[Ints, Floats, Floats],
    leaf_size: int,
    tried: int,
    seed: int,
) -> tuple[Ints, Floats, Ints]:
    """A ``Tree``'s arrays. ``orders`` has the rows in each predictor's order, and is overwritten.

    ``outcome`` is, as parts × rows, which outcomes a row adds to and its weighted terms; then the
    rows' weights. Each split tries so many predictors at random, and more until one varies.
    """
    (slots, terms, weights), (width, count) = outcome, orders.shape
    nodes = 2 * (count // leaf_size) + 1
    predictors, children = np.zeros(nodes, np.intp), np.zeros(nodes, np.intp)
    thresholds, spans = np.zeros(nodes), np.zeros((nodes, 2), np.intp)
    sums, shuffled = np.zeros((2, slots.max() + 2)), np.arange(width)
    goes_left, spare = np.zeros(columns.shape[1], np.uint8), np.empty(count + 1, orders.dtype)
    spans[0, 1], grown, state = count, 1, np.uint64(seed)
    for node in range(nodes):
        first, stop = spans[node, 0], spans[node, 1]
        if stop - first < 2 * leaf_size:
            continue
        squares, best, cut = 0.0, -1.0, 0
        for slot in range(sums.shape[1]):
            sums[0, slot] = 0
        for row in orders[0, first:stop]:
            sums[0, -1] += weights[row]
            for part in range(len(terms)):
                sums[0, slots[part, row]] += terms[part, row]
                squares += terms[part, row] ** 2 / weights[row]
        for slot in range(sums.shape[1] - 1):
            squares -= sums[0, slot] ** 2 / sums[0, -1]
        for turn in range(width if squares > 1e-12 * sums[0, -1] else 0):
            if turn >= tried and cut:
                break
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            pick = turn + np.int64(state >> np.uint64(33)) % (width - turn)
            shuffled[turn], shuffled[pick] = shuffled[pick], shuffled[turn]
            rows, values = orders[shuffled[turn], first:stop], columns[shuffled[turn]]
            if values[rows[0]] < values[rows[-1]]:
                score, size = _best_cut(rows, values, outcome, sums, leaf_size)
                if size and score > best:
                    best, cut, predictors[node] = score, size, shuffled[turn]
        if not cut:
            continue
        rows, values = orders[predictors[node], first:stop], columns[predictors[node]]
        thresholds[node] = (np.float64(values[rows[cut - 1]]) + values[rows[cut]]) / 2
        for place in range(len(rows)):
            goes_left[rows[place]] = place < cut
        for predictor in range(width if max(cut, len(rows) - cut) >= 2 * leaf_size else 0):
            rows, kept, moved = orders[predictor, first:stop], np.uintp(0), np.uintp(0)
            for row in rows:
                rows[kept] = spare[moved] = row
                kept, moved = kept + goes_left[row], moved + np.uintp(1 - goes_left[row])
            for place in range(len(rows) - cut):
                rows[cut + place] = spare[place]
        children[node], spans[grown, 0], spans[grown, 1] = grown, first, first + cut
        spans[grown + 1, 0], spans[grown + 1, 1], grown = first + cut, stop, grown + 2
    return predictors, thresholds, children
