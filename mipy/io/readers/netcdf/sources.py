"""The variables of a file on disk or of an xarray Dataset, in one form."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.io.readers.netcdf.variable import Variable


def of_file(file: Any) -> dict[str, Variable]:
    """The variables of every group. A name that several groups use gets its group's before it."""
    groups = list(_groups(file))
    uses = Counter(name for group in groups for name in group.variables)
    dimension_uses = Counter(name for group in groups for name in group.dimensions)

    def named(group: Any, name: str, counts: Counter[str]) -> str:
        prefix = group.path.strip("/").replace("/", "_")
        return f"{prefix}_{name}" if prefix and counts[name] > 1 else name

    variables = {}
    for group in groups:
        for own, variable in group.variables.items():
            attrs = {key: variable.getncattr(key) for key in variable.ncattrs()}
            if group is not file and isinstance(attrs.get("ancillary_variables"), str):
                attrs["ancillary_variables"] = " ".join(
                    named(group, other, uses) if other in group.variables else other
                    for other in attrs["ancillary_variables"].split()
                )
            name = named(group, own, uses)
            dims = tuple(
                named(dim.group(), dim.name, dimension_uses) for dim in variable.get_dims()
            )
            variables[name] = Variable(
                name, dims, variable.shape, _dtype(variable), _with_enum(variable, attrs), variable
            )
    return _with_shared(variables, vars(file))


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _dtype(variable: Any) -> np.dtype:
    if variable.dtype is str:
        return np.dtype(object)
    plain = isinstance(variable.datatype, np.dtype) or hasattr(variable.datatype, "enum_dict")
    return np.dtype(variable.dtype if plain else "V1")


def _with_enum(variable: Any, attrs: dict[str, Any]) -> dict[str, Any]:
    return _described(getattr(variable.datatype, "enum_dict", None), attrs)


def _described(members: dict[str, int] | None, attrs: Any) -> dict[str, Any]:
    """An enumeration's members are the meanings of its values."""
    if not members or "flag_meanings" in attrs:
        return dict(attrs)
    return {**attrs, "flag_values": list(members.values()), "flag_meanings": list(members)}


def _with_shared(variables: dict[str, Variable], about: Any) -> dict[str, Variable]:
    """Some files state one ``missing_value`` for all their variables."""
    if "missing_value" not in about:
        return variables
    shared = {"missing_value": about["missing_value"]}
    return {name: replace(v, attrs={**shared, **v.attrs}) for name, v in variables.items()}


def of_dataset(dataset: Any) -> dict[str, Variable]:
    """The variables of an ``xarray.Dataset``, decoded or not."""
    variables = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "m":
            # xarray may have taken a wave period in "seconds" for a duration.
            unit = variable.encoding.get("units", "seconds")
            numbers = variable.to_numpy() / pd.Timedelta(1, unit).to_timedelta64()
            packing = {k: v for k, v in variable.encoding.items() if k != "units"}
            variable = type(variable.to_base_variable())(
                variable.dims, numbers, {**variable.attrs, "units": unit}, packing
            )
        dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
        stored = variable.encoding.get("dtype")
        members = (getattr(stored, "metadata", None) or {}).get("enum")
        # Characters that xarray has joined into strings have no dimension of their own left.
        strung = dtype == "S1" and "char_dim_name" not in variable.encoding
        variables[str(name)] = Variable(
            str(name),
            tuple(map(str, variable.dims)),
            variable.shape,
            dtype,
            _described(members, variable.attrs),
            variable,
            None if strung else variable.encoding,
        )
    return _with_shared(variables, dataset.attrs)
