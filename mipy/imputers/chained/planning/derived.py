"""Columns that are functions of others, and are recomputed in place of being drawn."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.errors import DataError, OptionError
from mipy.imputers.chained.planning.frames import own_units
from mipy.table import Log, Table, encode_like
from mipy.table.functions import call, inputs_of

_PROBE_ROWS = 500


@dataclass(frozen=True, eq=False)
class Derived:
    """A derived column.

    Attributes
    ----------
    inputs
        The columns that its function reads.
    sources
        The places of all modelled columns that it depends on, directly or not.
    """

    place: int
    function: Callable[[pd.DataFrame], Any]
    inputs: list[Hashable]
    sources: frozenset[int] = frozenset()

    def fill(self, table: Table, values: Floats, rows: Ints) -> None:
        """Recompute its missing cells in ``values``, which holds the table's ``rows``."""
        column, holes = table.columns[self.place], table.missing[rows, self.place]
        if not holes.any():
            return
        frame = own_units(table, self.inputs, values, rows)
        result = call(self.function, frame, f"the derived column {column.name!r}")[holes]
        if result.isna().any():
            raise DataError(
                f"The function for {column.name!r} gave missing values. "
                "Bound its inputs, or make it defined for every row."
            )
        if column.levels is None and pd.api.types.is_bool_dtype(result):
            result = result.astype(float)
        try:
            encoded = encode_like(result.to_frame(column.name), [column])
        except DataError as error:
            raise DataError(
                f"The function for {column.name!r} gave values that a {column.kind} column cannot "
                "hold. If it is part of a sum that is in the data, leave it out of derived=: the "
                "identity is then found and kept in range. Otherwise declare another kind, or add "
                "the column after imputing."
            ) from error
        values[holes, self.place] = encoded.values[:, 0]

    def check_by_row(self, table: Table, values: Floats) -> None:
        """Refuse a function whose result in one row depends on the others."""
        some = np.arange(len(table))[::-3]
        part = values[some]
        self.fill(table, part, some)
        if not np.allclose(part[:, self.place], values[some, self.place], 1e-9, 0):
            raise OptionError(
                f"With analysis=, the function for {table.columns[self.place].name!r} must use "
                "each row alone. Put fixed numbers in place of means and ranks."
            )


def find_derived(
    table: Table, functions: Mapping[Any, Any], values: Floats, log: Log
) -> list[Derived]:
    """The derived columns, each after those that it reads."""
    if not functions:
        return []
    rows = np.arange(min(len(table), _PROBE_ROWS))
    names = [*(column.name for column in table.columns), *table.aside]
    frame = own_units(table, names, values[rows], rows)
    found = {}
    for name, function in functions.items():
        place = table.find(name, "derived")
        if place is None or not callable(function):
            raise OptionError(
                f"derived needs a modelled column and a function of a DataFrame; got {name!r} and "
                f"{function!r}. Declare the column's kind if it is passed through."
            )
        found[name] = Derived(
            place, function, inputs_of(function, frame, f"the derived column {name!r}")
        )
    try:
        order = list(TopologicalSorter({n: d.inputs for n, d in found.items()}).static_order())
    except CycleError as error:
        cycle = " → ".join(map(repr, error.args[1]))
        raise OptionError(
            f"The derived columns form a cycle: {cycle}. Let one of them be imputed."
        ) from None
    for name in filter(found.__contains__, order):
        direct = {table.find(source, "derived") for source in found[name].inputs}
        indirect = [found[source].sources for source in found[name].inputs if source in found]
        sources = frozenset(place for place in direct if place is not None).union(*indirect)
        found[name] = replace(found[name], sources=sources)
        if (~table.missing[:, found[name].place] & table.missing[:, list(sources)].any(1)).any():
            message = "is observed where an input is not; it is kept there, and may disagree"
            log.repair("derived", f"{message} with the imputed input", name)
    return [found[name] for name in order if name in found]
