"""The design matrix of a chain's completed table, and its cross-products."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats, Ints
from mipy.table import NUMERIC_KINDS, Column

_LONG = 2048
#: A design with so many cells is worth the seconds that compiling takes, once.
_LARGE = 150_000


def is_large(rows: int, width: int) -> bool:
    """Whether a design is large enough for compiled code."""
    return rows * width >= _LARGE


@dataclass(frozen=True, eq=False)
class Feature:
    """How one column becomes columns ``start`` to ``stop`` of the design."""

    column: Column
    start: int
    centre: Floats
    scale: float

    @classmethod
    def of(cls, column: Column, observed: Floats, start: int) -> "Feature":
        """Centre and scale by the observed values, which guards the sums against cancellation."""
        raw = _expand(column, np.r_[observed, column.stand_ins()])
        centre = raw.mean(axis=0)
        if column.levels is not None:
            return cls(column, start, centre, 0.5)
        # A direction's cosine and sine share one scale, so that no compass point is special.
        spread = np.abs(raw - centre).max()
        scale = spread * np.sqrt((((raw - centre) / spread) ** 2).mean()) if spread else 1.0
        return cls(column, start, centre, float(scale))

    @property
    def stop(self) -> int:
        """One past its last column in the design."""
        return self.start + len(self.centre)

    def expand(self, values: Floats, lengths: Floats | None = None) -> Floats:
        """Encoded values as rows of the design; ``lengths`` takes directions off the circle."""
        if self.column.kind in NUMERIC_KINDS:
            return ((values - self.centre[0]) / self.scale)[:, None]
        raw = _expand(self.column, values)
        return ((raw if lengths is None else raw * lengths[:, None]) - self.centre) / self.scale


def _expand(column: Column, values: Floats) -> Floats:
    if column.levels is not None:
        return (values[:, None] == np.arange(1, column.level_count)).astype(float)
    if column.kind == "circular":
        return np.column_stack([np.cos(values), np.sin(values)])
    return values[:, None]


class Design:
    """A matrix Z with Z′Z kept up to date as cells are redrawn.

    A column's regression needs Z′Z over its observed rows: the whole, less the missing rows'
    share. A visit therefore costs the missing rows' cross-products alone.

    Attributes
    ----------
    matrix
        Z, stored by row, which makes gathering rows quick.
    products
        Z′Z.
    rough
        For a long table, Z′ in single precision, which makes predicting every row quick.
    """

    def __init__(self, matrix: Floats) -> None:
        self.matrix, self.rough = matrix, None
        if len(matrix) > _LONG or is_large(*matrix.shape):
            self.rough = np.empty(matrix.shape[::-1], np.float32)
            for first in range(0, len(matrix), _LONG):
                self.rough[:, first : first + _LONG] = matrix[first : first + _LONG].T
        self.refresh()

    def refresh(self) -> None:
        """Recompute Z′Z, discarding the rounding error of the updates."""
        self.products = self.matrix.T.dot(self.matrix)

    def take(self, rows: Ints) -> Floats:
        """Z in the given rows, as a new array."""
        return self.matrix.take(rows, axis=0)

    def products_over(self, rows: Ints, others: Floats) -> Floats:
        """Z′Z over ``rows``, given ``others``, the rest of Z's rows."""
        if len(others) < len(rows):
            products = self.products - others.T.dot(others)
            # Every column has a scale near 1, so only one that strays far can cost digits.
            if max(self.products.diagonal().tolist()) < 1e4 * len(rows):
                return products
        block = self.take(rows)
        return block.T.dot(block)

    def write(self, rows: Ints, block: Floats, start: int, new: Floats) -> None:
        """Put ``new`` in the columns from ``start``; ``block`` is Z[rows], and is updated too."""
        products = self.products
        for place in range(start, start + new.shape[1]):
            values, old = new[:, place - start], block[:, place]
            change = values - old
            shift = change.dot(block)
            shift[place] += change.dot(values)
            shift += products[place]
            products[place] = products[:, place] = shift
            old[:] = values
            self.matrix[:, place][rows] = values
            if self.rough is not None:
                self.rough[place][rows] = values.astype(np.float32)
