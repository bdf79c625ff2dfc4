"""From the caller's ``conditions`` to a table that carries them, checked against its answers."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError, OptionError
from mipy.table.conditions.language import Text
from mipy.table.conditions.rules import Condition, applicable, cells_of, make_consistent, ruled_out
from mipy.table.encoded import Table, random_start
from mipy.table.functions import inputs_of
from mipy.table.log import Log

_PROBE_ROWS = 500
#: Fewer answers than this where a condition fails are slips, however few such rows there are.
_FEWEST_FOR_A_HABIT = 5


def parse_conditions(table: Table, stated: Any) -> tuple[Condition, ...]:
    """The distinct conditions, each after those of the columns that it reads."""
    if not isinstance(stated, Mapping):
        raise OptionError(
            f"Write conditions like conditions={{'hours': 'works == 1'}}; got {stated!r}."
        )
    names = [*(column.name for column in table.columns), *table.aside]
    found: dict[Any, Condition] = {}
    for name, test in stated.items():
        if table.find(name, "conditions") is None:
            raise OptionError(
                f"{name!r} is passed through, so it takes no condition. Declare its kind, or "
                "remove it from conditions."
            )
        if isinstance(test, str):
            test = Text.parse(test, names)
            key, inputs = test.key, test.inputs
        elif callable(test):
            key, inputs = str(id(test)), _inputs(table, names, test, name)
        else:
            raise OptionError(
                f"The condition of {name!r} must be text such as 'works == 1', or a function of a "
                "DataFrame. For a fixed mask, use where=."
            )
        others = found[key].columns if key in found else ()
        found[key] = Condition(test, inputs, (*others, name))
    return _in_order(list(found.values()))


def _inputs(table: Table, names: list[Hashable], function: Any, name: Hashable) -> tuple[Any, ...]:
    rows = np.arange(min(len(table), _PROBE_ROWS))
    values = random_start(table, table, np.random.default_rng(0))[rows]
    frame = pd.DataFrame({each: cells_of(table, each, values, rows, {}) for each in names})
    return tuple(inputs_of(function, frame, f"the condition of {name!r}"))


def _in_order(conditions: list[Condition]) -> tuple[Condition, ...]:
    owners = {name: each for each in conditions for name in each.columns}
    graph = {each: [owners[name] for name in each.inputs if name in owners] for each in conditions}
    try:
        return tuple(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = " → ".join(repr(each.columns[0]) for each in error.args[1])
        raise OptionError(
            f"The conditions form a cycle: {cycle}. Let each read only the questions before it."
        ) from None


def with_conditions(
    table: Table, donors: Table, conditions: tuple[Condition, ...], log: Log
) -> Table:
    """The table with its conditions, less any answers in rows where those cannot hold."""
    if not conditions:
        return table
    table, rng = replace(table, conditions=conditions), np.random.default_rng(0)
    values = random_start(table, donors, rng)
    applicable(table, values, rows := np.arange(len(table)))
    if constant := [each for each in conditions if not each.inputs]:
        raise OptionError(
            f"The condition of {constant[0].columns[0]!r} reads no column. "
            "Write it like 'works == 1'."
        )
    make_consistent(table, donors, values, rng)
    applies, out = applicable(table, values, rows), ruled_out(table, values)
    kept: Floats = np.array(table.values, order="F")
    for condition in conditions:
        for name in condition.columns:
            place = table.find(name, "conditions")
            stray = ~table.missing[:, place] & ~applies[name]
            if (count := stray.sum()) >= max(_FEWEST_FOR_A_HABIT, out[name].sum() / 2):
                raise DataError(
                    f"Column {name!r} has a value in {count:,} rows where {condition} fails. "
                    "Correct the condition, which says where the column applies; or if these are "
                    "a code for a skipped question, such as 0, make them missing."
                )
            if count:
                kept[stray, place] = np.nan
                message = f"has {count:,} values where {condition} fails, which are kept but not"
                log.repair("condition", f"{message} learnt from; correct them or the row", name)
            log.note("condition", f"is filled only where {condition} holds", name)
    return replace(table, values=kept)
