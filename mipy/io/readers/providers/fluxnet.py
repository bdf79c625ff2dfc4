"""Flux towers in the layout of FLUXNET, AmeriFlux and ICOS."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.io.readers.tables.times.zones import LOCAL
from mipy.table.kinds import PASSTHROUGH

_VARIABLE = re.compile(r"(TA|SW_IN|NEE|LE|H|FC|USTAR|VPD|NETRAD|WS)(_[A-Z0-9_]+)?")
_UNITS = {
    r"T[AS]": "degC",
    r"[SL]W_(IN|OUT)|NETRAD|LE|H|G": "W m-2",
    r"WS|USTAR": "m s-1",
    r"WD": "degree",
    r"VPD": "hPa",
    r"PA": "kPa",
    r"P": "mm",
    r"RH|SWC": "%",
}


def conventions(sheet: Sheet) -> Conventions | None:
    """The first column is a stamp of digits, and the variables have the networks' names."""
    names = sheet.names
    if names[0] not in ("TIMESTAMP", "TIMESTAMP_START") or not str(sheet.columns[0][0]).isdigit():
        return None
    if sum(bool(_VARIABLE.fullmatch(name)) for name in names) < 2:
        return None
    known = Conventions("FLUXNET", zone=LOCAL, codes=(-9999,), kinds={"TIMESTAMP_END": PASSTHROUGH})
    stamps = [str(cell) for cell in sheet.columns[0][:1]]
    known.time = names[:1] if len(stamps[0]) > 4 else []
    scale = _filling if len(stamps[0]) > 8 else _share_measured
    for name in names:
        if name.endswith("_QC"):
            known.flags[name] = ([name.removesuffix("_QC")], scale)
        elif re.search(r"SSITC_TEST|^NIGHT$", name):
            known.flags[name] = ([re.sub(r"_SSITC_TEST|^NIGHT$", "", name)], _TESTS.get)
        for pattern, unit in _UNITS.items():
            if re.fullmatch(rf"({pattern})(_(F|PI|MDS|ERA|CORR|POT|\d+))*", name):
                known.units[name] = unit
                known.descriptions |= {name: "precipitation"} if pattern == "P" else {}
    if any(name.endswith("_QC") for name in names):
        known.notes.append(
            "the provider has filled some gaps; qc='strict' (--qc strict) opens them"
        )
    return known


#: The tests of steady state and turbulence.
_TESTS = {"0": "good", "1": "good", "2": "bad", "-9999": "unchecked"}


def _filling(flag: str) -> str:
    """In half-hourly files, 0 is a measurement and the rest are grades of gap filling."""
    return "good" if flag == "0" else "unchecked"


def _share_measured(flag: str) -> str:
    """In daily and longer means, the share of the half-hours that are measured or well filled."""
    return "good" if flag == "1" else "unchecked"
