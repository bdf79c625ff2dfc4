"""How a file's dimensions make rows: time axes, stations and levels."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mipy.errors import FileError, listing
from mipy.io.readers.meaning import position_axis
from mipy.io.readers.netcdf.flags import is_flag
from mipy.io.readers.netcdf.times import is_time
from mipy.io.readers.netcdf.variable import Variable
from mipy.table.names import words
from mipy.table.stations import named_as_station

_STATION_ATTRIBUTES = ("station", "station_id", "platform_code", "site_code", "wmo_platform_code")
_STATION_STANDARD = re.compile(r"(station|platform)_(id|name)")
_VERTICAL = re.compile(r"\b(depth\w?|deph|height|altitude|alt|level|lev|z)\b")
_SPECTRAL = re.compile(r"freq|spectr|wavelength|wavenumber|\b(dir|direction|band|period)s?\b")
_COUNTS = ("sample_dimension", "CF:ragged_row_count")
_PARENTS = ("instance_dimension", "CF:ragged_parent_index")
#: A dimension of unknown meaning may be a set of sensors if it is no longer than this.
_MOST_SENSORS = 16
#: A map of up to this many points is read as a column for each.
_MOST_POINTS = 36


@dataclass(frozen=True, eq=False)
class Layout:
    """The variables and global attributes of one file."""

    name: str
    variables: Mapping[str, Variable]
    about: Mapping[str, Any]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The length of every dimension."""
        pairs = (zip(v.dims, v.shape, strict=True) for v in self.variables.values())
        return {dim: size for pair in pairs for dim, size in pair}

    @cached_property
    def _bounds(self) -> set[str]:
        return {v.text("bounds", "climatology") for v in self.variables.values()}

    def _positions(self, axis: str) -> list[Variable]:
        return [v for v in self.variables.values() if _axis(v) == axis and v.dtype.kind in "fiu"]

    @cached_property
    def axes(self) -> list[Variable]:
        """One time variable for each dimension that has any, the likeliest first."""
        times = [v for v in self.variables.values() if is_time(v) and v.name not in self._bounds]
        times.sort(
            key=lambda v: (
                v.dims != (v.name,),
                v.text("axis") != "T" and v.text("standard_name") != "time",
                v.name.lower() != "time",
                -v.size,
            )
        )
        found: list[Variable] = []
        for time in times:
            dims = set(time.sizes) - {self._identified_dim}
            if dims and not any(dims & set(other.sizes) for other in found):
                found.append(time)
        return found

    @cached_property
    def identifier(self) -> Variable | None:
        """The variable that names the stations."""
        found = [v for v in self.variables.values() if len(v.long_dims) <= 1]
        marked = [v for v in found if v.text("cf_role") in ("timeseries_id", "trajectory_id")]
        marked += [v for v in found if _STATION_STANDARD.fullmatch(v.text("standard_name"))]
        marked += [v for v in found if named_as_station(v.name)]
        return marked[0] if marked else None

    @cached_property
    def _identified_dim(self) -> str | None:
        """The identifier's dimension, unless it is also the only one of the records."""
        dim = next(iter(self.identifier.sizes), None) if self.identifier else None
        others = (set(v.sizes) - {dim} for v in self.variables.values() if is_time(v))
        return dim if any(others) else None

    @cached_property
    def station_dim(self) -> str | None:
        """The dimension that runs over stations, if there is one."""
        if self._identified_dim:
            return self._identified_dim
        north, east = (
            {dim for v in self._positions(axis) if len(v.dims) == 1 for dim in v.dims}
            for axis in ("latitude", "longitude")
        )
        named = {dim for dim in self.sizes if named_as_station(dim)}
        along_time = {list(time.sizes)[-1] for time in self.axes}
        return min(((north & east) | named) - along_time, default=None)

    def station_names(self) -> np.ndarray:
        """The name of each station along ``station_dim``."""
        dim = self.station_dim or ""
        for variable in (self.identifier, self.variables.get(dim)):
            if variable is not None and dim in variable.sizes:
                return variable.strings().ravel()
        return np.array([str(number) for number in range(self.sizes[dim])], object)

    def only_station(self) -> str | None:
        """The name of a single-station file's station."""
        stated = [str(self.about.get(key, "")).strip() for key in _STATION_ATTRIBUTES]
        if self.identifier is not None and self.identifier.size == 1:
            # A bare number is often just 1, and the attributes then say more.
            place = len(stated) if self.identifier.dtype.kind in "fiu" else 0
            stated.insert(place, self.identifier.strings().item())
        return next(filter(None, stated), None)

    def ragged_owners(self, dim: str) -> np.ndarray | None:
        """For a ragged array along ``dim``, each record's station number, or −1 for none."""
        for variable in self.variables.values():
            if variable.text(*_COUNTS) == dim:
                counts = np.nan_to_num(variable.numbers()[0]).astype(int).ravel()
                spare = self.sizes[dim] - counts.sum()
                if spare < 0 or (counts < 0).any():
                    raise FileError(
                        f"{self.name} is damaged: {variable.name!r} counts {counts.sum():,} "
                        f"records and there are {self.sizes[dim]:,}. Fetch it again."
                    )
                return np.repeat([*range(len(counts)), -1], [*counts, spare])
            if variable.text(*_PARENTS) and variable.dims == (dim,):
                owners = np.nan_to_num(variable.numbers()[0], nan=-1).astype(int)
                if owners.max(initial=0) >= self.sizes[self.station_dim or dim]:
                    raise FileError(
                        f"{self.name} is damaged: {variable.name!r} points past the last station."
                    )
                return owners
        return None

    def positions(self, names: Sequence[str]) -> dict[str, list[float]]:
        """The latitude and longitude of each station, or a moored one's median."""
        found = []
        for axis in ("latitude", "longitude"):
            fitting = [
                v
                for v in self._positions(axis)
                if len(names) == 1 or v.long_dims == [self.station_dim]
            ]
            if not fitting:
                return {}
            values = min(fitting, key=lambda v: v.size).numbers()[0].reshape(len(names), -1)
            if np.isnan(values).all(axis=1).any():
                return {}
            found.append(np.nanmedian(values.astype(float), axis=1).round(5).tolist())
        return {name: list(place) for name, *place in zip(names, *found, strict=True)}

    def role(self, variable: Variable, row_dims: Sequence[str]) -> str:
        """Why a variable along the rows is left out by default, or "data" if it is not."""
        extra = self.extra_dims(variable, row_dims)
        structural = any(key in variable.attrs for key in (*_COUNTS, *_PARENTS))
        structural = structural or variable.text("cf_role") == "profile_id"
        if variable is self.identifier or structural or variable.name in self._bounds:
            return "structure"
        if is_time(variable) or variable.dims == (variable.name,):
            return "structure"
        levels = len(extra) == 1 and self._are_levels(extra[0])
        if extra and not levels and not self._is_small_map(extra):
            return "spectra and other arrays"
        if is_flag(variable):
            return "flags"
        if _axis(variable) or is_vertical(variable):
            return "positions"
        characters = variable.stored_dtype.kind == "S"
        return "data" if variable.dtype.kind in "fiubUO" and not characters else "text"

    def extra_dims(self, variable: Variable, row_dims: Sequence[str]) -> list[str]:
        """A variable's dimensions beyond the rows', leaving out singletons."""
        return [dim for dim in variable.long_dims if dim not in row_dims]

    def _are_levels(self, dim: str) -> bool:
        coordinate = self.variables.get(dim)
        described = coordinate.text("standard_name", "long_name") if coordinate else ""
        if _SPECTRAL.search(words(dim, described)):
            return False
        vertical = _VERTICAL.search(words(dim)) or (coordinate and is_vertical(coordinate))
        return bool(vertical) or self.sizes[dim] <= _MOST_SENSORS

    @cached_property
    def _map_dims(self) -> set[str]:
        axes = [v for axis in ("latitude", "longitude") for v in self._positions(axis)]
        axes += [v for v in self.variables.values() if v.text("axis") in ("X", "Y")]
        return {dim for v in axes for dim in v.long_dims} | {"x", "y", "lat", "lon"}

    def _is_small_map(self, dims: Sequence[str]) -> bool:
        others = [dim for dim in dims if dim not in self._map_dims]
        mapped = len(others) < min(len(dims), 2) and all(map(self._are_levels, others))
        return bool(self.axes) and mapped and math.prod(self.sizes[d] for d in dims) <= _MOST_POINTS

    def column_labels(self, dims: Sequence[str]) -> list[str]:
        """A name for each level or grid point, such as "10m" or "57p5N_210E"."""
        return ["_".join(parts) for parts in itertools.product(*map(self._labels, dims))]

    def _labels(self, dim: str) -> list[str]:
        """A name for each step along a dimension: its position, where that tells them apart."""
        for axis, poles in (("latitude", "NS"), ("longitude", "EW")):
            for variable in (v for v in self._positions(axis) if v.dims == (dim,)):
                degrees = variable.numbers()[0]
                labels = [f"{abs(d):g}{poles[int(d < 0)]}".replace(".", "p") for d in degrees]
                if len(set(labels)) == len(labels):
                    return labels
        along = [v for v in self.variables.values() if dim in v.sizes]
        for variable in [v for v in along if v.name == dim] + list(filter(is_vertical, along)):
            if variable.dtype.kind in "fiu":
                values = np.moveaxis(variable.numbers()[0], variable.dims.index(dim), 0)
                known = [row[~np.isnan(row)] for row in values.reshape(len(values), -1)]
                levels = [float(np.median(row)) if len(row) else np.nan for row in known]
                unit = "m" if re.fullmatch(r"m|met(er|re)s?", variable.text("units")) else ""
                labels = [f"{abs(level):g}{unit}".replace(".", "p") for level in levels]
            else:
                labels = list(variable.strings().ravel())
            if len(set(labels)) == len(labels) == self.sizes[dim]:
                return labels
        return [str(number + 1) for number in range(self.sizes[dim])]

    def refuse_grid(self, variables: Sequence[Variable], row_dims: Sequence[str]) -> None:
        """Say how to pick a point if the variables are maps, too large for a column a point."""
        for variable in variables:
            extra = self.extra_dims(variable, row_dims)
            dims = [dim for dim in extra if dim in self._map_dims]
            placing = _axis(variable) or variable.text("axis") in ("X", "Y")
            if not dims or placing or variable.name in self._bounds or self._is_small_map(extra):
                continue
            if all(dim in self.variables for dim in dims):
                pick = f"sel({', '.join(f'{dim}=...' for dim in dims)}, method='nearest')"
            else:
                pick = f"isel({', '.join(f'{dim}=...' for dim in dims)})"
            raise FileError(
                f"{self.name} is gridded: {variable.name!r} runs over {listing(dims)}. Pick a "
                f"point first, or up to {_MOST_POINTS}: "
                f"mipy.read(xarray.open_dataset(path).{pick})."
            )


def _axis(variable: Variable) -> str | None:
    return position_axis(variable.name, variable.text("units"), variable.text("standard_name"))


def is_vertical(variable: Variable) -> bool:
    """Whether a variable is a depth or a height that places other values."""
    named = variable.text("standard_name") in ("depth", "height", "altitude")
    return named or variable.text("axis") == "Z"
