"""What keeps a table's records from being put on a time grid."""

import numpy as np

from mipy.table import Table
from mipy.table.stations import MOST_REPEATS, find_stations, repeated_share
from mipy.table.times import find_step, seconds

#: A record needs this many different times.
FEWEST_TIMES = 12
#: The work for each slot grows with the fourth power of the columns in a record.
MOST_COLUMNS = 150


def why_no_series(table: Table) -> str | None:
    """Why no record in the table can be modelled in time, or None if one can."""
    if table.time is None:
        return "the rows are not indexed by time"
    if len(table.columns) > MOST_COLUMNS:
        return f"there are more than {MOST_COLUMNS} columns"
    if np.isnat(table.time).mean() > 0.5:
        return "most rows have no time"
    times, reasons = seconds(table.time), []
    for rows in find_stations(table).rows(table).values():
        if (reason := why_no_grid(times[rows])) is None:
            return None
        reasons.append(reason)
    return reasons[0]


def why_no_grid(times: np.ndarray) -> str | None:
    """Why one record's times cannot be put on a grid, or None if they can."""
    if repeated_share(times) > MOST_REPEATS:
        return "times repeat, and no column tells the records apart (name one with by=)"
    if len(np.unique(times)) < FEWEST_TIMES:
        return f"there are fewer than {FEWEST_TIMES} different times in a record"
    if find_step(times) is None:
        return "the time stamps are too irregular for a grid"
    return None
