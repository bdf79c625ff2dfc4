"""Completed data sets in the forms that other tools read."""

from typing import TYPE_CHECKING

import pandas as pd

from mipy.table import Record

if TYPE_CHECKING:
    import xarray


def to_xarray(record: Record) -> "xarray.Dataset":
    """The completed data sets along an ``imputation`` dimension."""
    import xarray

    sets = [frame.to_xarray() for frame in record]
    return xarray.concat(sets, pd.RangeIndex(record.m, name="imputation"))
