"""Reading data files, storing imputations, and writing them for other tools."""

from mipy.io.export import cell_summary, export_record, to_xarray
from mipy.io.export.filling import filled
from mipy.io.frames import as_frame
from mipy.io.readers import read
from mipy.io.store import load_record, save_record

__all__ = [
    "as_frame",
    "cell_summary",
    "export_record",
    "filled",
    "load_record",
    "read",
    "save_record",
    "to_xarray",
]
