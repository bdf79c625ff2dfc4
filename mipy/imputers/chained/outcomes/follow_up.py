"""The times, statuses and strata that a ``Surv`` formula reads from a table."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError
from mipy.imputers.chained.planning.frames import own_units
from mipy.models.risk_sets import event_code, wrong_status
from mipy.table import Table
from mipy.table.formulas.notation import Expression, Notation
from mipy.table.kinds import as_floats, holds_numbers


@dataclass(frozen=True, eq=False)
class Spells:
    """The ``rows`` whose outcome is known, each at risk over (entry, time]."""

    rows: Ints
    entry: Floats
    time: Floats
    event: Bools
    strata: pd.Index


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The expressions of a formula; ``code`` is the status that marks an event."""

    time: Expression
    status: Expression | None
    entry: Expression | None
    strata: tuple[Expression, ...]
    code: float = 1.0

    @classmethod
    def of(cls, notation: Notation, table: Table) -> "FollowUp":
        """Parse them, and learn how the status is coded."""
        names = [*(column.name for column in table.columns), *table.aside]
        time, status, entry, *strata = (
            text and Expression.of(text, names)
            for text in (notation.left, notation.status, notation.entry, *notation.strata)
        )
        if not status:
            return cls(time, None, None, tuple(strata))  # type: ignore[arg-type]
        rows = np.flatnonzero(~lacking(table, status.reads))
        cells = _values(status, table, table.values, rows).infer_objects()
        if not len(cells):
            raise DataError(f"{status.text} is missing in every row. Name another status.")
        if (code := event_code(cells)) is None:
            raise DataError(wrong_status(cells, status.text))
        return cls(time, status, entry or None, tuple(strata), code)  # type: ignore[arg-type]

    @property
    def reads(self) -> list[Hashable]:
        """The columns of the times and the status."""
        return [n for each in (self.entry, self.time, self.status) if each for n in each.reads]

    def spells(self, table: Table, values: Floats) -> Spells:
        """From a table as ``values`` completes it; only strata are taken from imputed cells."""
        aside = [name for each in self.strata for name in each.reads if name in table.aside]
        rows = np.flatnonzero(~lacking(table, [*self.reads, *aside]))

        def numbers(expression: Expression | None, otherwise: float) -> Floats:
            if expression is None:
                return np.full(len(rows), otherwise)
            cells = _values(expression, table, values, rows).infer_objects()
            if len(cells) and not (holds_numbers(cells) and np.isfinite(as_floats(cells)).all()):
                raise DataError(
                    f"{expression.text} in Surv() must be finite numbers, and holds {cells.dtype}. "
                    "Convert it, for dates to the days since the start of follow-up."
                )
            return as_floats(cells)

        labels = [_values(each, table, values, rows) for each in self.strata]
        return Spells(
            rows,
            numbers(self.entry, -np.inf),
            numbers(self.time, np.nan),
            numbers(self.status, self.code) == self.code,
            pd.MultiIndex.from_arrays(labels) if labels else pd.Index(np.zeros(len(rows), int)),
        )


def lacking(table: Table, names: list[Hashable] | tuple[Hashable, ...]) -> Bools:
    """The rows in which any of these columns is missing."""
    found = np.zeros(len(table), bool)
    for name in names:
        place = table.find(name, "analysis")
        found |= pd.isna(table.aside[name]) if place is None else table.missing[:, place]
    return found


def _values(expression: Expression, table: Table, values: Floats, rows: Ints) -> pd.Series:
    cells = expression.on(own_units(table, expression.reads, values[rows], rows))
    return cells.astype(object) if isinstance(cells.dtype, pd.CategoricalDtype) else cells
