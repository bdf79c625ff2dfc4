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
    """

    column: Column
    #: The whole design matrix, and which of its rows and columns are meant.
    design: Floats
    positions: Ints
    used: Ints
    #: For every row of ``design``, its cluster as a code from 0, if ``cluster=`` was given.
    clusters: Ints | None = None
    #: ``design[positions]``, if the caller has gathered it already.
    block: Floats | None = None
    #: ``design`` transposed, in single precision, if the caller keeps it so.
    rough: Floats | None = None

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
        """``matrix @ coefficients``, without building the matrix.

        Parameters
        ----------
        coefficients
            One for each predictor, or predictors × k.

        Returns
        -------
        ndarray
            One number for each row, or rows × k.
        """
        padded = np.zeros(self.design.shape[1:] + coefficients.shape[1:])
        padded[self.used] = coefficients
        if self.block is not None:
            return self.block.dot(padded)
        return self.design.dot(padded).take(self.positions, axis=0)

    def roughly_times(self, coefficients: Floats) -> Floats:
        """``times`` for one vector, from ``rough``: to seven digits, and several times as fast."""
        assert self.rough is not None
        padded = np.zeros(len(self.rough), np.float32)
        padded[self.used] = coefficients
        return padded.dot(self.rough).take(self.positions)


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
        For a numeric column, returns Z′Z over those rows, where Z is the predictors followed by the
        standardised values. It takes no pass over the rows.
    previous
        The ``state`` attribute, if any, of the model fitted at this chain's last visit.
    completed
        The whole table's encoded values as they now stand, where the caller has them.
    """

    rows: Rows
    values: Floats
    centre: float
    scale: float
    cross_products: Callable[[], Floats]
    previous: Any = None
    completed: Floats | None = None

    @classmethod
    def of(cls, rows: Rows, values: Floats, centre: float, scale: float) -> "Target":
        """Any numbers as a target; its cross-products do take a pass over the rows.

        Parameters
        ----------
        rows, values, centre, scale
            As the attributes of these names.

        Returns
        -------
        Target
            A target with no ``previous`` state.
        """

        def cross_products() -> Floats:
            both = np.column_stack([rows.matrix, (values - centre) / scale])
            return both.T @ both

        return cls(rows, values, centre, scale, cross_products)

    @property
    def column(self) -> Column:
        """What the column is."""
        return self.rows.column


def cluster_means(matrix: Floats, clusters: Ints) -> Floats:
    """Clusters × columns: the mean of each column in each cluster, and 0 for an absent cluster."""
    sums = np.column_stack([np.bincount(clusters, column) for column in matrix.T])
    return sums / np.maximum(np.bincount(clusters), 1)[:, None]
