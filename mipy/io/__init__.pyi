from .export import (
    cell_summary as cell_summary,
    export_record as export_record,
    to_xarray as to_xarray,
)
from .export.filling import filled as filled
from .frames import as_frame as as_frame
from .readers import read as read
from .store import load_record as load_record, save_record as save_record
