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

        Parameters
        ----------
        original
            Put the data with their gaps first, as ``.imp`` 0.

        Returns
        -------
        DataFrame
            ``.imp`` numbers the imputations from 1 to m, and ``.id`` the rows from 1. The index is
            the data's own, repeated.

        Raises
        ------
        DataError
            If a column is already named ``.imp`` or ``.id``.
        """
        return layout.to_long(self._record, original)

    def to_xarray(self) -> "xarray.Dataset":
        """The completed data sets along an ``imputation`` dimension.

        Returns
        -------
        Dataset
            A variable for each column.

        Raises
        ------
        DataError
            If the sets differ in their rows.
        """
        return io.to_xarray(self._record)

    def cell_summary(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each imputed cell: the centre and interval of its draws, circular where due.

        Parameters
        ----------
        alpha
            One minus the level of the intervals. With m < 2/alpha − 1, they are the range of the
            draws.

        Returns
        -------
        DataFrame
            The cell's index, ``row`` (from 1) and ``variable``; the draws' mean as ``centre``, with
            ``low``, ``high`` and the ``coverage`` reached. Categories get their commonest ``level``
            and its ``share``.

        Raises
        ------
        DataError
            If the sets differ in their rows.
        OptionError
            If ``alpha`` is outside (0, 1).
        """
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
        for extremes and variability: for those, use [`mipy.MI.evaluate`][].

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
        DataFrame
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
            Write the [`mipy.MI.cell_summary`][] instead.
        filled, draw
            Write the one table of [`mipy.MI.filled`][] instead, with its flags and intervals.
        alpha
            For the intervals of those two; by default as in their own methods.

        Raises
        ------
        OptionError
            For another suffix, both ``summary`` and ``filled``, or ``draw`` without ``filled``.
        FileError
            If the file cannot be written.
        MissingExtraError
            If the format needs a package that is not installed.
        """
        io.export_record(self._record, path, summary=summary, filled=filled, draw=draw, alpha=alpha)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, for [`mipy.load`][]. A failure leaves an older file whole.

        Parameters
        ----------
        path
            The file to write or replace.

        Raises
        ------
        FileError
            If it cannot be written.
        """
        io.save_record(self._record, path)
