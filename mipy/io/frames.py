"""From the objects that calls accept as data to a DataFrame."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError, import_extra


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame from what [`mipy.impute`][] accepts."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if hasattr(data, "data_vars"):
        from mipy.io.readers import read

        return read(data)
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # a lazy table
        data = data.collect()
    if hasattr(data, "__arrow_c_stream__"):
        return _from_arrow(data)
    if isinstance(data, str | PathLike):
        raise DataError(f"Expected data and got a path. Pass mipy.read({str(data)!r}).")
    if not isinstance(data, np.ndarray | list) or np.ndim(data) != 2:
        raise DataError(
            "Expected a pandas, Polars or Arrow table, a 2-D array or an xarray.Dataset; got "
            f"{type(data).__name__} with shape {np.shape(data)}."
        )
    return pd.DataFrame(data)


def _from_arrow(data: Any) -> pd.DataFrame:
    """Any table that offers Arrow's stream. Whole numbers and truth values with gaps stay so."""
    arrow = import_extra("pyarrow", "pyarrow", "A Polars or Arrow table")
    table = arrow.table(
        data.to_frame() if hasattr(data, "dtype") and hasattr(data, "to_frame") else data
    )
    for place, field in enumerate(table.schema):
        if (plain := _plain_type(arrow, field.type)) != field.type:
            table = table.set_column(place, field.name, _cast(arrow, table.column(place), plain))
    frame = table.to_pandas(date_as_object=False)
    for field, column in zip(table.schema, table.columns, strict=True):
        whole = arrow.types.is_integer(field.type) or arrow.types.is_boolean(field.type)
        if whole and column.null_count and table.column_names.count(field.name) == 1:
            exact = column.to_pandas(types_mapper=pd.ArrowDtype)
            frame[field.name] = exact.convert_dtypes(dtype_backend="numpy_nullable").array
    # Older releases of Polars do not tell Arrow that an Enum is ordered.
    for name, dtype in data.collect_schema().items() if hasattr(data, "collect_schema") else ():
        if type(dtype).__name__ == "Enum":
            frame[name] = frame[name].cat.as_ordered()
    return frame


def _plain_type(arrow: Any, given: Any) -> Any:
    """The type in which pandas can take a column."""
    if arrow.types.is_string_view(given):
        return arrow.large_string()
    if arrow.types.is_decimal(given) or arrow.types.is_null(given):
        return arrow.float64()
    if arrow.types.is_dictionary(given):
        return arrow.dictionary(arrow.int32(), _plain_type(arrow, given.value_type), given.ordered)
    return given


def _cast(arrow: Any, column: Any, plain: Any) -> Any:
    if not arrow.types.is_dictionary(plain):
        return column.cast(plain)
    chunks = [
        arrow.DictionaryArray.from_arrays(
            chunk.indices.cast(plain.index_type),
            chunk.dictionary.cast(plain.value_type),
            ordered=plain.ordered,
        )
        for chunk in column.chunks
    ]
    return arrow.chunked_array(chunks, plain)
