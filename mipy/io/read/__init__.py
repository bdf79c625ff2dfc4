"""From a file or an in-memory object to a DataFrame that knows its kinds and units."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError, FileError, unknown
from mipy.io.files import NETCDF_SIGNATURES, existing_file
from mipy.io.read.cf import read_dataset


def read(source: Any, *, variables: Sequence[str] | None = None) -> pd.DataFrame:
    """Read a single-station CF netCDF file, a CSV file or an ``xarray.Dataset``."""
    frame = read_dataset(source) if hasattr(source, "data_vars") else _read_file(source)
    for name in variables or ():
        if name not in frame.columns:
            raise unknown("variable", name, frame.columns)
    return frame if variables is None else frame[list(variables)]


def _read_file(source: str | PathLike[str]) -> pd.DataFrame:
    path = existing_file(source)
    with path.open("rb") as file:
        netcdf = file.read(4) in NETCDF_SIGNATURES
    try:
        if netcdf:
            import xarray

            with xarray.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset:
                return read_dataset(dataset)
        frame = pd.read_csv(path)
    except (OSError, UnicodeError, pd.errors.ParserError) as error:
        raise FileError(f"Cannot read {path} as netCDF or CSV: {error}") from error
    frame.attrs = {"kinds": {}, "units": {}}
    return frame


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame from what :func:`mipy.impute` accepts."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if hasattr(data, "data_vars"):
        return read(data)
    if isinstance(data, str | PathLike):
        raise DataError(f"Expected data and got a path. Pass mipy.read({str(data)!r}).")
    if not isinstance(data, np.ndarray | list) or np.ndim(data) != 2:
        raise DataError(
            "Expected a DataFrame, a 2-D array or an xarray.Dataset; got "
            f"{type(data).__name__} with shape {np.shape(data)}."
        )
    return pd.DataFrame(data)
