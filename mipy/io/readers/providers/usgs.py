"""The tab-separated RDB files of the US Geological Survey's water data."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: These stand in place of a value: ice, a faulty instrument, a gauge out of season, and so on.
_ABSENT = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Mnt", "Bkw", "Fld", "Pr", "Dry", "Zfl", "ZFl", "Tst")
#: Approved, provisional, revised, and beyond a threshold; then estimated and interpolated.
_QUALIFIERS = {
    **dict.fromkeys(("A", "P", "R", "h", "l", "H", "L", "<", ">", "&"), "good"),
    **dict.fromkeys(("e", "E", "~"), "unchecked"),
    **dict.fromkeys((*_ABSENT, "***", "X"), "bad"),
}


def conventions(sheet: Sheet) -> Conventions | None:
    """The first columns are the agency and the site, and each series has one of qualifiers."""
    if sheet.names[:2] != ["agency_cd", "site_no"]:
        return None
    known = Conventions(
        "USGS RDB", words=_ABSENT, codes=(-999999,), kinds={"agency_cd": PASSTHROUGH}
    )
    for name in sheet.names:
        if re.fullmatch(r"\d+_\d{5}(_\d{5})?_cd", name):
            known.flags[name] = ([name.removesuffix("_cd")], _verdict)
    for line in sheet.preamble:
        if series := re.match(r"#\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?(\D.*)", line):
            name, text = "_".join(filter(None, series.groups()[:3])), series[4].strip(" \t,;")
            known.descriptions[name] = text
            unit = re.sub(r" \(.*\)$", "", text).rpartition(", ")[2]
            known.units[name] = "degree" if "clockwise" in text else unit
    return known


def _verdict(flag: str) -> str | None:
    """The worst of the qualifiers in a cell such as "P:e"."""
    said = {_QUALIFIERS.get(code) for code in re.split(r"[:, ]+", flag)}
    return next(verdict for verdict in ("bad", None, "unchecked", "good") if verdict in said)
