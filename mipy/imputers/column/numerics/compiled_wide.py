"""A regression's posterior draw in a wide table, without a factorisation of its own.

With X the predictors in the observed rows and e standard noise, (X′X)⁻¹ X′(y + σe) is such a draw.
Conjugate gradients find it in a few steps, guided by the inverse of the whole table's
cross-products. That inverse is kept up to date roughly: it sets the pace, and not the answer.
"""

import math

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.compiling import compiled
from mipy.imputers.column.numerics.compiled_matching import (
    Cells,
    Places,
    Pool,
    Sums,
    draw,
    gather,
    normals,
)

#: A solution is close enough within about this share of a standard error.
_TOLERANCE = 0.01
_MOST_STEPS = 15


@compiled
def visit(
    design: Sums, rows: Places, column: Cells, pool: Pool, rng: Generator, inverse: Floats
) -> Floats:
    """As ``compiled_matching.visit``, for a column that all others predict."""
    (_, rough, products), (seen, unseen, own) = design, rows
    blocks, noise = gather(rough, unseen), normals(rng, len(seen))
    chi_square = rng.chisquare(len(seen) - len(own) + 1)
    fit = regress((rough, products, inverse), blocks, seen, own[-1], noise, chi_square)
    draws: Floats = draw(design, rows, blocks, fit, column, pool, rng)
    update(inverse, products, own[-1])
    return draws


@compiled
def regress(
    design: tuple[Floats, Floats, Floats],
    blocks: Floats,
    seen: Ints,
    place: int,
    noise: Floats,
    chi_square: float,
) -> tuple[Floats, float]:
    """As ``compiled_matching.regress``, for the column ``place`` on all others.

    ``design`` has Z′ in single precision, Z′Z and its inverse. ``noise`` has a normal for each row.
    """
    rough, products, inverse = design
    scattered, unit = np.zeros(rough.shape[1], np.float32), np.zeros(len(rough))
    for row in range(len(seen)):
        scattered[np.uintp(seen[row])] = noise[row]
    unit[place] = 1
    sums, variance = _times(products, blocks, unit), 1 / (inverse[place, place] * len(scattered))
    close = _TOLERANCE**2 * len(rough)
    fit = _solve(products, blocks, inverse, place, sums, close * variance)
    scatter = _solve(
        products, blocks, inverse, place, (rough @ scattered).astype(np.float64), close
    )
    squares = sums[place] - sums @ fit
    # The tolerance rests on the whole table's residual variance, which must be of this one's order.
    if not squares > 0.1 * variance * len(seen) > 0 or math.isnan(scatter[0]):
        return fit, math.nan
    sd = math.sqrt(squares / chi_square)
    return fit + sd * scatter, sd


@compiled
def _times(products: Floats, blocks: Floats, vector: Floats) -> Floats:
    """The cross-products without the rows in ``blocks``, times a vector."""
    result, brief = products @ vector, vector.astype(np.float32)
    for batch in range(len(blocks)):
        part = blocks[batch] @ (brief @ blocks[batch])
        for place in range(len(result)):
            result[place] -= part[place]
    return result


@compiled
def _guided(inverse: Floats, place: int, vector: Floats) -> Floats:
    """The inverse of the whole table's cross-products without one column, times a vector."""
    result = (inverse @ vector.astype(np.float32)).astype(np.float64)
    share = result[place] / inverse[place, place]
    for other in range(len(result)):
        result[other] -= share * inverse[place, other]
    result[place] = 0
    return result


@compiled
def _solve(
    products: Floats, blocks: Floats, inverse: Floats, place: int, sums: Floats, close: float
) -> Floats:
    """Solve the normal equations without one column; NaN if that takes too many steps."""
    solution, direction, left = np.zeros(len(sums)), np.zeros(len(sums)), sums.copy()
    before = math.inf
    for _ in range(_MOST_STEPS):
        left[place] = 0
        guess = _guided(inverse, place, left)
        error = guess @ left
        if 0 <= error < close:
            return solution
        for other in range(len(sums)):
            direction[other] = guess[other] + error / before * direction[other]
        change = _times(products, blocks, direction)
        length, before = error / (direction @ change), error
        for other in range(len(sums)):
            solution[other] += length * direction[other]
            left[other] -= length * change[other]
    solution[:] = math.nan
    return solution


@compiled
def update(inverse: Floats, products: Floats, place: int) -> None:
    """Bring the inverse up to date with one new row and column of the cross-products."""
    sums = products[place].copy()
    sums[place] = 0
    slopes, old = _guided(inverse, place, sums), inverse[place].copy()
    slopes[place] = -1
    squares, new = slopes @ (products @ slopes), slopes.astype(np.float32)
    for a in range(len(old)):
        gain, loss, row = np.float32(new[a] / squares), old[a] / old[place], inverse[a]
        for b in range(len(row)):
            row[b] += gain * new[b] - loss * old[b]
