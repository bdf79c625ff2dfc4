"""Daily and hourly station records of Met Éireann."""

from itertools import pairwise

from mipy.io.readers.tables.columns import distinct_names
from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet


def conventions(sheet: Sheet) -> Conventions | None:
    """Each "ind" comes before its quantity, and says how that was observed or estimated."""
    if sheet.names[0] != "date" or sheet.names.count("ind") < 2:
        return None
    names = distinct_names(sheet)
    known = Conventions("Met Éireann", zone="UTC")
    for indicator, name in pairwise(names):
        if indicator.startswith("ind") or indicator == f"i{name}":
            # Its meaning differs by quantity, and is not in the file; 0 is always a plain reading.
            known.flags[indicator] = ([name], {"0": "good"}.get)
    return known
