"""pandas objects into netCDF variables, each with a JSON description that rebuilds it."""

import base64
import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError
from mipy.io.store import scalars

Described = dict[str, Any]

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNWRITABLE_TEXT = re.compile("[\x00\ud800-\udfff]")


class Writer:
    """Adds variables to an open netCDF file, under names that are legal and distinct."""

    def __init__(self, file: Any, reserved: Iterable[str]) -> None:
        self._file = file
        self._taken = set(reserved)

    def _claim(self, wish: str) -> str:
        base = re.sub(r"[^0-9A-Za-z_]+", "_", wish).strip("_")[:100]
        base = name = base if base[:1].isalpha() else f"column_{base}"
        copies = 1
        while name in self._taken:
            copies += 1
            name = f"{base}_{copies}"
        self._taken.add(name)
        return name

    def dimension(self, wish: str, size: int) -> str:
        """Add a dimension, and return the name that it got."""
        return str(self._file.createDimension(self._claim(wish), size).name)

    def imputations(self, m: int) -> str:
        """The one dimension that all imputed cells share."""
        if "imputation" not in self._file.dimensions:
            self._file.createDimension("imputation", m)
        return "imputation"

    def value(self, value: Any, name: str, *, lenient: bool = False) -> Any:
        """Describe any value. If ``lenient``, one that cannot be rebuilt is kept as its text."""

        def other(item: Any) -> Described:
            if isinstance(item, pd.DataFrame):
                return {"frame": self.frame(item, f"{name}_", f"{name}_row")}
            if isinstance(item, pd.Series):
                frame = self.frame(item.to_frame(0), f"{name}_", f"{name}_row")
                return {"series": [frame, self.value(item.name, name)]}
            if isinstance(item, pd.Index):
                return {"index": self.index(item, name, self.dimension(f"{name}_row", len(item)))}
            if isinstance(item, np.ndarray):
                flat = item.ravel().astype(object) if item.dtype.kind in "US" else item.ravel()
                array = self.array(flat, name, (self.dimension(f"{name}_item", item.size),))
                return {"ndarray": [array, list(item.shape)]}
            if lenient:
                return {"unsaved": [repr(item)]}
            raise DataError(
                f"Cannot save {name!r}: it holds {item!r}, a {type(item).__name__}, which has no "
                "form outside Python. Convert it to text or numbers before imputing."
            )

        return scalars.to_json(value, other)

    def frame(self, frame: pd.DataFrame, prefix: str, row: str) -> Described:
        """Write a DataFrame along a new dimension, with ``prefix`` before its variables' names."""
        row = self.dimension(row, len(frame))
        units, arrays = frame.attrs.get("units", {}), []
        for name, column in frame.items():
            arrays.append(self.array(column.array, f"{prefix}{name}", (row,)))
            if column.dtype.kind in "fiu" and "variable" in arrays[-1] and units.get(name):
                self._file[arrays[-1]["variable"]].units = str(units[name])
        labels = self.dimension(f"{prefix}column", frame.shape[1])
        return {
            "arrays": arrays,
            "index": self.index(frame.index, f"{prefix}{frame.index.name or 'index'}", row),
            "columns": self.index(frame.columns, f"{prefix}column_name", labels),
            "attrs": self.value(frame.attrs, "attrs", lenient=True),
        }

    def index(self, index: pd.Index, name: str, dimension: str) -> Described:
        """Write an index along an existing dimension."""
        described = {"names": self.value(list(index.names), name)}
        if isinstance(index, pd.RangeIndex):
            return {**described, "range": [index.start, index.stop, index.step]}
        levels = [index.get_level_values(level).array for level in range(index.nlevels)]
        described["levels"] = [self.array(level, name, (dimension,)) for level in levels]
        described["multi"] = isinstance(index, pd.MultiIndex)
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            described["freq"] = index.freqstr
        return described

    def array(self, values: Any, name: str, dimensions: tuple[str, ...]) -> Described:
        """Write a flat numpy or pandas array of any dtype, shaped to ``dimensions``."""
        if type(values) is pd.arrays.NumpyExtensionArray:
            values = values.to_numpy()
        dtype = values.dtype

        def part(inner: Any, suffix: str = "") -> Described:
            return self.array(inner, name + suffix, dimensions)

        if isinstance(dtype, pd.CategoricalDtype):
            levels = self.value(dtype.categories, f"{name}_levels")
            codes = part(values.codes)
            return {"as": "categorical", "codes": codes, "levels": levels, "ordered": dtype.ordered}
        if isinstance(dtype, pd.DatetimeTZDtype):
            zone = scalars.zone_to_json(dtype.tz)
            return {"as": "zoned", "utc": part(values.tz_convert(None)), "zone": zone}
        if isinstance(dtype, pd.PeriodDtype):
            return {"as": "period", "ordinals": part(values.asi8), "dtype": str(dtype)}
        if isinstance(dtype, pd.IntervalDtype):
            ends = [part(values.left.array, "_left"), part(values.right.array, "_right")]
            return {"as": "interval", "ends": ends, "closed": values.closed}
        if isinstance(dtype, pd.SparseDtype):
            fill = self.value(dtype.fill_value, name)
            return {"as": "sparse", "dense": part(np.asarray(values, dtype.subtype)), "fill": fill}
        if not isinstance(dtype, np.dtype):
            return self._nullable(values, name, dimensions)
        values = np.asarray(values)
        if dtype.kind == "O":
            return self._objects(values, name, dimensions)
        if dtype.kind == "c":
            return {"as": "complex", "parts": [part(values.real), part(values.imag, "_imaginary")]}
        return self._numbers(values, name, dimensions)

    def _variable(self, values: np.ndarray, name: str, dimensions: tuple[str, ...]) -> Any:
        # Text has no checksum, and netCDF treats a dimension of size 0 as unlimited.
        packed = values.dtype != object and values.size > 0
        variable = self._file.createVariable(
            self._claim(name),
            str if values.dtype == object else values.dtype,
            dimensions,
            fill_value=None if values.dtype == object else False,
            fletcher32=packed,
            compression="zlib" if packed else None,
            complevel=1,
        )
        if values.size:
            variable[:] = values.reshape(variable.shape)
        return variable

    def _numbers(self, values: np.ndarray, name: str, dimensions: tuple[str, ...]) -> Described:
        kind, size = values.dtype.kind, values.dtype.itemsize
        if size > 8:
            return {**self._objects(list(values), name, dimensions), "dtype": values.dtype.str}
        stored = {"b": "i1", "M": "i8", "m": "i8", "f": f"f{max(size, 4)}"}.get(
            kind, f"{kind}{size}"
        )
        variable = self._variable(values.astype(stored), name, dimensions)
        if kind in "Mm":
            unit = _UNITS.get(np.datetime_data(values.dtype)[0], "days")
            variable.units = f"{unit} since 1970-01-01" if kind == "M" else unit
        if kind == "M":
            variable.calendar = "proleptic_gregorian"
        return {"as": "numbers", "variable": variable.name, "dtype": values.dtype.str}

    def _objects(self, values: Any, name: str, dimensions: tuple[str, ...]) -> Described:
        plain = all(type(item) is str and not _UNWRITABLE_TEXT.search(item) for item in values)
        texts = values if plain else [json.dumps(self.value(item, name)) for item in values]
        variable = self._variable(np.array(texts, object), name, dimensions)
        return {"as": "text" if plain else "json", "variable": variable.name}

    def _nullable(self, values: Any, name: str, dimensions: tuple[str, ...]) -> Described:
        """Masked, string and Arrow arrays: the values that are present, and where they are not."""
        dtype, absent = values.dtype, np.asarray(pd.isna(values))
        if isinstance(dtype, pd.StringDtype):
            kind = {"string": dtype.storage, "nan": dtype.na_value is not pd.NA}
        elif isinstance(dtype, pd.ArrowDtype):
            import pyarrow

            schema = pyarrow.schema([("value", dtype.pyarrow_dtype)]).serialize()
            kind = {"arrow": base64.b64encode(schema.to_pybytes()).decode()}
        else:
            kind = {"name": str(dtype)}
        if dtype.kind in "fiub":
            blank = np.nan if dtype.kind == "f" else dtype.numpy_dtype.type(0).item()
            filled = values.to_numpy(dtype.numpy_dtype, na_value=blank)
        else:
            items = [None if gap else item for item, gap in zip(values, absent, strict=True)]
            filled = np.fromiter(items, object, len(items))
            filled[absent] = ""
        return {
            "as": "nullable",
            "values": self.array(filled, name, dimensions),
            "absent": self.array(absent, f"{name}_absent", dimensions),
            "dtype": kind,
        }
