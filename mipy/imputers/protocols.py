"""The two kinds of imputer. Each is a frozen dataclass of settings, and holds no data.

Imputations run side by side on threads, so nothing here may write to shared or global state.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.imputers.rows import Rows, Target
from mipy.table import Log, Table

#: The values of the option ``draw``.
DRAWS = ("proper", "plug_in", "mean")


@dataclass(frozen=True, eq=False)
class Draw:
    """One imputation of a table.

    Attributes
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
        """Draw the missing cells of the fitted table, or of any other with the same columns."""


class TableFitter(Protocol):
    """Whatever can draw a whole-table model's parameters."""

    def fit(self, table: Table, rng: Generator, log: Log) -> TableModel:
        """Draw parameters from their posterior, or by a bootstrap: once for each imputation."""


@runtime_checkable
class TableImputer(TableFitter, Protocol):
    """Draws all missing cells of a table.

    More members are optional:

    - ``prepare(table, rng, log)`` does, once, the work that all imputations share, and returns
      the object whose ``fit`` is then called.
    - ``single`` is True for a deterministic fill, which mipy makes once and refuses to pool.
    - ``label_columns`` names columns to be set aside, for use through ``Table.labels``.
    - ``computed_columns`` names columns to be kept in the table even if empty or constant.
    """

    @property
    def kinds(self) -> Collection[str]:
        """The kinds of column that it can impute."""


class ColumnModel(Protocol):
    """One draw of a column model's parameters."""

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """Draw one encoded value for each row, within ``rows.limits``."""


@runtime_checkable
class ColumnImputer(Protocol):
    """Draws one column given the others, as a step of chained equations."""

    @property
    def kinds(self) -> Collection[str]:
        """The kinds of column that it can impute."""

    def fit_column(self, target: Target, rng: Generator, log: Log) -> ColumnModel:
        """Draw parameters from their posterior, or by a bootstrap: once for each visit."""
