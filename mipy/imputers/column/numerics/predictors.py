"""The predictors of a regression that is fitted by Newton's method, laid out for its sums."""

from typing import Any

import numpy as np

from mipy._types import Floats
from mipy.imputers.rows import Rows

#: Rows are multiplied in batches of about this many cells, which stay in the processor's cache.
_BATCH = 1 << 18
#: A Hessian of more multiplications than this is worth keeping from one Newton step to the next.
_COSTLY = 2e6


def by_predictor(rows: Rows) -> Floats:
    """Predictors × rows; for a long table in single precision, far finer than a standard error."""
    if rows.rough is None:
        return np.ascontiguousarray(rows.matrix.T)
    return rows.rough.take(rows.used, axis=0).take(rows.positions, axis=1)


def weighted_products(predictors: Floats, roots: Floats) -> Floats:
    """Σ zz′ over the rows, where z holds the predictors times each of the row's ``roots``."""
    width = len(roots) * len(predictors)
    total, size = np.zeros((width, width)), max(_BATCH // max(width, 1), 512)
    roots = roots.astype(predictors.dtype, copy=False)
    for first in range(0, predictors.shape[1], size):
        batch = slice(first, first + size)
        block = (roots[:, None, batch] * predictors[:, batch]).reshape(width, roots[0, batch].size)
        total += block @ block.T
    return total


def lazily(curvature: Any, rows: int, width: int) -> Any:
    """A Hessian's function if it is costly, and otherwise its value."""
    return curvature if rows * width**2 > _COSTLY else curvature()
