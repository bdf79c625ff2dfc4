"""Records of NOAA's Center for Operational Oceanographic Products and Services."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: A limit of flatness, change or size was passed, or the value is inferred. A storm passes limits
#: too, so such a value is only unchecked.
_TESTS = re.compile(r"[FRLTXNI]")
_PASSED = re.compile(r"Inf|Inferred|O|O or I.*|Sigma")


def conventions(sheet: Sheet) -> Conventions | None:
    """Monthly means have a column for each tidal datum, and readings a letter for each test."""
    names = sheet.names
    monthly = {"MHHW", "MSL", "MLLW"} <= {name.split(" (")[0] for name in names}
    tests = list(filter(_TESTS.fullmatch, names))
    if not (monthly or (names[0] == "Date Time" and "R" in tests and len(tests) > 1)):
        return None
    known = Conventions(
        "NOAA CO-OPS", kinds={name: PASSTHROUGH for name in names if _PASSED.fullmatch(name)}
    )
    known.flags = {name: ([names[1]], {"0": "good", "1": "unchecked"}.get) for name in tests}
    known.flags["Quality"] = ([names[1]], {"p": "unchecked", "v": "good"}.get)
    return known
