"""pandas objects from the variables and descriptions that the writer made."""

import base64
import contextlib
import json
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import import_extra
from mipy.io.store import scalars
from mipy.io.store.writer import Described


class Reader:
    """Rebuilds values from an open netCDF file."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def value(self, described: Any) -> Any:
        """The inverse of ``Writer.value``."""
        return scalars.from_json(described, self._other)

    def _other(self, tag: str, content: Any) -> Any:
        if tag == "series":
            series = self.frame(content[0])[0]
            series.name = self.value(content[1])
            return series
        if tag == "ndarray":
            return self.series(content[0]).to_numpy().reshape(content[1])
        return {"frame": self.frame, "index": self.index}[tag](content)

    def frame(self, described: Described) -> pd.DataFrame:
        """The inverse of ``Writer.frame``."""
        index = self.index(described["index"])
        columns = dict(enumerate(map(self.series, described["arrays"])))
        frame = pd.DataFrame(columns, pd.RangeIndex(len(index)))
        frame.index, frame.columns = index, self.index(described["columns"])
        frame.attrs = self.value(described["attrs"])
        return frame

    def index(self, described: Described) -> pd.Index:
        """The inverse of ``Writer.index``."""
        names = self.value(described["names"])
        if "range" in described:
            return pd.RangeIndex(*described["range"], name=names[0])
        parts = map(self.series, described["levels"])
        levels = [pd.Index(part, dtype=part.dtype, tupleize_cols=False) for part in parts]
        if described["multi"]:
            return pd.MultiIndex.from_arrays(levels, names=names)
        index = levels[0]
        index.name = names[0]
        if described.get("freq"):
            # A custom calendar's name does not carry its holidays; the stamps themselves are kept.
            with contextlib.suppress(ValueError):
                index.freq = described["freq"]
        return index

    def series(self, described: Described) -> pd.Series:
        """The inverse of ``Writer.array``, as a Series so that pandas infers no other dtype."""
        values = self._array(described)
        return pd.Series(values, dtype=values.dtype)

    def _array(self, described: Described) -> Any:
        match described["as"]:
            case "numbers":
                return self._file[described["variable"]][:].ravel().astype(described["dtype"])
            case "text":
                return self._file[described["variable"]][:].ravel().astype(object)
            case "json":
                texts = self._file[described["variable"]][:].ravel()
                items = np.fromiter((self.value(json.loads(text)) for text in texts), object)
                return items.astype(described.get("dtype", object))
            case "complex":
                real, imaginary = map(self._array, described["parts"])
                values = real.astype(np.result_type(real, np.complex64))
                values.imag = imaginary
                return values
            case "categorical":
                dtype = pd.CategoricalDtype(self.value(described["levels"]), described["ordered"])
                return pd.Categorical.from_codes(self._array(described["codes"]), dtype=dtype)
            case "zoned":
                utc = pd.DatetimeIndex(self._array(described["utc"]), tz="UTC")
                return utc.tz_convert(scalars.zone_from_json(described["zone"])).array
            case "period":
                dtype = pd.api.types.pandas_dtype(described["dtype"])
                return pd.arrays.PeriodArray(self._array(described["ordinals"]), dtype=dtype)
            case "interval":
                left, right = map(self._array, described["ends"])
                return pd.arrays.IntervalArray.from_arrays(left, right, described["closed"])
            case "sparse":
                dense = self._array(described["dense"])
                return pd.arrays.SparseArray(dense, fill_value=self.value(described["fill"]))
            case "nullable":
                items = self._array(described["values"]).astype(object)
                items[self._array(described["absent"])] = None
                return pd.array(items, dtype=_nullable_dtype(described["dtype"]))
        raise ValueError(f"unknown encoding {described['as']!r}")


def _nullable_dtype(kind: Described) -> Any:
    if "arrow" in kind:
        pyarrow = import_extra("pyarrow", "pyarrow", "A saved file with Arrow columns")
        schema = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(kind["arrow"])))
        return pd.ArrowDtype(schema.field(0).type)
    if "name" in kind:
        return pd.api.types.pandas_dtype(kind["name"])
    # The storage of text is a detail: a file opens with or without pyarrow, and on older pandas.
    missing = {"na_value": np.nan} if kind["nan"] else {}
    try:
        return pd.StringDtype(kind["string"], **missing)
    except ImportError:
        return pd.StringDtype("python", **missing)
    except TypeError:
        return object
