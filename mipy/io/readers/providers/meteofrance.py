"""The basic climatological records of Météo-France."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.io.readers.tables.times.zones import LOCAL
from mipy.table.kinds import PASSTHROUGH

#: Protected, validated, doubtful, and past the first checks only.
_QUALITY = {"0": "good", "1": "good", "2": "suspect", "9": "unchecked"}
_DIRECTION = re.compile(r"DD2?|DX[IY](2|3S)?")
_SPEED = re.compile(r"FF2?M?|FX[IY](2|3S)?")
#: The hour of an extreme, and the station's name and height.
_PASSED = re.compile(r"H(T[NX]|X[IY]|U[NX]|FXI)(2|3S)?|NOM_USUEL|ALTI")


def conventions(sheet: Sheet) -> Conventions | None:
    """A station's number comes first, and each quantity is followed by Q and its name."""
    names = sheet.names
    stamps = [name for name in names if name.startswith("AAAAMM")]
    if names[0] != "NUM_POSTE" or not stamps:
        return None
    # Overseas departments, whose numbers begin with 97 or 98, keep their own time.
    overseas = str(sheet.columns[0][0]).strip().zfill(8)[:2] in ("97", "98")
    known = Conventions("Météo-France", time=stamps[:1], zone=LOCAL if overseas else "UTC")
    known.flags = {f"Q{name}": ([name], _QUALITY.get) for name in names}
    known.kinds |= {name: "degrees" for name in names if _DIRECTION.fullmatch(name)}
    known.kinds |= {name: PASSTHROUGH for name in names if _PASSED.fullmatch(name)}
    known.descriptions |= {name: "wind speed" for name in names if _SPEED.fullmatch(name)}
    known.descriptions |= dict.fromkeys(("RR", "RR1"), "precipitation")
    return known
