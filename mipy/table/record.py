"""The plain record of a multiple imputation: the original once, and the imputed cells."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy._version import __version__
from mipy.errors import DataError
from mipy.table.log import Log

TRACE_COLUMNS = ["group", "column", "statistic", "imputation", "iteration", "value"]


@dataclass(frozen=True, eq=False)
class Cells:
    """The imputed cells of one column.

    Attributes
    ----------
    rows
        Their row positions, ascending.
    values
        A pandas array in the column's dtype: imputation 0's cells, then imputation 1's, and so on.
        It is in numpy's dtype where the column is nullable only in order to hold the gaps.
    lengths
        Imputations × rows, for a direction whose cosine and sine were drawn off the unit circle.
    """

    rows: Ints
    values: Any
    lengths: Floats | None = None

    def of(self, imputation: int) -> Any:
        """The values of one imputation."""
        count = len(self.rows)
        return self.values[imputation * count : (imputation + 1) * count]


@dataclass(frozen=True)
class Unsaved:
    """Stands, in a loaded file, for a setting that was a Python object such as a function."""

    text: str

    def __repr__(self) -> str:
        return f"<not saved: {self.text}>"


@dataclass(frozen=True, eq=False)
class Record:
    """All that is known of one multiple imputation.

    Attributes
    ----------
    cells
        By the column's position in ``data``.
    kinds
        The kind of every column, spelled as in ``attrs["kinds"]``.
    method
        The name of the imputer that ran.
    settings
        The arguments that would run it again.
    single
        True for a deterministic fill, which must not be pooled.
    traces
        The chains' statistics in long form, with the columns ``TRACE_COLUMNS``.
    version
        The version of mipy that drew the cells.
    present
        Imputations × rows: which rows of ``data`` each set has, if a filter made them differ.
    ranks
        Imputations × rows: where each row stands in each set, if a sort made that differ.
    """

    data: pd.DataFrame
    m: int
    cells: Mapping[int, Cells]
    kinds: Mapping[Hashable, str]
    method: str
    seed: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    single: bool = False
    log: Log = field(default_factory=Log)
    traces: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=TRACE_COLUMNS))
    version: str = __version__
    present: Bools | None = None
    ranks: Ints | None = None

    def rows(self, imputation: int) -> Ints:
        """The positions in ``data`` of one set's rows, in that set's order."""
        rows = np.flatnonzero(self.has(imputation))
        return rows if self.ranks is None else rows[self.ranks[imputation, rows].argsort()]

    def has(self, imputation: int) -> Bools:
        """Whether each row of ``data`` is in one set."""
        if self.present is None:
            return np.ones(len(self.data), bool)
        return self.present[imputation].copy()

    def check_same_rows(self, purpose: str) -> None:
        """Refuse sets whose rows differ, for a purpose that lays them side by side."""
        if self.present is not None:
            raise DataError(
                f"{purpose} needs the same rows in every set, and a filter on imputed values has "
                "made them differ. Use the imputations from before that filter."
            )

    def completed(self, imputation: int) -> pd.DataFrame:
        """Build one completed data set, which shares nothing with the record."""
        frame = self.padded(imputation)
        same = self.present is None and self.ranks is None
        return frame if same else frame.take(self.rows(imputation))

    def padded(self, imputation: int) -> pd.DataFrame:
        """One set on all the rows of ``data``. Those that it lacks hold another set's values."""
        frame = self.data.copy()
        for position, cells in self.cells.items():
            original = self.data.iloc[:, position]
            filled = _fill(original, cells.rows, cells.of(imputation))
            dtype = original.dtype
            if type(cells.values) is pd.arrays.NumpyExtensionArray and dtype.kind in "iub":
                dtype = cells.values.dtype.numpy_dtype
            frame.isetitem(position, pd.Series(filled, frame.index, dtype, copy=False))
        return frame

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self.completed(imputation) for imputation in range(self.m))


def _fill(original: pd.Series, rows: Ints, values: Any) -> Any:
    if isinstance(original.dtype, np.dtype | pd.SparseDtype):
        filled, values = np.array(original), np.asarray(values)
    else:
        filled = original.array.copy()
        values = np.asarray(values) if type(values) is pd.arrays.NumpyExtensionArray else values
    filled[rows] = values
    return filled
