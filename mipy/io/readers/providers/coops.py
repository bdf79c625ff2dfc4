"""Water levels from NOAA's Center for Operational Oceanographic Products and Services."""

from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.table.kinds import PASSTHROUGH


def conventions(sheet: Sheet) -> Conventions | None:
    """Monthly means have a column for each tidal datum, and a code for those that are inferred."""
    stems = {name.split(" (")[0] for name in sheet.names}
    if not {"MHHW", "MSL", "MLLW"} <= stems:
        return None
    return Conventions("NOAA CO-OPS", kinds=dict.fromkeys(("Inf", "Inferred"), PASSTHROUGH))
