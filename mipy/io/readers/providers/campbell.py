"""Campbell Scientific's loggers: TOA5 tables, and the headerless arrays of older models."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: What a logger writes for a reading that is absent or beyond its range.
_CODES = (-7999, 7999, -6999, 6999, -99999)


def conventions(sheet: Sheet) -> Conventions | None:
    """A TOA5 file says so in its first cell. An array begins with its number and the time."""
    if any(re.match(r"\W*TO(A5|ACI1)\b", line) for line in sheet.preamble):
        return Conventions(
            "Campbell TOA5",
            time=sheet.names[:1] if sheet.units[0] == "TS" else [],
            words=("INF", "-INF", "+INF"),
            codes=_CODES,
            kinds={"RECORD": PASSTHROUGH},
        )
    first = ",".join(str(column[0]).strip() for column in sheet.columns[:4])
    if sheet.names[0] == "column_1" and re.fullmatch(r"\d{3},(19|20)\d\d,\d{1,3},\d{1,4}", first):
        return Conventions("Campbell array", codes=_CODES, kinds={"column_1": PASSTHROUGH})
    return None
