"""One visit of predictive mean matching, compiled, for a large table.

It takes the steps of ``column.pmm`` without the interpreter, so that chains run side by side. At
anything unusual it changes nothing and gives up, and the plain code takes the visit.
"""

import math

import numpy as np

from mipy._types import Floats, Ints
from mipy.compiling import compiled, fortran

_syrk, _potrf = fortran("blas", "ssyrk", 10), fortran("lapack", "dpotrf", 5)
_LETTERS = np.frombuffer(b"UN", np.uint8).copy()
#: Rows are summed in single precision in batches of so many.
_BATCH = 512
#: A column whose predecessors leave less than this share of it needs double precision.
_LEAST_SHARE = 0.003
#: Scores are sorted as two digits of this many bits.
_BITS = 12
#: So many more donors with one prediction than are chosen among make a tie, and no accident.
_TIE = 16


@compiled
def regress(
    matrix: Floats, products: Floats, unseen: Ints, own: Ints, noise: Floats, chi_square: float
) -> tuple[Floats, float]:
    """Draw coefficients for all of the design's columns, and the residual deviation or else NaN.

    The last of the columns ``own`` is regressed on the others, in the rows that are not ``unseen``.
    """
    width, size = matrix.shape[1], len(own)
    block, part = np.empty((_BATCH, width), np.float32), np.zeros((width, width), np.float32)
    factor, coefficients = np.empty((size, size)), np.zeros(width)
    sizes, scalars = np.zeros(4, np.int32), np.zeros(2, np.float32)
    sizes[0], sizes[2], scalars[0], letters = width, size, 1, _LETTERS.copy()
    for a in range(size):
        for b in range(a + 1):
            factor[a, b] = products[own[a], own[b]]
    for first in range(0, len(unseen), _BATCH):
        sizes[1] = min(_BATCH, len(unseen) - first)
        for row in range(sizes[1]):
            source = matrix[unseen[first + row]]
            for place in range(width):
                block[row, place] = source[place]
        n, k, one, zero = sizes.ctypes, sizes[1:].ctypes, scalars.ctypes, scalars[1:].ctypes
        _syrk(letters.ctypes, letters[1:].ctypes, n, k, one, block.ctypes, n, zero, part.ctypes, n)
        for a in range(size):
            for b in range(a + 1):
                factor[a, b] -= part[max(own[a], own[b]), min(own[a], own[b])]
    _potrf(letters.ctypes, sizes[2:].ctypes, factor.ctypes, sizes[2:].ctypes, sizes[3:].ctypes)
    for a in range(size):
        if sizes[3] or not factor[a, a] ** 2 > _LEAST_SHARE * products[own[a], own[a]]:
            return coefficients, math.nan
    solved = factor[size - 1]
    sd = solved[size - 1] / math.sqrt(chi_square)
    for a in range(size - 1):
        solved[a] += sd * noise[a]
    for a in range(size - 2, -1, -1):
        coefficients[own[a]] = value = solved[a] / factor[a, a]
        for b in range(a):
            solved[b] -= value * factor[a, b]
    return coefficients, sd


@compiled
def predict(rough: Floats, coefficients: Floats, seen: Ints, unseen: Ints) -> tuple[Floats, Floats]:
    """The predictions in both sets of rows."""
    scores = np.zeros(rough.shape[1], np.float32)
    for first in range(0, len(scores), 4096):
        part = scores[first : first + 4096]
        for place in range(len(rough)):
            weight, column = np.float32(coefficients[place]), rough[place, first : first + 4096]
            for row in range(len(part) if weight else 0):
                part[row] += weight * column[row]
    donors, recipients = np.empty(len(seen), np.float32), np.empty(len(unseen), np.float32)
    for row in range(len(seen)):
        donors[row] = scores[np.uintp(seen[row])]
    for row in range(len(unseen)):
        recipients[row] = scores[np.uintp(unseen[row])]
    return donors, recipients


@compiled
def match(
    donors: Floats, wanted: Floats, size: int, weights: Floats, offset: int, uniform: Floats
) -> Ints:
    """For each wanted score, one of the ``size`` nearest donors; none at all if many are tied.

    ``weights`` is the running sum of a table of weights, which is read from ``offset``.
    """
    count, low, high = len(donors), donors[0], donors[0]
    for score in donors:
        low, high = min(low, score), max(high, score)
    top, mask = float((1 << 2 * _BITS) - 2), np.uint64((1 << _BITS) - 1)
    stretch, minor, major = top / max(high - low, 1e-3), np.uint64(32), np.uint64(32 + _BITS)
    keys, spare = np.empty(count, np.uint64), np.empty(count, np.uint64)
    ends = np.zeros((2, 1 << _BITS), np.int32)
    for row in range(count):
        key = np.uint64(np.int64(min((donors[row] - low) * stretch, top))) << minor
        keys[row] = key | np.uint64(row)
        ends[0, key >> minor & mask] += 1
        ends[1, key >> major] += 1
    for digit in range(2):
        total, shift, places = 0, major if digit else minor, ends[digit]
        for bucket in range(len(places)):
            places[bucket], total = total, total + places[bucket]
        for key in keys:
            own = key >> shift & mask
            spare[np.uintp(places[own])] = key
            places[own] += 1
        keys, spare = spare, keys
    for row in range(0, count - size - _TIE, _TIE):
        if keys[row] >> minor == keys[row + size + _TIE] >> minor:
            return np.empty(0, np.intp)
    chosen, period = np.empty(len(wanted), np.intp), len(weights) - size - 1
    for row in range(len(wanted)):
        score = int(min(max((wanted[row] - low) * stretch, 0.0), top))
        # The nearest donors are a run of the sorted ones, which starts in or near this group.
        group = score >> _BITS
        first = max(int(ends[1, group - 1]) - size, 0) if group else 0
        left = min(int(ends[1, group]), count - size) - first
        while left > 0:
            half = left >> 1
            at = np.uintp(first + half)
            ahead = (keys[at] >> minor) + (keys[at + np.uintp(size)] >> minor) < np.uint64(
                2 * score
            )
            first, left = first + ahead * (half + 1), left - half - 1 if ahead else half
        start = (first + offset) & (period - 1)
        level = weights[start] + uniform[row] * (weights[start + size] - weights[start])
        for step in range(1, size):
            first += weights[np.uintp(start + step)] <= level
        chosen[row] = keys[np.uintp(first)] & np.uint64(0xFFFFFFFF)
    return chosen


@compiled
def write(
    matrix: Floats, rough: Floats, products: Floats, rows: Ints, place: int, new: Floats
) -> None:
    """As ``Design.write`` does, for one column."""
    shift = np.zeros(matrix.shape[1])
    for number in range(len(rows)):
        row, value = np.uintp(rows[number]), new[number]
        cells = matrix[row]
        change = value - cells[place]
        for other in range(len(shift)):
            shift[other] += change * cells[other]
        shift[place] += change * value
        cells[place] = rough[place, row] = value
    for other in range(len(shift)):
        products[place, other] = products[other, place] = products[place, other] + shift[other]


@compiled
def visit(
    design: tuple[Floats, Floats, Floats],
    rows: tuple[Ints, Ints, Ints],
    column: tuple[Floats, Floats, float, float],
    pool: tuple[int, Floats, int],
    chance: tuple[Floats, float, Floats],
    tolerance: tuple[float, float],
) -> tuple[Floats, float, Floats, Floats, Floats, Ints]:
    """Draw a column's gaps, and write them unless distant donors have to be mended first.

    Returns the draws, which are none if it gave up; the residual deviation; the donors' scores; the
    recipients'; how far their donors' fall short; and the recipients whose donors are to be mended.
    """
    (matrix, rough, products), (seen, unseen, own) = design, rows
    (values, cells, centre, scale), (noise, chi_square, uniform) = column, chance
    coefficients, sd = regress(matrix, products, unseen, own, noise, chi_square)
    donors, scores = predict(rough, coefficients, seen, unseen)
    total, squares, number = 0.0, 0.0, 0
    for row in range(0, len(donors), max(len(donors) // 200, 1)):
        total, squares, number = total + donors[row], squares + donors[row] ** 2, number + 1
    spread = math.sqrt(max(squares / number - (total / number) ** 2, 0.0))
    blur, wanted = min(4 * spread / math.sqrt(len(donors)), 0.4 * sd), np.empty(len(scores))
    for row in range(len(scores)):
        wanted[row] = scores[row] + blur * (uniform[0, row] - 0.5)
    chosen = np.empty(0, np.intp)
    if sd > 0:
        chosen = match(donors, wanted, pool[0], pool[1], pool[2], uniform[1])
    draws, gaps, distant = np.empty(len(chosen)), np.empty(len(chosen)), np.empty_like(chosen)
    total, number = 0.0, 0
    for row in range(len(chosen)):
        draws[row], gaps[row] = values[chosen[row]], scores[row] - donors[chosen[row]]
        if abs(gaps[row]) > tolerance[0] * sd:
            distant[number], total, number = row, total + abs(gaps[row]), number + 1
    if len(chosen) and total <= tolerance[1] * sd * math.sqrt(len(chosen)):
        for row in range(len(chosen)):
            cells[unseen[row]], wanted[row] = draws[row], (draws[row] - centre) / scale
        write(matrix, rough, products, unseen, own[-1], wanted)
        number = 0
    return draws, sd, donors, scores, gaps, distant[:number]
