"""The variables along one time axis, as the columns of a table."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.io.readers.meaning import codes, kind_of
from mipy.io.readers.meaning.verdicts import doubt_flag, label, stated_bad
from mipy.io.readers.netcdf import flags
from mipy.io.readers.netcdf.layout import Layout
from mipy.io.readers.netcdf.times import stamps
from mipy.io.readers.netcdf.variable import Variable
from mipy.io.readers.request import POLICIES, Piece, Request
from mipy.table.stations import STATION

_CARRIED = ("standard_name", "long_name", "cell_methods", "comment", "positive", "sensor_depth")
_ABOUT = (
    "title",
    "institution",
    "source",
    "references",
    "license",
    "citation",
    "acknowledgement",
    "acknowledgment",
    "doi",
)
#: pandas copies ``attrs`` at most operations, so positions are kept for this many stations at most.
_MOST_POSITIONS = 200
#: A flag's name, its values, and the cells that get each verdict.
_Judgement = tuple[str, np.ndarray, dict[str, Bools]]


class Rows:
    """Flattens variables over ``dims``, which are the stations' (if any) and then time's."""

    def __init__(
        self, layout: Layout, time: Variable | None, dims: Sequence[str], request: Request
    ) -> None:
        self._layout, self._time, self._dims, self._request = layout, time, list(dims), request
        self._piece = Piece(layout.name, "netCDF", station=layout.only_station())
        self._sizes = dict(layout.sizes)
        self._picks: dict[str, Any] = {}
        self._keep: Any = slice(None)
        if request.stations and layout.station_dim and layout.station_dim in dims:
            wanted = np.flatnonzero(self._wanted(layout.station_names()))
            if len(wanted):
                self._picks[layout.station_dim] = wanted
                self._sizes[layout.station_dim] = len(wanted)

    def read(self, variables: Sequence[Variable]) -> Piece:
        """Load the variables, and no others but their flags and coordinates."""
        layout, piece = self._layout, self._piece
        rows = math.prod(self._sizes[dim] for dim in self._dims)
        extra = [layout.extra_dims(variable, self._dims) for variable in variables]
        levels = sum(math.prod(self._sizes[dim] for dim in dims) for dims in extra if dims)
        self._request.check_size(
            layout.name,
            rows * (1 + len(variables) + levels),
            "Choose some variables= (--variables) or a station= (--station)",
        )
        keep, index, columns = np.ones(rows, bool), None, {}
        if (stations := self._stations()) is not None:
            keep &= pd.notna(stations)
            if self._request.stations and (wanted := self._wanted(stations)).any():
                keep &= wanted
        if self._time is not None:
            times = self._flat(stamps(self._time, self._picks, layout.name), self._time)[:, 0]
            if undated := int((keep & np.isnat(times)).sum()):
                piece.notes.append(f"{undated:,} records with no time were left out")
            keep &= ~np.isnat(times)
            index = pd.DatetimeIndex(times[keep], name="time")
        elif self._dims[0] in layout.variables:
            index = pd.Index(layout.variables[self._dims[0]].raw()[keep], name=self._dims[0])
        if stations is not None:
            columns[STATION] = stations[keep]
        self._keep = slice(None) if keep.all() else keep
        for variable in variables:
            columns |= self._columns(variable)
        piece.frame = pd.DataFrame(columns, index)
        piece.about = {key: str(layout.about[key]) for key in _ABOUT if layout.about.get(key)}
        return piece

    def _wanted(self, names: np.ndarray) -> Bools:
        asked = [name.lower() for name in self._request.stations or ()]
        return np.asarray(pd.Index(names).str.lower().isin(asked))

    def _stations(self) -> np.ndarray | None:
        """Each row's station, if the file has several."""
        layout, dim, identifier = self._layout, self._layout.station_dim, self._layout.identifier
        if dim is not None and layout.sizes[dim] > 1:
            names = layout.station_names()
            self._piece.stations = list(names)
            if len(names) <= _MOST_POSITIONS:
                self._piece.positions = layout.positions(list(names))
            if dim in self._dims:
                picked = names[self._picks.get(dim, slice(None))]
                return np.repeat(picked, self._sizes[self._dims[-1]])
            if (owners := layout.ragged_owners(self._dims[-1])) is not None:
                return np.append(names, np.array([None]))[owners]
        elif identifier is not None and identifier.long_dims == self._dims[-1:]:
            names = identifier.strings().ravel()
            if len(set(names)) > 1:
                self._piece.stations = list(dict.fromkeys(names))
                return names
            self._piece.station = names[0]
        self._piece.positions = layout.positions([self._piece.station or ""])
        return None

    def _flat(
        self, values: np.ndarray, variable: Variable, levels: Sequence[str] = ()
    ) -> np.ndarray:
        """An array as rows × levels, repeated along the dimensions that it lacks."""
        order = [*self._dims, *levels]
        own = list(variable.dims[: values.ndim])
        values = values.reshape([n for n, d in zip(values.shape, own, strict=True) if d in order])
        own = [dim for dim in own if dim in order]
        values = values.transpose([own.index(dim) for dim in order if dim in own])
        values = values[tuple(slice(None) if dim in own else None for dim in order)]
        laid = np.broadcast_to(values, [self._sizes[dim] for dim in order])
        return laid.reshape(-1, math.prod(self._sizes[dim] for dim in levels))[self._keep]

    def _columns(self, variable: Variable) -> dict[str, np.ndarray]:
        """A column for each level that has any value."""
        layout, piece = self._layout, self._piece
        level = layout.extra_dims(variable, self._dims)
        measured = layout.role(variable, self._dims) == "data"
        numeric = variable.dtype.kind in "fiu"
        if numeric:
            table, outside = (self._flat(a, variable, level) for a in variable.numbers(self._picks))
        else:
            load = variable.strings if variable.dtype.kind == "S" else variable.raw
            table = self._flat(load(self._picks), variable, level)
        used = np.flatnonzero(pd.notna(table).any(axis=0)).tolist() or [0]
        labels = layout.column_labels(level) if level and used[1:] else None
        judged = self._verdicts(variable, level) if measured and numeric else []
        unit, columns = variable.text("units"), {}
        for place in used:
            name = f"{variable.name}_{labels[place]}" if labels else variable.name
            if self._request.variables and not {name, variable.name} & {*self._request.variables}:
                continue
            piece.levels.setdefault(variable.name, []).append(name)
            values = columns[name] = table[:, place].copy()
            kind = None if measured else "passthrough"
            if measured and numeric:
                piece.remove(name, values, outside[:, place], "outside the valid range")
                self._apply(judged, name, values, place)
                if self._time is not None:
                    codes.remove(piece, name, values, codes.sure_codes(name, values), self._request)
                kind = self._kind(variable, name, values)
                whole = variable.stored_dtype.kind in "iu" and (values % 1 == 0).all()
                if kind is None and whole and not variable.packed:
                    stored = self._flat(variable.raw(self._picks), variable, level)[:, place]
                    long = stored.dtype.kind in "iu" and stored.dtype.itemsize == 8
                    columns[name] = stored if long else values.astype(int)
            if kind:
                piece.kinds[name] = kind
            piece.units[name] = unit
            piece.attributes[name] = {k: variable.text(k) for k in _CARRIED if variable.text(k)}
        return columns

    def _kind(self, variable: Variable, name: str, values: np.ndarray) -> str | None:
        described = [variable.text("standard_name"), variable.text("long_name")]
        # The standard name of a statistic is that of the quantity which it sums up.
        if re.search(r"standard_deviation|variance|\brange", variable.text("cell_methods")):
            described[0] += " spread"
        return kind_of(values, variable.text("units"), variable.name, *described)

    def _verdicts(self, variable: Variable, levels: Sequence[str]) -> list[_Judgement]:
        """What the variable's flags, and those of its time, say of each cell."""
        layout, request, found = self._layout, self._request, []
        for owner in filter(None, (variable, self._time) if POLICIES[request.qc] else ()):
            for flag in flags.flags_of(owner, layout.variables):
                values = self._flat(flags.codes_of(flag, owner, self._picks), flag, levels)
                said = flags.verdicts(flag, values, layout.about, stated_bad(flag.name, request))
                if owner is not variable:
                    del said["unchecked"]
                found.append((flag.name, values, said))
        return found

    def _apply(self, judged: list[_Judgement], name: str, values: np.ndarray, place: int) -> None:
        """Remove the cells of one column that the policy rejects."""
        for _, _, said in judged:
            for verdict in POLICIES[self._request.qc]:
                if verdict in said:
                    self._piece.remove(name, values, said[verdict][:, place], f"flagged {verdict}")
        for flag, marks, said in judged:
            if (doubtful := said["unknown"][:, place] & ~np.isnan(values)).any():
                counts = pd.Series(marks[doubtful, place]).value_counts(ascending=True)
                doubt_flag(self._piece, flag, map(label, counts.index))
