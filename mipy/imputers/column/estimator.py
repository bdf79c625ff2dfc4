"""Any scikit-learn regressor or classifier as a column imputer."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError, OptionError, check_count, import_extra
from mipy.imputers.column.numerics.matching import VectorPool
from mipy.imputers.column.pmm import Donors
from mipy.imputers.rows import Rows, Target
from mipy.sampling import categorical
from mipy.table import ALL_KINDS, LEVEL_KINDS, Log


def _predictors(rows: Rows) -> Floats:
    """Without the constant, unless it is all there is."""
    return rows.matrix[:, 1:] if len(rows.used) > 1 else rows.matrix


def _predict(fits: list[Any], matrix: Floats) -> Floats:
    return np.column_stack([fit.predict(matrix) for fit in fits]).astype(float)


@dataclass(frozen=True, eq=False)
class _Chances:
    fit: Any

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        chances = self.fit.predict_proba(_predictors(rows))
        return self.fit.classes_[categorical(chances, rng)].astype(float)


@dataclass(frozen=True, eq=False)
class _Matched:
    fits: list[Any]
    donors: Donors | VectorPool
    values: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = _predict(self.fits, _predictors(rows))
        if isinstance(self.donors, Donors):
            return self.donors.draw(scores[:, 0], rows, rng)
        return self.values[self.donors.match(scores, rng)]


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """Any scikit-learn regressor or classifier, refitted to a bootstrap sample at each visit.

    A classifier's levels are drawn by its probabilities. Otherwise each recipient takes the value
    of a donor with a near prediction. The donors are the rows that the sample left out, so that an
    estimator which memorises its rows gains nothing by it.

    Parameters
    ----------
    estimator
        A regressor, for numbers and directions, or a classifier, for levels. By default, ridge and
        logistic regression.
    donors
        How many of the nearest donors each recipient chooses among.

    Raises
    ------
    OptionError
        If ``estimator`` is not an object with ``predict``, or ``donors`` is below 1.
    MissingExtraError
        Without scikit-learn.

    Attributes
    ----------
    kinds
        Levels for a classifier, the other kinds for a regressor, and by default all.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    estimator: Any = None
    donors: int = 5
    kinds: ClassVar[frozenset[str]] = ALL_KINDS
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)
        base = import_extra("sklearn.base", "scikit-learn", "The method 'sklearn'")
        if self.estimator is None:
            return
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "predict"):
            raise OptionError(
                "estimator must be a scikit-learn regressor or classifier, such as "
                f"KNeighborsRegressor(); got {self.estimator!r}."
            )
        kinds = LEVEL_KINDS if base.is_classifier(self.estimator) else ALL_KINDS - LEVEL_KINDS
        object.__setattr__(self, "kinds", kinds)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """Fit a copy of the estimator, and score the donors.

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
            If the estimator cannot be fitted to the column.
        """
        matrix, values, column = _predictors(target.rows), target.values, target.column
        sample = rng.integers(len(values), size=len(values))
        if column.levels is not None:
            # Every level keeps a row, or a rare one could never be drawn.
            sample = np.r_[sample, np.unique(values, return_index=True)[1]]
            outcomes: list[Any] = [values.astype(np.intp)]
        elif column.kind == "circular":
            outcomes = [np.cos(values), np.sin(values)]
        else:
            outcomes = [(values - target.centre) / target.scale]
        fits = [self._fitted(target, matrix[sample], outcome[sample], rng) for outcome in outcomes]
        if column.levels is not None and hasattr(fits[0], "predict_proba"):
            return _Chances(fits[0])
        left: Ints = np.setdiff1d(np.arange(len(values)), sample)
        if len(left) < self.donors:
            left = np.arange(len(values))
        scores = _predict(fits, matrix[left])
        if column.kind == "circular":
            return _Matched(fits, VectorPool(scores, self.donors, False, rng), values[left])
        sd = float(np.std(outcomes[0][left] - scores[:, 0]))
        spare = Target(
            target.rows, values[left], target.centre, target.scale, target.cross_products
        )
        return _Matched(fits, Donors(spare, scores[:, 0], self.donors, sd, False, rng), values)

    def _fitted(self, target: Target, matrix: Floats, outcome: Any, rng: Generator) -> Any:
        from sklearn.base import clone
        from sklearn.linear_model import LogisticRegression, Ridge

        default = Ridge() if target.column.levels is None else LogisticRegression(max_iter=500)
        estimator = clone(default if self.estimator is None else self.estimator)
        seeds = [name for name in estimator.get_params() if name.endswith("random_state")]
        estimator.set_params(**{name: int(rng.integers(2**32)) for name in seeds})
        try:
            return estimator.fit(matrix, outcome)
        except ValueError as error:
            raise DataError(
                f"{estimator!r} cannot be fitted to column {target.column.name!r}: {error} "
                "Change its settings, or use another method."
            ) from error
