"""A chain's values as the user's own functions expect them, and their first fill."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.table import Table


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


def own_units(table: Table, names: Iterable[Hashable], values: Floats, rows: Ints) -> pd.DataFrame:
    """Named columns in their own units and levels; ``values`` holds the table's ``rows``."""
    found = {}
    for name in names:
        place = table.find(name, "derived")
        if place is None:
            found[name] = table.aside[name].take(rows)
        elif (levels := table.columns[place].levels) is not None:
            found[name] = levels.array.take(values[:, place].astype(np.intp))
        else:
            found[name] = table.columns[place].in_own_unit(values[:, place])
    return pd.DataFrame(found, pd.RangeIndex(len(rows)))
