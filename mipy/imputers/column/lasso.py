"""Regression on the predictors that the lasso selects, for wide tables."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import check_size
from mipy.imputers.column.logistic import PolyReg
from mipy.imputers.column.norm import Norm
from mipy.imputers.column.numerics.selection import select
from mipy.imputers.column.polr import Polr
from mipy.imputers.protocols import ColumnImputer, ColumnModel, shifted
from mipy.imputers.rows import Rows, Target
from mipy.table import LEVEL_KINDS, NUMERIC_KINDS, Log

#: With this many observed rows for each predictor, keeping them all costs less than choosing.
_AMPLE_ROWS = 20
#: The refit has at least this many rows for each predictor.
_LEAST_ROWS = 3
#: By default, one unrelated predictor gets in for this many rows, and at least two do.
_ROWS_A_CHANCE = 100


@dataclass(frozen=True, eq=False)
class _Narrowed:
    """A model of the predictors at the places ``kept``, of the column ``name``."""

    model: ColumnModel
    kept: Ints
    name: Hashable

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        return self.model.draw(replace(rows, used=rows.used[self.kept]), rng)

    def shifted(self, delta: float) -> "_Narrowed":
        return replace(self, model=shifted(self.model, delta, self.name))


@dataclass(frozen=True, kw_only=True)
class Lasso:
    """Regression on the predictors that the lasso selects, which may outnumber the rows.

    Each visit draws a selection, and then the coefficients of an unpenalised regression on it:
    linear for numbers, and logistic for levels. The lasso's own coefficients are not used, because
    their shrinkage would pass into the analysis.

    Parameters
    ----------
    false_selections
        About how many unrelated predictors are let in at a visit. More of them also let weaker
        true ones in. None is one for every 100 observed rows, and at least 2.

    Raises
    ------
    OptionError
        If ``false_selections`` is not above 0.

    Attributes
    ----------
    kinds
        Columns that are binary, categorical, continuous, count, ordinal or positive.
    """

    false_selections: float | None = None
    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS | LEVEL_KINDS

    def __post_init__(self) -> None:
        if self.false_selections is not None:
            check_size("false_selections", self.false_selections)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Narrowed:
        """Draw the predictors, and then their coefficients.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.

        Raises
        ------
        DataError
            If there are too many levels and selected predictors for a multinomial model.
        """
        column, kept = target.column, self._kept(target, rng)
        rows = replace(target.rows, used=target.rows.used[kept])
        method: ColumnImputer = Norm()
        if column.levels is not None:
            method = Polr() if column.kind == "ordinal" else PolyReg()
        narrow = Target.of(rows, target.values, target.centre, target.scale)
        return _Narrowed(method.fit_column(narrow, rng, log), kept, column.name)

    def _kept(self, target: Target, rng: Generator) -> Ints:
        """The places of the constant and of the selected predictors."""
        values, width, column = target.values, len(target.rows.used), target.column
        outcomes, count = [(values - target.centre) / target.scale], len(values)
        if column.levels is not None:
            sizes = np.bincount(values.astype(np.intp))
            # Rows of the commonest level tell little once they outnumber all the others.
            count = min(count, 2 * (count - sizes.max()))
            if column.kind == "categorical":
                outcomes = [1.0 * (values == level) for level in np.flatnonzero(sizes)]
        if (width - 1) * _AMPLE_ROWS <= count:
            return np.arange(width)
        predictors = np.ascontiguousarray(target.rows.matrix[:, 1:].T)
        predictors -= predictors.mean(axis=1, keepdims=True)
        by_chance = self.false_selections or max(2, count / _ROWS_A_CHANCE)
        most = max(count // _LEAST_ROWS // len(outcomes), 1)
        found = [
            select(predictors, each, by_chance / len(outcomes), most, rng) for each in outcomes
        ]
        return np.append(0, 1 + np.unique(np.concatenate(found)))
