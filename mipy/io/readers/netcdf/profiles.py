"""Ragged profiles at stations, laid out as a variable for each time and level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mipy._types import Ints
from mipy.errors import FileError
from mipy.io.readers.netcdf.layout import is_vertical
from mipy.io.readers.netcdf.times import is_time
from mipy.io.readers.netcdf.variable import Variable

#: Profiles on more levels than this are casts, and no set of moored sensors.
_MOST_LEVELS = 64
_LEVEL = "profile_level"


@dataclass(frozen=True)
class _Spread:
    """A variable's values at ``places``, a profiles × levels array with −1 where there is none."""

    variable: Variable
    places: Ints

    def __getitem__(self, key: Any) -> np.ndarray:
        values, outside = self.variable.numbers()
        values[outside] = np.nan
        return np.append(values, values.dtype.type(np.nan))[self.places][key]


def spread_profiles(variables: Mapping[str, Variable], name: str) -> dict[str, Variable]:
    """Give the variables of a ragged ``timeSeriesProfile`` a dimension of levels."""
    timed = {v.dims for v in variables.values() if is_time(v)}
    found = dict(variables)
    for counter in variables.values():
        dim = counter.text("sample_dimension")
        along = [v for v in variables.values() if v.dims == (dim,) and v.dtype.kind in "fiu"]
        if not along or counter.dims not in timed or (dim,) in timed:
            continue
        counts = np.nan_to_num(counter.numbers()[0]).astype(int)
        if (counts < 0).any() or counts.sum() > along[0].size:
            raise FileError(f"{name} is damaged: {counter.name!r} miscounts. Fetch it again.")
        vertical = next(filter(is_vertical, along), None)
        position = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        heights = position + 1 if vertical is None else vertical.numbers()[0][: counts.sum()]
        levels, level = np.unique(heights, return_inverse=True)
        profile = np.repeat(np.arange(len(counts)), counts)
        if len(levels) > _MOST_LEVELS or len(np.unique(profile * len(levels) + level)) < len(level):
            continue
        places = np.full((len(counts), len(levels)), -1)
        places[profile, level] = np.arange(len(level))
        decoded = ("scale_factor", "add_offset", "_FillValue", "missing_value", "valid_")
        for variable in along:
            found[variable.name] = replace(
                variable,
                dims=(*counter.dims, _LEVEL),
                shape=places.shape,
                dtype=np.dtype(float),
                attrs={k: v for k, v in variable.attrs.items() if not k.startswith(decoded)},
                array=_Spread(variable, places),
                packing=None,
            )
    return found
