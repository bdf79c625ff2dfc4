"""Where each conditional column applies, in a completed table."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import OptionError
from mipy.table.conditions.language import Text
from mipy.table.encoded import Column, Table
from mipy.table.functions import call
from mipy.table.kinds import as_floats, holds_numbers

#: So many random fills of a row's gaps are tried, to find one that its answers allow.
_TRIES = 300


@dataclass(frozen=True, eq=False)
class Condition:
    """A test of the ``inputs``, and the ``columns`` that apply where it holds."""

    test: Text | Callable[[pd.DataFrame], Any]
    inputs: tuple[Hashable, ...]
    columns: tuple[Hashable, ...]

    def __str__(self) -> str:
        return repr(self.test.text) if isinstance(self.test, Text) else "its condition"

    def holds(
        self, table: Table, values: Floats, rows: Ints, applies: Mapping[Any, Bools]
    ) -> Bools:
        """In the table's ``rows``, held by ``values``, given where the inputs apply."""
        if isinstance(self.test, Text):
            variables = {
                n: _compared(cells_of(table, n, values, rows, applies)) for n in self.inputs
            }
            names = [*(column.name for column in table.columns), *table.aside]
            return self.test.holds(variables, names)
        frame = pd.DataFrame({n: cells_of(table, n, values, rows, applies) for n in self.inputs})
        owner = f"the condition of {self.columns[0]!r}"
        result = call(self.test, frame, owner)
        if not result.dropna().isin([True, False]).all():
            raise OptionError(f"The function for {owner} must return True or False for each row.")
        # In pandas NaN != 0 is true, which would open a question below one that was skipped.
        return (as_floats(result) == 1) & frame.notna().any(axis=1).to_numpy()


def cells_of(
    table: Table, name: Hashable, values: Floats, rows: Ints, applies: Mapping[Any, Bools]
) -> Any:
    """A column in its own unit or levels, and missing where it does not apply."""
    place = table.find(name, "conditions")
    if place is None:
        cells = pd.Series(table.aside[name].take(rows))
        return (cells.where(applies[name]) if name in applies else cells).array
    return _decoded(
        table.columns[place], np.where(applies.get(name, True), values[:, place], np.nan)
    )


def _decoded(column: Column, values: Floats) -> Any:
    if column.levels is None:
        return column.in_own_unit(values)
    codes = np.fmax(values, -1).astype(np.intp)
    if column.levels.dtype.kind in "fiu":
        return np.append(column.levels.to_numpy(float), np.nan)[codes]
    if isinstance(column.levels, pd.CategoricalIndex):
        return column.levels.array.take(codes, allow_fill=True)
    return pd.Categorical.from_codes(codes, column.levels)


def _compared(cells: Any) -> Any:
    """A column as text compares it: floats, levels or times."""
    if isinstance(cells, np.ndarray):
        return cells
    if isinstance(cells, pd.Categorical):
        if not holds_numbers(levels := cells.categories.to_series()) and not _are_truths(levels):
            return cells
        return np.r_[as_floats(levels), np.nan][cells.codes]
    series = pd.Series(cells)
    if holds_numbers(series) or _are_truths(series):
        return as_floats(series)
    return cells if series.dtype.kind == "M" else series.astype("string").array


def _are_truths(series: pd.Series) -> bool:
    return bool(pd.api.types.infer_dtype(series) == "boolean")


def applicable(table: Table, values: Floats, rows: Ints) -> dict[Hashable, Bools]:
    """By conditional column, where it applies in the table's ``rows``, which ``values`` holds."""
    applies: dict[Hashable, Bools] = {}
    for condition in table.conditions:
        applies |= dict.fromkeys(condition.columns, condition.holds(table, values, rows, applies))
    return applies


def places_of(table: Table, names: Iterable[Hashable]) -> list[int]:
    """The places of those of the named columns that are modelled."""
    wanted = set(names)
    return [place for place, column in enumerate(table.columns) if column.name in wanted]


def answered(table: Table, condition: Condition) -> Bools:
    """The rows in which one of a condition's columns is observed, so that it must hold."""
    return np.asarray(~table.missing[:, places_of(table, condition.columns)].all(axis=1))


def ruled_out(table: Table, values: Floats) -> dict[Hashable, Bools]:
    """By conditional column, the rows in which no imputation can make it apply."""
    applies, out = applicable(table, values, np.arange(len(table))), dict[Hashable, Bools]()
    for condition in table.conditions:
        settled = ~applies[condition.columns[0]]
        for place in places_of(table, condition.inputs):
            name = table.columns[place].name
            settled &= ~table.missing[:, place] | out.get(name, False)
            if name in applies:
                settled &= applies[name] | out[name]
        out |= dict.fromkeys(condition.columns, settled)
    return out


def make_consistent(table: Table, donors: Table, values: Floats, rng: Generator) -> None:
    """Refill the inputs' gaps in ``values``, where an answer is given to a question not asked."""
    places = places_of(table, (name for each in table.conditions for name in each.inputs))
    choices = {p: np.unique(donors.values[~donors.missing[:, p], p]) for p in places}
    needed = {each.columns[0]: answered(table, each) for each in table.conditions}
    rows = np.flatnonzero(table.missing[:, places].any(axis=1))
    for _ in range(_TRIES):
        applies = applicable(table, values[rows], rows)
        broken = (must[rows] & ~applies[name] for name, must in needed.items())
        if not len(rows := rows[reduce(np.logical_or, broken)]):
            return
        for place, seen in choices.items():
            if len(seen):
                holes = rows[table.missing[rows, place]]
                values[holes, place] = seen[rng.integers(len(seen), size=len(holes))]
