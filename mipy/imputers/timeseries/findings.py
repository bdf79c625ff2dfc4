"""What the log says of a record: its faults, its cycles, and where it has too little to go on."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.models.timeseries.cycles import frequencies
from mipy.models.timeseries.cycles.climatology import Climatology
from mipy.models.timeseries.grid import DAY, YEAR
from mipy.table import Log

#: A column has too little to go on if its long gaps last this many times as long as the rest.
_OUTWEIGHED = 3
_CYCLES = {
    frequencies.YEARLY: "a yearly cycle",
    frequencies.WEEKLY: "a weekly cycle",
    frequencies.DAILY: "a daily cycle",
    frequencies.SEASONAL_DAILY: "a daily cycle that changes with the season",
}


def place_of(station: Hashable) -> str:
    """Where something was found, to follow a verb."""
    return "" if station is None else f" at {station!r}"


def log_faults(log: Log, name: Hashable, where: str, what: str, times: Floats, slots: Ints) -> None:
    """Warn of faulty readings."""
    first = pd.Timestamp(round(times[slots[0]]), unit="s").isoformat()
    log.repair(
        "spikes",
        f"has {what}{where} ({len(slots)}, the first at {first}), which stay in the data but were "
        "not learnt from; if they are faults, make them missing",
        name,
    )


def log_cycles(log: Log, name: Hashable, where: str, climatology: Climatology | None) -> None:
    """Note the cycles and the trend of a column."""
    counts = Counter(climatology.location.families if climatology else ())
    if counts[frequencies.SEASONAL_DAILY]:
        del counts[frequencies.DAILY]
    found = [text for family, text in _CYCLES.items() if counts[family]]
    if tides := counts[frequencies.TIDAL]:
        found.append(f"a tide with {tides} lunar and shallow-water constituents")
    if climatology and climatology.trend:
        found.append("a trend")
    if found:
        log.note("cycles", f"has{where} {', '.join(found)}", name)


def log_scarcity(log: Log, name: Hashable, where: str, seen: Floats, drawn: Floats) -> None:
    """Warn if a column is drawn, at the times ``drawn``, far beyond the times it was ``seen``."""
    every = np.r_[seen, drawn]
    if not len(drawn) or not len(seen) or not np.ptp(every):
        return
    # In spans that are long beside the column's own rate, so that a slow sensor counts as working.
    span = max(np.ptp(every) / 200, 4 * np.median(np.diff(np.sort(seen))) if len(seen) > 1 else 0)
    span = float(span)
    known, wanted = (np.unique(each // span) for each in (seen, every))
    months = [np.unique(each % YEAR // (YEAR / 12)) for each in (seen, every)]
    if len(wanted) - len(known) > _OUTWEIGHED * len(known):
        how = f"in only {_lasting(len(known) * span)} of {_lasting(len(wanted) * span)}"
    elif len(months[1]) - len(months[0]) >= 5:
        how = f"in only {len(months[0])} months of the year"
    else:
        return
    log.repair(
        "scarce",
        f"was observed{where} {how}, so most of its fill is extrapolated; leave the long gaps open "
        f"with max_gap= or where={{{name!r}: False}}, or add a record that covers them with "
        "auxiliary=",
        name,
    )


def _lasting(seconds: float) -> str:
    for unit, length in (("years", YEAR), ("days", DAY), ("hours", 3600)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
