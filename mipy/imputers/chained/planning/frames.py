"""A chain's values as the user's own functions expect them."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.table import Table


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
