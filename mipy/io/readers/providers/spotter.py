"""Downloads from the dashboard of Sofar's Spotter buoys."""

import re

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH

_SETTINGS = re.compile(r"Partition\d+ (Start|End) Frequency.*|Processing Source")


def conventions(sheet: Sheet) -> Conventions | None:
    """Waves, spectra and positions come in rows of their own, which may share a time."""
    if not {"Epoch Time", "Significant Wave Height (m)", "Peak Period (s)"} <= set(sheet.names):
        return None
    settings = filter(_SETTINGS.fullmatch, sheet.names)
    return Conventions("Spotter", time=["Epoch Time"], kinds=dict.fromkeys(settings, PASSTHROUGH))
