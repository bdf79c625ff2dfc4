"""Hourly and daily station records of the Royal Netherlands Meteorological Institute."""

from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: Codes for the weather and its observer, and the hours in which a day's extremes fell.
_PASSED = "WW IX FHXH FHNH FXXH TNH TXH T10NH RHXH PXH PNH VVNH VVXH UXH UNH"


def conventions(sheet: Sheet) -> Conventions | None:
    """The header is "STN,YYYYMMDD", and hours run from 1 to 24 in UT."""
    if sheet.names[:2] != ["STN", "YYYYMMDD"]:
        return None
    hours = [name for name in sheet.names[2:3] if name in ("HH", "H")]
    # The legend has each description in Dutch and then in English.
    legend = preamble.legend(sheet.preamble, sheet.names)
    english = {name: text.rpartition(" / ")[2] for name, (text, _) in legend.items()}
    known = Conventions(
        "KNMI",
        time=["YYYYMMDD", *hours],
        zone="UTC",
        own_codes={"DD": (0, 990), "DDVEC": (0, 990)},  # calm, and variable
        traces=dict.fromkeys(("RH", "RHX", "SQ"), -1),
        kinds=dict.fromkeys(_PASSED.split(), PASSTHROUGH),
    )
    known.kinds |= {"DD": "degrees", "DDVEC": "degrees"}
    for name, text in english.items():
        known.descriptions[name] = text
        known.units[name] = preamble.legend([f"{name} = {text}"], [name])[name][1]
    return known
