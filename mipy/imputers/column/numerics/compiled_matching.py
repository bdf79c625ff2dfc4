"""One visit of predictive mean matching, compiled, for a large table.

It takes the steps of ``column.pmm`` without the interpreter, so that chains run side by side. At
anything unusual it changes nothing and gives up, and the plain code takes the visit.
"""

import math

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.compiling import compiled, fortran
from mipy.imputers.column.numerics.compiled_pool import match
from mipy.imputers.column.numerics.compiled_tails import moved, shifted, tail_lines
from mipy.imputers.column.numerics.matching import TABLE
from mipy.imputers.column.numerics.tails import DISTANT, NEGLIGIBLE

_syrk, _potrf = fortran("blas", "ssyrk", 10), fortran("lapack", "dpotrf", 5)
_LETTERS = np.frombuffer(b"LT", np.uint8).copy()
#: Rows are summed in single precision in batches of so many.
_BATCH = 512
#: A column whose predecessors leave less than this share of it needs double precision.
_LEAST_SHARE = 0.003

#: The design Z, Z′ in single precision, and Z′Z.
Sums = tuple[Floats, Floats, Floats]
#: The observed rows, the missing ones, and the predictors' places in Z followed by the column's.
Places = tuple[Ints, Ints, Ints]
#: The observed values, the same in ascending order, the whole column, and its centre and scale.
Cells = tuple[Floats, Floats, Floats, float, float]
#: How many donors a recipient chooses among, and the running sum of their weights.
Pool = tuple[int, Floats]


@compiled
def gather(rough: Floats, rows: Ints) -> Floats:
    """The design in some rows, as batches × columns × rows, filled up with zeros."""
    batches = -(-len(rows) // _BATCH)
    size = -(-len(rows) // batches)
    blocks = np.empty((batches, len(rough), size), np.float32)
    blocks[-1, :, len(rows) - (batches - 1) * size :] = 0
    for place in range(len(rough)):
        column = rough[place]
        for batch in range(batches):
            own, cells = rows[batch * size : (batch + 1) * size], blocks[batch, place]
            for row in range(len(own)):
                cells[row] = column[np.uintp(own[row])]
    return blocks


@compiled
def regress(
    products: Floats, blocks: Floats, own: Ints, noise: Floats, chi_square: float
) -> tuple[Floats, float]:
    """Draw coefficients for all of the design's columns, and the residual deviation or else NaN.

    The last of the columns ``own`` is regressed on the others, without the rows in ``blocks``.
    """
    width, size, letters = len(products), len(own), _LETTERS.copy()
    part, factor = np.empty((width, width), np.float32), np.empty((size, size))
    sizes, scalars = np.zeros(4, np.int32), np.zeros(2, np.float32)
    sizes[0], sizes[1], sizes[2], scalars[0] = width, blocks.shape[2], size, 1
    n, k, one, zero = sizes.ctypes, sizes[1:].ctypes, scalars.ctypes, scalars[1:].ctypes
    for batch in range(len(blocks)):
        cells = blocks[batch].ctypes
        _syrk(letters.ctypes, letters[1:].ctypes, n, k, one, cells, k, zero, part.ctypes, n)
        for a in range(size):
            first = np.uintp(own[a])
            for b in range(a, size):
                other, at = np.uintp(own[b]), np.uintp(b)
                rest = factor[a, at] if batch else products[first, other]
                factor[a, at] = rest - part[min(first, other), max(first, other)]
    _potrf(letters.ctypes, sizes[2:].ctypes, factor.ctypes, sizes[2:].ctypes, sizes[3:].ctypes)
    coefficients, solved = np.zeros(width), np.zeros(size)
    for a in range(size):
        if sizes[3] or not factor[a, a] ** 2 > _LEAST_SHARE * products[own[a], own[a]]:
            return coefficients, math.nan
    sd = factor[-1, -1] / math.sqrt(chi_square)
    for a in range(size - 2, -1, -1):
        value, row, later = factor[a, -1] + sd * noise[a], factor[a, a:], solved[a:]
        for b in range(len(row)):
            value -= row[b] * later[b]
        coefficients[own[a]] = solved[a] = value / row[0]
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
def write(design: Sums, blocks: Floats, rows: Ints, place: int, new: Floats) -> None:
    """As ``Design.write`` does, for one column; ``blocks`` has the design in these rows."""
    (matrix, rough, products), size = design, blocks.shape[2]
    shift, changes, square = np.zeros(len(rough)), np.empty(size), 0.0
    for batch in range(len(blocks)):
        own, values = rows[batch * size : (batch + 1) * size], new[batch * size :]
        for number in range(len(own)):
            row, value = np.uintp(own[number]), values[number]
            changes[number] = value - blocks[batch, place, number]
            square += changes[number] * value
            matrix[row, place] = rough[place, row] = value
        for other in range(len(shift)):
            total, cells = 0.0, blocks[batch, other]
            for number in range(len(own)):
                total += changes[number] * cells[number]
            shift[other] += total
    shift[place] += square
    for other in range(len(shift)):
        products[place, other] = products[other, place] = products[place, other] + shift[other]


@compiled
def visit(design: Sums, rows: Places, column: Cells, pool: Pool, rng: Generator) -> Floats:
    """Draw a column's gaps and write them. Returns the draws, which are none if it gave up."""
    (_, rough, products), (seen, unseen, own) = design, rows
    blocks, noise = gather(rough, unseen), normals(rng, len(own) - 1)
    chi_square = rng.chisquare(len(seen) - len(noise))
    return draw(
        design, rows, blocks, regress(products, blocks, own, noise, chi_square), column, pool, rng
    )


@compiled
def draw(
    design: Sums,
    rows: Places,
    blocks: Floats,
    fit: tuple[Floats, float],
    column: Cells,
    pool: Pool,
    rng: Generator,
) -> Floats:
    """The rest of a visit, once the coefficients and the residual deviation have been drawn."""
    (seen, unseen, own), (coefficients, sd), (size, weights) = rows, fit, pool
    (values, ordered, cells, centre, scale), rough = column, design[1]
    if not sd > 0:
        return np.empty(0)
    donors, scores = predict(rough, coefficients, seen, unseen)
    total, squares, number = 0.0, 0.0, 0
    for row in range(0, len(donors), max(len(donors) // 200, 1)):
        total, squares, number = total + donors[row], squares + donors[row] ** 2, number + 1
    spread = math.sqrt(max(squares / number - (total / number) ** 2, 0.0))
    blur = min(4 * spread / math.sqrt(len(donors)), 0.4 * sd)
    wanted, uniform = np.empty(len(scores)), np.empty(len(scores))
    for row in range(len(scores)):
        wanted[row] = scores[row] + blur * (rng.random() - 0.5)
        uniform[row] = rng.random()
    chosen = match(donors, wanted, size, weights, int(rng.random() * TABLE), uniform)
    draws, gaps, total = np.empty(len(chosen)), np.empty(len(chosen)), 0.0
    for row in range(len(chosen)):
        donor = np.uintp(chosen[row])
        draws[row], gaps[row] = values[donor], scores[row] - donors[donor]
        total += abs(gaps[row]) if abs(gaps[row]) > DISTANT * sd else 0.0
    if total > NEGLIGIBLE * sd * math.sqrt(len(chosen)):
        lines = tail_lines(donors, values, scale, size, normals(rng, 4))
        for row in range(len(chosen)):
            if abs(gaps[row]) > DISTANT * sd:
                gap = shifted(gaps[row] * scale, scores[row], lines)
                draws[row] = moved(draws[row], gap, ordered, sd * scale, rng.random())
    for row in range(len(chosen)):
        cells[np.uintp(unseen[row])], wanted[row] = draws[row], (draws[row] - centre) / scale
    if len(chosen):
        write(design, blocks, unseen, own[-1], wanted)
    return draws


@compiled
def normals(rng: Generator, count: int) -> Floats:
    """So many standard normals, by a loop that compiles sooner than numba's own."""
    drawn = np.empty(count)
    for number in range(count):
        drawn[number] = rng.standard_normal()
    return drawn
