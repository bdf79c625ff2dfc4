"""What a column imputer sees: the rows it learns from, and the rows it fills."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mipy._types import Floats, Ints
from mipy.table import Column


@dataclass(eq=False)
class Rows:
    """Some rows of the current completed table, as predictors of one column.

    The first predictor is the constant 1. The others are centred and on a scale near 1: numbers,
    an indicator for each level after the first, and the cosine and sine of each direction.

    Attributes
    ----------
    column
        The column that is being imputed.
    design, positions, used
        The whole design matrix, and which of its rows and columns are meant. Use ``matrix`` or
        ``times`` in their place.
    clusters
        Each row's cluster as a code from 0, if ``cluster=`` was given.
    """

    column: Column
    design: Floats
    positions: Ints
    used: Ints
    clusters: Ints | None = None
    #: ``design[positions]``, if the caller has gathered it already.
    block: Floats | None = None

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def matrix(self) -> Floats:
        """Rows × predictors, as a new array."""
        block = self.design.take(self.positions, axis=0) if self.block is None else self.block
        return block.take(self.used, axis=1)

    @property
    def limits(self) -> tuple[float | Floats, float | Floats]:
        """The lower and upper limits of a numeric draw: numbers, or one for each row."""
        return self.column.limits(self.positions)

    def times(self, coefficients: Floats) -> Floats:
        """``matrix @ coefficients``, without building the matrix."""
        padded = np.zeros((self.design.shape[1], *coefficients.shape[1:]))
        padded[self.used] = coefficients
        if self.block is not None:
            return self.block @ padded
        return (self.design @ padded).take(self.positions, axis=0)


@dataclass(eq=False)
class Target:
    """A column to be modelled.

    Attributes
    ----------
    rows, values
        The rows in which it is observed, and its encoded values there.
    centre, scale
        For a numeric column, ``(values - centre) / scale`` has mean 0 and variance 1, or nearly.
    cross_products
        Returns Z′Z over those rows, where Z is the predictors followed by the column's own part of
        the design: for a number, its standardised values. It takes no pass over the rows.
    previous
        The model that this chain fitted at its last visit, for a warm start.
    """

    rows: Rows
    values: Floats
    centre: float
    scale: float
    cross_products: Callable[[], Floats]
    previous: Any = None

    @property
    def column(self) -> Column:
        """What the column is."""
        return self.rows.column
