"""Writing a Dataset within the rules that CF 1.8 sets for a file."""

import re
import unicodedata
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mipy.io.export.standard_names import is_standard
from mipy.io.files import NETCDF_LOCK

if TYPE_CHECKING:
    import xarray


def write_dataset(dataset: "xarray.Dataset", path: Path) -> None:
    """Write a dataset, compressed, with names, types and times that any netCDF tool reads."""
    dataset = _with_plain_names(_with_true_coordinates(dataset.copy()))
    encoding = dict[Hashable, dict[str, Any]]()
    for name, variable in list(dataset.variables.items()):
        own = encoding[name] = {"_FillValue": None} if name in dataset.dims else {}
        stated, unit = (str(variable.attrs.get(key, "")) for key in ("standard_name", "units"))
        if stated and "mipy_kind" in variable.attrs and not is_standard(stated, unit):
            variable.attrs["original_standard_name"] = variable.attrs.pop("standard_name")
            variable.attrs.setdefault("long_name", stated)
        if not {"long_name", "standard_name"} & set(variable.attrs):
            variable.attrs["long_name"] = str(variable.attrs.get("original_name", name))
        if variable.dtype.kind == "M":
            own |= {"units": "seconds since 1970-01-01", "dtype": "f8", "calendar": "standard"}
        elif variable.dtype.kind in "iu" and variable.dtype.str[1:] not in ("i1", "i2", "i4"):
            dataset[name] = variable.copy(data=_narrowed(variable.to_numpy()))
        if dataset[name].dtype.kind in "fiu" and variable.ndim:
            own |= {"zlib": True, "complevel": 1}
    with NETCDF_LOCK:
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """CF 1.8 has no 64-bit or unsigned integers. Those too long even for a double become text."""
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    if largest < 2**31 - 1:
        return values.astype(np.int32)
    return values.astype(float) if largest <= 2**53 else values.astype(str).astype(object)


def _with_true_coordinates(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """A numeric variable may share its dimension's name only if its numbers are in strict order."""
    for dim in [dim for dim in dataset.dims if dim in dataset.indexes]:
        index = dataset.indexes[dim]
        ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
        exact = index.dtype.kind in "fM" or (
            index.dtype.kind in "iu" and _narrowed(index.to_numpy()).dtype != object
        )
        if index.dtype.kind != "O" and not (ordered and index.is_unique and exact):
            new = "row"
            while new in dataset.variables or new in dataset.dims:
                new += "_"
            dataset = dataset.drop_indexes(dim).rename_dims({dim: new})
    return dataset


def _with_plain_names(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """Names of letters, digits and underscores, which differ in more than their case."""
    names = [str(name) for name in dict.fromkeys([*dataset.dims, *dataset.variables])]
    plain = [name for name in names if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)]
    taken, changes = set[str](), {}
    for name in dict.fromkeys([*plain, *names]):
        bare = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        new = re.sub(r"\W+", "_", bare)
        new = new if new[:1].isalpha() else f"column_{new.lstrip('_')}"
        while new.lower() in taken:
            new += "_"
        taken.add(new.lower())
        if new != name:
            changes[name] = new
    for key, variable in dataset.variables.items():
        if key in changes:
            variable.attrs.setdefault("original_name", key)
        if others := variable.attrs.get("ancillary_variables"):
            variable.attrs["ancillary_variables"] = " ".join(
                changes.get(other, other) for other in others.split()
            )
    return dataset.rename(changes)
