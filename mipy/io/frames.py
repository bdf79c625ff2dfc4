"""From the objects that calls accept as data to a DataFrame."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError
from mipy.io.readers import read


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
