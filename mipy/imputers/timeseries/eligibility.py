"""Whether a table's rows form a time series, and what keeps them from a time grid."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.errors import DataError
from mipy.table import Table
from mipy.table.names import words
from mipy.table.stations import MOST_REPEATS, find_stations, repeated_share
from mipy.table.times import find_step, seconds, time_level

#: A record needs this many different times.
FEWEST_TIMES = 12
#: The work for each slot grows with the fourth power of the columns in a record.
MOST_COLUMNS = 150
_MOST_ROWS = 50_000
_IRREGULAR = "the time stamps are too irregular for a grid"
_TIME = re.compile(r"\b(time|date|datetime|timestamp|day|datum|zeit|fecha)\b")
#: With fewer pairs of neighbours than this, dependence could not be told from its absence.
_FEWEST_PAIRS = 40
#: Autocorrelation counts from this size on, and is found by chance in this share of tables.
_LEAST_CORRELATION, _FALSE_ALARMS = 0.1, 0.01


def with_found_time(table: Table, groups: Iterable[Ints] | None, asked: bool) -> Table | None:
    """The table timed by a column that makes its rows a series, or None if no column does."""
    found = []
    for name, cells in table.aside.items():
        named, dated = bool(_TIME.search(words(name))), time_level(pd.Index(cells[:1])) is not None
        if dated or (named and cells.dtype.kind == "O"):
            try:
                timed = table.timed_by(name)
            except DataError:
                continue
            reason = why_no_series(timed, groups)
            if reason in (None, _IRREGULAR) and (
                asked or is_serial(timed, groups, doubt=not reason)
            ):
                found.append((reason is not None, not named, timed))
    return min(found, key=lambda each: each[:2])[2] if found else None


def is_serial(table: Table, groups: Iterable[Ints] | None, *, doubt: bool = True) -> bool:
    """Whether any column resembles itself one row earlier; ``doubt`` if too few rows can tell."""
    from scipy.special import ndtri

    products, counts = np.zeros((2, 2 * len(table.columns)))
    for part in [table] if groups is None else map(table.take, groups):
        assert part.time is not None
        for rows in find_stations(part).rows(part).values():
            rows = rows[np.argsort(part.time[rows], kind="stable")][:_MOST_ROWS]
            for place, column in enumerate(part.columns):
                cells = part.values[rows, place]
                cells = cells[~np.isnan(cells)]
                forms = (np.cos(cells), np.sin(cells)) if column.period else (cells,)
                for at, form in enumerate(forms, 2 * place):
                    ranks = pd.Series(form).rank().to_numpy() - (len(form) + 1) / 2
                    if ranks.any():
                        # Under independence, the autocorrelation's mean is −1/n.
                        products[at] += len(ranks) * (ranks[1:] @ ranks[:-1]) / (ranks @ ranks) + 1
                        counts[at] += len(ranks)
    if counts.max(initial=0) < _FEWEST_PAIRS:
        return doubt
    sizes = counts[counts > 0]
    chance = -ndtri(_FALSE_ALARMS / 2 / len(sizes)) / np.sqrt(sizes)
    return bool(
        (np.abs(products[counts > 0]) / sizes > np.maximum(chance, _LEAST_CORRELATION)).any()
    )


def why_no_series(table: Table, groups: Iterable[Ints] | None = None) -> str | None:
    """Why no record in any group can be modelled in time, or None if one can."""
    reason = None
    for part in [table] if groups is None else map(table.take, groups):
        if (reason := _why_no_record(part)) is None:
            break
    return reason


def _why_no_record(table: Table) -> str | None:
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
        return _IRREGULAR
    return None
