"""The completed data sets as a CF dataset."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.io.export.summary import index_columns
from mipy.io.export.udunits import udunits
from mipy.table import LEVEL_KINDS, Record
from mipy.table.kinds import as_floats, holds_numbers

if TYPE_CHECKING:
    import xarray

_IMPUTATION = "imputation"
_STATUS = {
    "flag_values": np.array([0, 1, 2], np.int8),
    "flag_meanings": "observed imputed missing",
}
_POSITION = {"latitude": "degrees_north", "longitude": "degrees_east"}


@dataclass(frozen=True, eq=False)
class _Shape:
    """The dimensions that stand for the rows, and each row's place among them when flattened."""

    sizes: dict[str, int]
    coords: dict[str, Any]
    places: Ints | None = None

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Lay the last axis out over the dimensions."""
        if self.places is not None:
            laid = np.empty((*values.shape[:-1], len(self.places)), values.dtype)
            laid[..., self.places] = values
            values = laid
        return values.reshape(*values.shape[:-1], *self.sizes.values())


def to_xarray(record: Record) -> "xarray.Dataset":
    """The completed data sets along an ``imputation`` dimension, by the CF conventions.

    Each imputed variable names, in ``ancillary_variables``, a flag that marks its imputed values.
    Rows run along ``time``; along ``station`` and ``time`` if all stations share their times; and
    otherwise along ``row``, with the index and the station as coordinates.
    """
    import xarray

    record.check_same_rows("A dataset")
    data, shape = record.data, _shape(record.data)
    dims, variables = tuple(shape.sizes), dict[Hashable, Any]()
    taken = {_IMPUTATION, *dims, *shape.coords}
    names = {
        position: _claim(name, taken)
        for position, name in enumerate(data.columns)
        if name != "station" or "station" not in shape.coords
    }
    for position, name in names.items():
        column, cells = data.iloc[:, position], record.cells.get(position)
        kind = record.kinds[data.columns[position]]
        attrs = _attributes(data, data.columns[position], name, kind)
        drawn = [] if cells is None else [pd.Series(cells.values)]
        both = pd.concat([column.reset_index(drop=True), *drawn], ignore_index=True)
        plain = _plain(both, kind, attrs)
        values = np.tile(plain[: len(data)], (record.m, 1))
        if cells is not None:
            values[:, cells.rows] = plain[len(data) :].reshape(record.m, -1)
        if cells is None and kind == "passthrough":
            variables[name] = (dims, shape.spread(values[0]), attrs)
            continue
        flag = attrs["ancillary_variables"] = _claim(f"{name}_imputed", taken)
        status = 2 * column.isna().to_numpy(np.int8)
        if cells is not None:
            status[cells.rows] = 1
        described = {"standard_name": "status_flag", "long_name": f"origin of {name}", **_STATUS}
        variables[name] = ((_IMPUTATION, *dims), shape.spread(values), attrs)
        variables[flag] = (dims, shape.spread(status), described)
    numbers = np.arange(1, record.m + 1, dtype=np.int32)
    realization = {
        "standard_name": "realization",
        "long_name": "number of the imputation",
        "units": "1",
    }
    coords = {_IMPUTATION: (_IMPUTATION, numbers, realization), **shape.coords}
    return xarray.Dataset(variables, coords, _about(record))


def _claim(wish: Hashable, taken: set[str]) -> str:
    """A distinct name that netCDF allows and that a blank-separated list can hold."""
    name = re.sub(r"[^\w.+@-]+", "_", str(wish))[:100]
    name = name if name[:1].isalnum() else f"column{name}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _shape(data: pd.DataFrame) -> _Shape:
    positions = data.attrs.get("positions", {})
    levels = index_columns(data.index, data.columns.map(str))
    taken = {_IMPUTATION, "row", *map(str, data.columns)}
    labels = {
        _claim(name, taken): _plain(pd.Series(index), "", {}) for name, index in levels.items()
    }
    timed = isinstance(data.index, pd.DatetimeIndex)
    clock = {"standard_name": "time", "axis": "T"} if timed else {}
    role = {"cf_role": "timeseries_id", "long_name": "station"}
    if timed and "station" in data.columns and data["station"].notna().all():
        ((time, stamps),) = labels.items()
        who, stations = pd.factorize(data["station"].astype(str).to_numpy(object))
        when, times = pd.factorize(stamps, sort=True, use_na_sentinel=False)
        places = who * len(times) + when
        if len(stations) * len(times) == len(data) == len(np.unique(places)):
            coords = {"station": ("station", stations, role), time: (time, times, clock)}
            coords |= _placed(positions, stations, ("station",), taken)
            return _Shape({"station": len(stations), time: len(times)}, coords, places)
        row = _claim("row", {*map(str, data.columns)})
        coords = {
            "station": (row, stations[who], {"long_name": "station"}),
            time: (row, stamps, clock),
        }
        return _Shape({row: len(data)}, coords | _placed(positions, stations[who], (row,), taken))
    ordered = data.index.is_unique and (not timed or data.index.is_monotonic_increasing)
    dim = (
        next(iter(labels))
        if len(labels) == 1 and ordered
        else _claim("row", {*map(str, data.columns)})
    )
    coords = {name: (dim, values, clock) for name, values in labels.items()}
    if len(positions) == 1:
        coords |= _placed(positions, list(positions), (), taken)
    return _Shape({dim: len(data)}, coords)


def _placed(
    positions: dict[str, Any], stations: Any, dims: tuple[str, ...], taken: set[str]
) -> dict[str, Any]:
    """The stations' latitudes and longitudes, unless the data have columns of those names."""
    if not positions or taken & set(_POSITION):
        return {}
    places = np.array([positions.get(station, [np.nan, np.nan]) for station in stations])
    return {
        name: (dims, values if dims else values[0], {"standard_name": name, "units": unit})
        for (name, unit), values in zip(_POSITION.items(), places.T, strict=True)
    }


def _plain(column: pd.Series, kind: str, attrs: dict[str, Any]) -> np.ndarray:
    """The cells in a dtype that netCDF has; text stays text, and is empty where missing."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if isinstance(column.dtype, pd.CategoricalDtype) and kind in LEVEL_KINDS:
        if column.cat.ordered:
            attrs["ordered_levels"] = [str(level) for level in column.cat.categories]
        column = column.astype(object)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iubM":
        return np.asarray(column)
    if holds_numbers(column) or pd.api.types.infer_dtype(column) == "boolean":
        if column.dtype.kind in "iu" and column.notna().all():
            return np.asarray(column.to_numpy(np.int64))
        return as_floats(column).astype(np.float32 if column.dtype == np.float32 else float)
    return np.array(
        ["" if gap else str(v) for v, gap in zip(column, column.isna(), strict=True)], object
    )


def _attributes(data: pd.DataFrame, label: Hashable, name: str, kind: str) -> dict[str, Any]:
    attrs = dict(data.attrs.get("attributes", {}).get(label, {}))
    if name != str(label):
        attrs["original_name"] = str(label)
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", str(label))
    unit = str(data.attrs.get("units", {}).get(label, ""))
    if not unit and kind in ("degrees", "radians"):
        unit = kind.removesuffix("s")
    spelled = udunits(unit)
    if unit and spelled != unit:
        attrs["original_units"] = unit
    if spelled and data[label].dtype.kind != "M":
        attrs["units"] = spelled
    if axis := next((axis for axis, own in _POSITION.items() if own == spelled), None):
        attrs["standard_name"] = axis
    return {**attrs, "mipy_kind": kind}


def _about(record: Record) -> dict[str, Any]:
    source = record.data.attrs.get("source", {})
    carried = (
        {k: str(v) for k, v in source.items() if k != "format"} if isinstance(source, dict) else {}
    )
    seed = "" if record.seed is None else f", seed {record.seed}"
    what = "Single imputation" if record.single else f"Multiple imputation (m = {record.m})"
    return {
        **carried,
        "Conventions": "CF-1.8",
        "title": f"{what} of {carried['title']}" if "title" in carried else what,
        "history": f"Imputed by mipy {record.version}, method {record.method}{seed}",
        "comment": "Values flagged as imputed are a model's draws, not observations.",
    }
