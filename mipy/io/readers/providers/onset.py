"""Exports of Onset's HOBO loggers."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

_EVENTS = re.compile(
    r"(?i)coupler (at|de)tached|host connect|stopped|started|end of file|(bad|good) battery|"
    r"button (up|down)|power (warn|reset)|new interval|water detect|line power"
)


def conventions(sheet: Sheet) -> Conventions | None:
    """The rows are numbered under "#", and the logger's events have columns of their own."""
    numbered = sheet.names[0] == "#" and re.match(r"Date[ -]?Time|Date$", "".join(sheet.names[1:2]))
    if not numbered:
        return None
    passed = ["#", *filter(_EVENTS.match, sheet.names)]
    return Conventions(
        "Onset HOBO", codes=(-888.88, -888.9), kinds=dict.fromkeys(passed, PASSTHROUGH)
    )
