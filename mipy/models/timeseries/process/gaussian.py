"""A Gaussian autoregression on a grid.

The innovations  e(t) = Σ C(l) z(t − l) − d(t),  l = 0 ... p,  are independent normals
with precisions w(t).
"""

from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints

#: Cells are worked on in batches of about this many, to stay within the processor's cache.
BATCH = 1024


@dataclass(frozen=True, eq=False)
class Process:
    """An autoregression on a grid.

    Attributes
    ----------
    filters
        (p + 1) × innovations × series: the matrices C.
    drift
        Slots × innovations: the known part d.
    weights
        Slots × (1 or innovations): the precisions w, which are zero in a lead-in.
    start
        The precision of a lead-in's p × series cells, if they are unknown.
    given
        The slots whose innovations have been drawn already, and are part of ``drift``.
    """

    filters: Floats
    drift: Floats
    weights: Floats
    start: Floats | None = None
    given: Bools | None = None

    @property
    def order(self) -> int:
        """The longest lag."""
        return len(self.filters) - 1

    def innovations(self, latent: Floats, slots: Ints | None = None) -> Floats:
        """(Slots + p) × innovations: e(t) in the given slots or in all, and zero elsewhere."""
        slots = np.arange(self.order, len(latent)) if slots is None else slots
        innovations = np.zeros((len(latent) + self.order, latent.shape[1]))
        stacked = np.vstack(list(self.filters[::-1].transpose(0, 2, 1)))
        innovations[slots] = (
            window_products(latent, slots - self.order, stacked) - self.drift[slots]
        )
        return innovations

    def padded_weights(self) -> Floats:
        """The weights, and p rows of zeros for the slots after the last."""
        return np.vstack([self.weights, np.zeros((self.order, self.weights.shape[1]))])


def windows(array: Floats, rows: int) -> Floats:
    """A view in which each row is followed by the next ones, ``rows`` in all."""
    width = array.shape[1]
    return np.ndarray((len(array) - rows + 1, rows * width), float, array, 0, (8 * width, 8))


def window_products(array: Floats, firsts: Ints, matrix: Floats) -> Floats:
    """For each first row, the rows from there on, laid end to end, times ``matrix``."""
    laid = windows(np.ascontiguousarray(array), len(matrix) // array.shape[1])
    products = np.empty((len(firsts), matrix.shape[1]))
    for start in range(0, len(firsts), BATCH):
        batch = slice(start, start + BATCH)
        np.matmul(laid[firsts[batch]], matrix, out=products[batch])
    return products
