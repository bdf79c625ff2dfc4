"""Donors from the leaves of decision trees, which find interactions and curves by themselves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import check_count, import_extra
from mipy.imputers.column.numerics.matching import weighted_places
from mipy.imputers.column.pmm import keep_within
from mipy.imputers.rows import Rows, Target
from mipy.table import ALL_KINDS, Log

#: From which rows are chosen and a seed, to a tree whose ``apply`` gives each row's leaf.
Grower = Callable[[Bools, int], Any]
#: So many cells of predictors are worth the seconds that compiling takes, once.
_LARGE = 10_000


@dataclass(frozen=True, eq=False)
class _Tree:
    """A fitted tree, with its donors' values sorted by leaf and their cumulative weights."""

    tree: Any
    leaves: Ints
    values: Floats
    weights: Floats

    def draw(self, matrix: Floats, rng: Generator) -> Floats:
        leaves = self.tree.apply(matrix, check_input=False)
        first, stop = self.leaves.searchsorted(leaves), self.leaves.searchsorted(leaves, "right")
        return self.values[weighted_places(self.weights, first, stop, rng.random(len(leaves)))]


@dataclass(frozen=True, eq=False)
class _Forest:
    trees: list[_Tree]
    scale: float

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        matrix, draws = rows.matrix.astype(np.float32), np.empty(len(rows))
        picks = rng.integers(len(self.trees), size=len(rows))
        for number in np.unique(picks):
            draws[picks == number] = self.trees[number].draw(matrix[picks == number], rng)
        return keep_within(draws, rows, draws, self.scale / 2, rng)


def _outcomes(target: Target) -> Floats:
    """Parts × rows: a number, a level's code, or a direction's cosine and sine."""
    if target.column.kind == "circular":
        return np.array([np.cos(target.values), np.sin(target.values)])
    scaled = (
        target.values if _is_nominal(target) else (target.values - target.centre) / target.scale
    )
    return scaled[None]


def _is_nominal(target: Target) -> bool:
    return target.column.kind in ("binary", "categorical")


def plain_grower(target: Target, matrix: Floats, weights: Floats, size: int, tried: int) -> Grower:
    """Grows scikit-learn's trees, whose leaves have at least ``size`` rows."""
    trees, outcomes = (
        import_extra("sklearn.tree", "scikit-learn", "A tree method"),
        _outcomes(target),
    )
    kind = trees.DecisionTreeClassifier if _is_nominal(target) else trees.DecisionTreeRegressor

    def grow(rows: Bools, seed: int) -> Any:
        tree = kind(min_samples_leaf=size, max_features=tried, random_state=seed)
        return tree.fit(matrix[rows], outcomes.T[rows], weights[rows])

    return grow


def compiled_grower(
    target: Target, matrix: Floats, weights: Floats, size: int, tried: int
) -> Grower:
    """Grows the same trees from one sort of each predictor."""
    from mipy.imputers.column.numerics import compiled_trees

    columns, terms = np.ascontiguousarray(matrix.T), _outcomes(target)
    slots = np.indices(terms.shape)[0]
    if _is_nominal(target):
        slots, terms = terms, np.ones(terms.shape)
    outcome = slots.astype(np.uint32), terms * weights, weights
    orders = _sorted_rows(columns)

    def grow(rows: Bools, seed: int) -> Any:
        own = orders.compress(rows.take(orders).ravel()).reshape(len(orders), -1)
        return compiled_trees.Tree(*compiled_trees.grow(columns, own, outcome, size, tried, seed))

    return grow


def _sorted_rows(columns: Floats) -> Ints:
    """``argsort`` along the rows, as a sort of whole numbers, which is several times as fast."""
    bits = (columns + np.float32(0)).view(np.int32)
    keys = (bits ^ (bits >> 31 & 0x7FFFFFFF)).astype(np.int64) << 32 | np.arange(columns.shape[1])
    keys.sort(axis=1)
    return keys.astype(np.uint32)


def _grow(target: Target, count: int, leaf_size: int, tried: int, rng: Generator) -> _Forest:
    """All trees share one Bayesian bootstrap, which carries the uncertainty about the model."""
    matrix, values = target.rows.matrix.astype(np.float32), target.values
    weights, grown = rng.standard_exponential(len(values)), []
    grower = compiled_grower if matrix.size >= _LARGE else plain_grower
    grow = grower(target, matrix, weights, int(leaf_size), tried)
    for _ in range(count):
        rows = np.full(len(values), count == 1)
        if count > 1:
            rows[rng.integers(len(values), size=len(values))] = True
        tree = grow(rows, int(rng.integers(2**32)))
        leaves = tree.apply(matrix, False)
        order = np.sort(leaves << 32 | np.arange(len(leaves))) & 0xFFFFFFFF
        running = np.concatenate([[0], weights[order].cumsum()])
        grown.append(_Tree(tree, leaves[order], values[order], running))
    return _Forest(grown, target.scale)


@dataclass(frozen=True, kw_only=True)
class Cart:
    """An observed value from the same leaf of a decision tree; needs scikit-learn.

    The method is that of Burgette and Reiter (2010).

    Parameters
    ----------
    donors
        The fewest rows in a leaf.

    Raises
    ------
    OptionError
        Unless ``donors`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Every kind of column.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = ALL_KINDS
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Forest:
        """Grow one tree on reweighted rows.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        return _grow(target, 1, self.donors, len(target.rows.used), rng)


@dataclass(frozen=True, kw_only=True)
class RandomForest(Cart):
    """An observed value from the same leaf of one tree in a random forest; needs scikit-learn.

    The method is that of Doove, van Buuren and Dusseldorp (2014).

    Parameters
    ----------
    donors
        The fewest rows in a leaf.
    trees
        The number of trees.

    Raises
    ------
    OptionError
        Unless ``donors`` and ``trees`` are whole numbers of at least 1.

    Attributes
    ----------
    kinds
        Every kind of column.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    trees: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("trees", self.trees)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Forest:
        """Grow each tree on a resample, trying half of the predictors at each split.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        return _grow(target, self.trees, self.donors, (len(target.rows.used) + 1) // 2, rng)
