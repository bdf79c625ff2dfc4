"""Airport reports from the Iowa Environmental Mesonet's archive."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

_PASSED = re.compile(r"metar|wxcodes|peak_wind_time|elevation")


def conventions(sheet: Sheet) -> Conventions | None:
    """The first columns are the station and the time. M is missing, and T a trace."""
    if sheet.names[:2] != ["station", "valid"]:
        return None
    return Conventions(
        "IEM",
        time=["valid"],
        words=("M",),
        trace_words=("T",),
        kinds={name: PASSTHROUGH for name in sheet.names if _PASSED.fullmatch(name)},
        descriptions={"sknt": "wind speed", "p01i": "precipitation", "vsby": "visibility"},
    )
