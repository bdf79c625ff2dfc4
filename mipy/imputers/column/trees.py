"""Donors from the leaves of decision trees, which find interactions and curves by themselves."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import check_count, import_extra
from mipy.imputers.column.numerics.matching import weighted_places
from mipy.imputers.column.pmm import keep_within
from mipy.imputers.rows import Rows, Target
from mipy.table import ALL_KINDS, Log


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


def _grow(target: Target, count: int, leaf_size: int, tried: Any, rng: Generator) -> _Forest:
    """All trees share one Bayesian bootstrap, which carries the uncertainty about the model."""
    trees = import_extra("sklearn.tree", "scikit-learn", "A tree method")
    matrix, values = target.rows.matrix.astype(np.float32), target.values
    kind, outcome = trees.DecisionTreeRegressor, (values - target.centre) / target.scale
    if target.column.kind in ("binary", "categorical"):
        kind, outcome = trees.DecisionTreeClassifier, values.astype(np.intp)
    elif target.column.kind == "circular":
        outcome = np.column_stack([np.cos(values), np.sin(values)])
    weights, grown = rng.standard_exponential(len(values)), []
    for _ in range(count):
        rows = np.arange(len(values))
        if count > 1:
            rows = np.unique(rng.integers(len(values), size=len(values)))
        tree = kind(
            min_samples_leaf=leaf_size, max_features=tried, random_state=rng.integers(2**32)
        )
        leaves = tree.fit(matrix[rows], outcome[rows], weights[rows]).apply(matrix, False)
        order = np.argsort(leaves, kind="stable")
        grown.append(_Tree(tree, leaves[order], values[order], np.r_[0, weights[order].cumsum()]))
    return _Forest(grown, target.scale)


@dataclass(frozen=True, kw_only=True)
class Cart:
    """An observed value from the same leaf of a decision tree; needs scikit-learn.

    The method is that of Burgette and Reiter (2010).

    Parameters
    ----------
    donors
        The fewest rows in a leaf.
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = ALL_KINDS
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Forest:
        """Grow one tree on reweighted rows."""
        return _grow(target, 1, self.donors, None, rng)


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
    """

    trees: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("trees", self.trees)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Forest:
        """Grow each tree on a resample, trying half of the predictors at each split."""
        return _grow(target, self.trees, self.donors, (len(target.rows.used) + 1) // 2, rng)
