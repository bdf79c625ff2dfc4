"""Reading data files, and storing imputations."""

from mipy.io.export import to_xarray
from mipy.io.read import as_frame, read
from mipy.io.store import load_record, save_record

__all__ = ["as_frame", "load_record", "read", "save_record", "to_xarray"]
