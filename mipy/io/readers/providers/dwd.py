"""Station records from the Climate Data Center of the Deutscher Wetterdienst."""

import re

import pandas as pd

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: The level of checking, which is no verdict on a value; other times; and codes for the weather.
_PASSED = re.compile(
    r"QN(_\w+)?|QUALITAETS_\w+|MESS_DATUM_\w+|eor|RSK?F|WRTR|V_N_I|WW|STRUKTUR_\w+"
)
_UNITS = {
    "m/s": "F FF FM FX FF_10 FX_10 FX_911",
    "degree": "D DD DD_10 DX_10",
    "degC": "TT TD TT_TU TT_10 TM5_10 TD_10 TMK TXK TNK TGK",
    "%": "RF_TU RF_10 UPM",
    "hPa": "P P0 PP_10 PM VPM",
    "mm": "R1 RS RSK RWS_10",
}


def conventions(sheet: Sheet) -> Conventions | None:
    """Every product begins with the station and the time."""
    if [name.upper() for name in sheet.names[:2]] != ["STATIONS_ID", "MESS_DATUM"]:
        return None
    units = {name: unit for unit, names in _UNITS.items() for name in names.split()}
    directions, sizes = _UNITS["degree"].split(), f"{_UNITS['m/s']} {_UNITS['mm']}".split()
    known = Conventions(
        "DWD",
        time=sheet.names[1:2],
        zone="UTC",
        codes=(-999,),
        own_codes=dict.fromkeys(directions, (990,)),
        units=dict(units.items()),
        kinds={name: PASSTHROUGH for name in sheet.names if _PASSED.fullmatch(name)},
    )
    known.kinds |= dict.fromkeys(directions, "degrees")
    known.descriptions |= dict.fromkeys(sizes[: len(_UNITS["m/s"].split())], "wind speed")
    known.descriptions |= dict.fromkeys(_UNITS["mm"].split(), "precipitation")
    first = str(sheet.columns[1][0]).strip()
    if first < "2000" and any(name.endswith("_10") for name in sheet.names):
        known.to_utc = _ten_minute_times
        known.notes.append("times before 2000 were converted to UTC from MEZ, as DWD documents")
    elif first < "2000" and len(first) > 8:
        known.notes.append("early hours may be in MEZ: see the station's Metadaten_Parameter file")
    return known


def _ten_minute_times(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times.where(times >= "2000-01-01", times - pd.Timedelta(hours=1))
