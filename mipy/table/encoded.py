"""The table as imputers see it: one array of floats, and what each column means."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import unknown
from mipy.table.times import as_times


def middles(lower: Any, upper: Any) -> Floats:
    """The middle of each interval, or its one finite end."""
    return (np.where(np.isinf(lower), upper, lower) + np.where(np.isinf(upper), lower, upper)) / 2


@dataclass(frozen=True, eq=False)
class Column:
    """One modelled column.

    Attributes
    ----------
    name, position
        Its label and its place in the caller's DataFrame.
    kind
        One of ``ALL_KINDS``. Numbers keep their unit, a circular column is in radians on
        [0, 2π), and levels are coded 0, 1, ... in the order of ``levels``.
    levels
        The labels that the codes stand for; None for numbers and directions.
    period, origin
        A circular column's own range is [origin, origin + period).
    integer
        Whether draws are rounded on the way out.
    lower, upper
        The limits of a numeric draw: a number, or an array with one for each row. For an integer
        column they lie half a step outside the permitted values, so rounding favours none.
    unit
        The provider's unit, if known.
    censored
        By row, whether the value is missing and known to lie within that row's limits, which a fit
        is to use. None if no row's is.
    """

    name: Hashable
    position: int
    kind: str
    levels: pd.Index | None = None
    period: float = 0.0
    origin: float = 0.0
    integer: bool = False
    lower: float | Floats = -math.inf
    upper: float | Floats = math.inf
    unit: str = ""
    censored: Bools | None = None

    @property
    def level_count(self) -> int:
        """The number of levels, which is 0 for numbers and directions."""
        return 0 if self.levels is None else len(self.levels)

    @cached_property
    def bounded(self) -> bool:
        """Whether any draw has a limit."""
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def limits(self, rows: Ints | Bools) -> tuple[float | Floats, float | Floats]:
        """The lower and upper limits of draws in the given rows.

        Parameters
        ----------
        rows
            Positions in the table, or a mask.

        Returns
        -------
        tuple
            The lower and the upper: each a number, or an array if it varies by row.
        """
        lower, upper = self.lower, self.upper
        return (
            lower[rows] if isinstance(lower, np.ndarray) else lower,
            upper[rows] if isinstance(upper, np.ndarray) else upper,
        )

    def censored_in(self, rows: Ints) -> Bools:
        """Whether each of the given rows is censored.

        Parameters
        ----------
        rows
            Positions in the table.

        Returns
        -------
        ndarray
            A boolean for each.
        """
        return np.zeros(len(rows), bool) if self.censored is None else self.censored[rows]

    def stand_ins(self) -> Floats:
        """A rough value for each censored row.

        Returns
        -------
        ndarray
            A number within each such row's limits, in the order of the rows.
        """
        if self.censored is None:
            return np.empty(0)
        rows = np.flatnonzero(self.censored)
        rough = middles(*self.limits(rows))
        return self.rounded(rough, rows) if self.integer else rough

    def rounded(self, draws: Floats, rows: Ints) -> Floats:
        """An integer column's draws in the given rows, as the nearest permitted whole numbers.

        Parameters
        ----------
        draws, rows
            The drawn numbers, and the position of each in the table.

        Returns
        -------
        ndarray
            Whole numbers as floats, within those rows' limits.
        """
        lower, upper = self.limits(rows)
        return np.clip(np.rint(draws), lower + 0.5, upper - 0.5)

    def in_own_unit(self, values: Floats) -> Any:
        """Turn encoded values, none missing, into the caller's numbers or levels.

        Parameters
        ----------
        values
            Numbers, radians or codes, by the column's kind.

        Returns
        -------
        ndarray
            The numbers as they are, angles in the column's own range, or labels.
        """
        if self.levels is not None:
            return self.levels.take(values.astype(np.intp)).to_numpy()
        if self.kind == "circular":
            angles = values * (self.period / math.tau)
            return angles - self.period * np.floor((angles - self.origin) / self.period)
        return values


@dataclass(frozen=True, eq=False)
class Table:
    """An encoded table.

    Attributes
    ----------
    values
        Rows × columns, read-only, NaN where missing. In the table that an imputer is fitted to,
        every column has at least two different observed values.
    columns
        What each column of ``values`` is.
    time
        Each row's UTC time as ``datetime64[ns]``, if the rows are indexed by time. It keeps the
        caller's order, and may hold repeats and NaT.
    index
        The caller's index.
    orders
        The names of each column and of one that ``bounds`` says is at least as large.
    time_column
        The column or index level that ``time`` was taken from, if one was named or found.
    conditions
        Where the conditional columns apply, as ``Condition`` objects, the outermost first.
    """

    values: Floats
    columns: tuple[Column, ...]
    time: np.ndarray | None = None
    #: The columns that are not modelled, by name, as pandas arrays.
    aside: Mapping[Hashable, Any] = field(default_factory=dict)
    index: pd.Index | None = None
    orders: tuple[tuple[Hashable, Hashable], ...] = ()
    time_column: Hashable = None
    conditions: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def missing(self) -> Bools:
        """Rows × columns: True where a cell is missing."""
        return np.isnan(self.values)

    @cached_property
    def unknown(self) -> Bools:
        """Rows × columns: True where a cell is missing and not censored."""
        unknown = self.missing
        for place, column in enumerate(self.columns):
            if column.censored is not None:
                unknown = unknown.copy() if unknown is self.missing else unknown
                unknown[column.censored, place] = False
        return unknown

    def find(self, name: Hashable, option: str) -> int | None:
        """The place of a column that ``option`` names, or None if it is not modelled.

        Parameters
        ----------
        name
            The column's label.
        option
            The option that gave the name, for the error's message.

        Returns
        -------
        int or None
            Its place among ``columns``.

        Raises
        ------
        OptionError
            If the caller's table has no such column.
        """
        for place, column in enumerate(self.columns):
            if column.name == name:
                return place
        if name in self.aside:
            return None
        raise unknown(f"column in {option}", name, [*(c.name for c in self.columns), *self.aside])

    def labels(self, name: Hashable, option: str) -> Any:
        """The column or index level that ``option`` names, as labels of the rows.

        Parameters
        ----------
        name, option
            As in [`mipy.imputers.Table.find`][].

        Returns
        -------
        array
            A label for each row; for a modelled column, its encoded values.

        Raises
        ------
        OptionError
            If there is no such column or index level.
        """
        if self.index is not None and name in self.index.names and name not in self.aside:
            return self.index.get_level_values(name).array
        place = self.find(name, option)
        return self.aside[name] if place is None else self.values[:, place]

    def timed_by(self, name: Hashable) -> "Table":
        """The table with the times of its rows taken from a column or an index level.

        Parameters
        ----------
        name
            A column or index level of times, ISO dates, or numbers of steps.

        Returns
        -------
        Table
            A table with the same values, and with ``time`` and ``time_column`` set.

        Raises
        ------
        DataError
            If it holds anything else.
        OptionError
            If there is no such column or index level.
        """
        return replace(self, time=as_times(self.labels(name, "time"), name), time_column=name)

    def take(self, rows: Ints) -> "Table":
        """The table of the given rows.

        Parameters
        ----------
        rows
            Their positions, which may repeat.

        Returns
        -------
        Table
            A copy, in which times, labels and limits follow their rows.
        """
        columns = []
        for column in self.columns:
            lower, upper = column.limits(rows)
            marked = column.censored[rows] if column.censored is not None else None
            marked = marked if marked is not None and marked.any() else None
            columns.append(replace(column, lower=lower, upper=upper, censored=marked))
        return Table(
            np.asfortranarray(self.values[rows]),
            tuple(columns),
            None if self.time is None else self.time[rows],
            {name: cells.take(rows) for name, cells in self.aside.items()},
            None if self.index is None else self.index.take(rows),
            self.orders,
            self.time_column,
            self.conditions,
        )

    def keep(self, places: Sequence[int], aside: Mapping[Hashable, Any]) -> "Table":
        """The table of the given columns, with ``aside`` standing for the others."""
        if len(places) == len(self.columns):
            return self
        return Table(
            np.asfortranarray(self.values[:, places]),
            tuple(self.columns[place] for place in places),
            self.time,
            {**self.aside, **aside},
            self.index,
            self.orders,
            self.time_column,
            self.conditions,
        )


def random_start(
    table: Table, donors: Table, rng: Generator, start: Floats | None = None
) -> Floats:
    """A copy of ``start``, or of the table, with its gaps filled by the donors' observed values."""
    values = np.array(table.values if start is None else start, order="F")
    for place, cells in enumerate(values.T):
        holes = np.flatnonzero(np.isnan(cells))
        if len(holes):
            seen = donors.values[:, place][~donors.missing[:, place]]
            # Only a derived column has no observed value, and it is computed before any use.
            cells[holes] = seen[rng.integers(len(seen), size=len(holes))] if len(seen) else 0
    return values
