"""The two kinds of imputer, and everything optional that mipy looks for on one.

An imputer is a frozen dataclass of settings, and holds no data.
Imputations run side by side on threads, so nothing here may write to shared or global state.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, get_args, runtime_checkable

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, DrawKind, Floats
from mipy.errors import OptionError, check_choice
from mipy.imputers.rows import Rows, Target
from mipy.table import Log, Table


class DrawOption:
    """For an imputer with the option ``draw``."""

    draw: DrawKind

    @property
    def single(self) -> bool:
        """Whether the fill is deterministic."""
        return self.draw == "mean"

    def check_draw(self) -> None:
        """Refuse an unknown kind of draw.

        Raises
        ------
        OptionError
            Unless ``draw`` is "proper", "plug_in" or "mean".
        """
        check_choice("draw", self.draw, get_args(DrawKind))


@dataclass(frozen=True, eq=False)
class Draw:
    """One imputation of a table.

    Parameters
    ----------
    values
        Rows × columns, encoded like the table. Only the cells that were missing are read.
    traces
        A chain's history: one value an iteration, under the key (column name, statistic).
    skipped
        Rows × columns: cells left missing at the user's request.
    lengths
        By a direction's place in the table, the length of each row's (cosine, sine) pair, where
        the analysis is to see the pair off the unit circle.
    """

    values: Floats
    traces: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    skipped: Bools | None = None
    lengths: Mapping[int, Floats] = field(default_factory=dict)


class TableModel(Protocol):
    """One draw of a whole-table model's parameters."""

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Draw the missing cells of the fitted table, or of any other with the same columns.

        Parameters
        ----------
        table
            The rows to fill.
        rng
            The only source of randomness that may be used.
        log
            For notes of what was chosen and repaired.

        Returns
        -------
        Draw
            The table's encoded values, with draws in the missing cells.
        """


class TableFitter(Protocol):
    """Whatever can draw a whole-table model's parameters."""

    def fit(self, table: Table, rng: Generator, log: Log) -> TableModel:
        """Draw parameters from their posterior, or by a bootstrap: once for each imputation.

        Parameters
        ----------
        table
            The encoded rows to learn from.
        rng
            The only source of randomness that may be used.
        log
            For notes of what was chosen and repaired.

        Returns
        -------
        TableModel
            The model at those parameters.
        """


@runtime_checkable
class TableImputer(TableFitter, Protocol):
    """Draws all missing cells of a table."""

    @property
    def kinds(self) -> Collection[str]:
        """The kinds of column that it can impute."""


class ColumnModel(Protocol):
    """One draw of a column model's parameters."""

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """Draw one encoded value for each row, within ``rows.limits``.

        Parameters
        ----------
        rows
            The predictors of the rows to fill.
        rng
            The only source of randomness that may be used.

        Returns
        -------
        ndarray
            A value for each row, encoded as [`mipy.imputers.Column`][] says.
        """


@runtime_checkable
class ColumnImputer(Protocol):
    """Draws one column given the others, as a step of chained equations."""

    @property
    def kinds(self) -> Collection[str]:
        """The kinds of column that it can impute."""

    def fit_column(self, target: Target, rng: Generator, log: Log) -> ColumnModel:
        """Draw parameters from their posterior, or by a bootstrap: once for each visit.

        Parameters
        ----------
        target
            The column's observed values, with their predictors.
        rng
            The only source of randomness that may be used.
        log
            For notes of what was chosen and repaired.

        Returns
        -------
        ColumnModel
            The model at those parameters.
        """


@dataclass(frozen=True)
class Traits:
    """What an imputer may say of itself, by an attribute of the same name.

    Attributes
    ----------
    single
        The fill is deterministic, so mipy makes it once and refuses to pool it.
    label_columns
        Columns to be set aside, for use through ``Table.labels``.
    computed_columns
        Columns to be kept in the table even if empty or constant.
    parametric
        A column method draws from a distribution and not from donors, as ``analysis=`` needs.
    two_level
        A column method models ``rows.clusters``.
    brief
        Its operations are so short that threads would only queue for the interpreter. For a whole
        table, this is read from what ``prepare`` returns.
    """

    single: bool = False
    label_columns: Collection[Hashable] = ()
    computed_columns: Collection[Hashable] = ()
    parametric: bool = True
    two_level: bool = False
    brief: bool = False

    @classmethod
    def of(cls, imputer: object) -> "Traits":
        """An imputer's traits, with the default for each that it does not state.

        Parameters
        ----------
        imputer
            Any imputer, or what its ``prepare`` returned.

        Returns
        -------
        Traits
            The values of its attributes of these names.
        """
        stated = (each.name for each in fields(cls) if hasattr(imputer, each.name))
        return cls(**{name: getattr(imputer, name) for name in stated})


@runtime_checkable
class SklearnEstimator(Protocol):
    """A scikit-learn estimator, which serves as a column method."""

    def get_params(self) -> Mapping[str, Any]:
        """Its settings."""


@runtime_checkable
class Preparing(Protocol):
    """A whole-table imputer with work that all imputations share."""

    def prepare(self, table: Table, rng: Generator, log: Log) -> TableFitter:
        """Do that work, once.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableFitter
            An object whose ``fit`` is called once for each imputation.
        """


@runtime_checkable
class Checking(Protocol):
    """A whole-table imputer with settings that only all the rows together can confirm."""

    def check_table(self, table: Table, log: Log) -> None:
        """Refuse settings that do not fit the table, before ``by`` or ``ignore`` divides it.

        Parameters
        ----------
        table
            All the rows.
        log
            For notes of what was chosen and repaired.

        Raises
        ------
        OptionError
            For a setting that does not fit them.
        """


@runtime_checkable
class Resumable(Protocol):
    """A prepared imputer whose whole state is the completed table."""

    def resume(
        self, start: Floats | None, iterations: int | None, rng: Generator, log: Log
    ) -> TableModel:
        """Run a chain on from where it stopped.

        Parameters
        ----------
        start
            The table's encoded values, which may have gaps; None starts afresh.
        iterations
            How many more to run; None is the usual number.
        rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableModel
            The model at the chain's new end.
        """


@runtime_checkable
class Shiftable(Protocol):
    """A model of levels that can take a ``delta``."""

    def shifted(self, delta: float) -> ColumnModel:
        """The model with the log odds of higher levels raised.

        Parameters
        ----------
        delta
            By how much; below 0 they are lowered.

        Returns
        -------
        ColumnModel
            A new model.
        """


class OutcomeModel(ColumnModel, Protocol):
    """One draw of an analysis model's parameters, which weighs candidates for a covariate.

    One whose outcome is more than a column has ``outcomes(table, values)``, which gives what
    ``log_likelihood`` takes for each row. One with cluster effects has ``weigh_clusters``.
    """

    @property
    def sharpness(self) -> float:
        """How narrow the likelihood is: 1 for a weak one. Candidates grow in proportion."""

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """The log-likelihood of each row's outcome given its predictors, less its maximum.

        Parameters
        ----------
        rows
            The predictors, with a candidate in the covariate's place.
        values
            Each row's outcome.

        Returns
        -------
        ndarray
            A number of at most 0 for each row.
        """


def state_of(model: ColumnModel) -> Any:
    """A column model's ``state``, if it has one, which the next visit gets as a warm start."""
    return getattr(model, "state", None)


def shifted(model: ColumnModel, delta: float, name: Hashable) -> ColumnModel:
    """A model of the column ``name``, with a delta in log odds."""
    if not isinstance(model, Shiftable):
        raise OptionError(
            f"A delta for {name!r} is in log odds, which its method does not have. "
            "Use 'logreg' or 'polr' for it."
        )
    return model.shifted(delta)


def trace_statistics(cells: Floats, kind: str) -> dict[str, float]:
    """What ``Draw.traces`` follows of one column's imputed cells."""
    if kind == "circular":
        return {"mean cosine": np.cos(cells).mean(), "mean sine": np.sin(cells).mean()}
    mean = float(np.add.reduce(cells)) / len(cells)
    deviations = cells - mean
    return {"mean": mean, "variance": float(deviations.dot(deviations)) / max(len(cells) - 1, 1)}
