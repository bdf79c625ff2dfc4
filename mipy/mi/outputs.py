"""The MI object's tables and files for other programs."""

from typing import TYPE_CHECKING

import pandas as pd

from mipy import io
from mipy._types import FilePath
from mipy.table import Record, layout

if TYPE_CHECKING:
    import xarray


class Outputs:
    """The methods of ``MI`` that lay out or write its sets."""

    _record: Record

    def long(self, *, original: bool = True) -> pd.DataFrame:
        """All data sets stacked in mice's layout.

        ``.imp`` is 0 for the original, unless ``original`` is False, and then 1 to m. ``.id``
        numbers the rows from 1. The index is the data's own, repeated.
        """
        return layout.to_long(self._record, original)

    def to_xarray(self) -> "xarray.Dataset":
        """The completed data sets along an ``imputation`` dimension."""
        return io.to_xarray(self._record)

    def cell_summary(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each imputed cell: the centre and interval of its draws, circular where due."""
        return io.cell_summary(self._record, alpha=alpha)

    def filled(
        self,
        *,
        draw: int | None = None,
        intervals: bool = False,
        flags: bool = False,
        alpha: float = 0.1,
    ) -> pd.DataFrame:
        """One table in the original layout, for a program that needs a single series.

        Each gap gets the median of its draws: on the circle for a direction, and the commonest
        level for a category. That keeps bounds, and orders such as wind ≤ gust. It is too smooth
        for extremes and variability: for those, use :meth:`evaluate`.

        Parameters
        ----------
        draw
            Take this imputation, counted from 0, in place of the median.
        intervals
            Add ``x_low`` and ``x_high`` after each imputed column of numbers. They equal ``x``
            where it was observed; across north, the low end of a direction is the larger number.
        flags
            Add ``x_imputed``, which is True in the filled cells.
        alpha
            One minus the level of the intervals. It takes m ≥ 2/alpha − 1.

        Returns
        -------
        A DataFrame, whose ``attrs["comment"]`` says what the filled values are fit for.

        Raises
        ------
        DataError
            If the sets differ in their rows, or an added column's name is taken.
        """
        return io.filled(self._record, draw, intervals, flags, alpha)

    def export(
        self,
        path: FilePath,
        *,
        summary: bool = False,
        filled: bool = False,
        draw: int | None = None,
        alpha: float | None = None,
    ) -> None:
        """Write the imputations for another tool, in the format that the suffix names.

        Parameters
        ----------
        path
            ``.nc`` gets CF netCDF with an ``imputation`` dimension; ``.csv``, ``.csv.gz``,
            ``.tsv``, ``.parquet`` and ``.xlsx`` get mice's long layout.
        summary
            Write the :meth:`cell_summary` instead.
        filled, draw
            Write the one table of :meth:`filled` instead, with its flags and intervals.
        alpha
            For the intervals of those two; by default as in their own methods.
        """
        io.export_record(self._record, path, summary=summary, filled=filled, draw=draw, alpha=alpha)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, for :func:`mipy.load`. A failure leaves an older file whole."""
        io.save_record(self._record, path)
