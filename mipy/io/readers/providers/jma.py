"""Downloads of past observations from the Japan Meteorological Agency."""

from itertools import pairwise

from mipy.io.readers.tables.columns import distinct_names
from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

#: Normal; from a few readings too few; from far too few; doubtful; missing; not observed.
_QUALITY = {"8": "good", "5": "unchecked", "4": "suspect", "2": "suspect", "1": "bad", "0": "bad"}


def conventions(sheet: Sheet) -> Conventions | None:
    """Each quantity is followed by its quality, and by a number that changes with the site."""
    if not any("ダウンロードした時刻" in line for line in sheet.preamble):
        return None
    names = distinct_names(sheet)
    known = Conventions("JMA", zone="JST")
    known.kinds = {name: PASSTHROUGH for name in names if "均質番号" in name or "現象なし" in name}
    measured = [name for name in names if name not in known.kinds]
    known.flags = {
        flag: ([name], _QUALITY.get) for name, flag in pairwise(measured) if "品質情報" in flag
    }
    return known
