"""netCDF files and xarray Datasets, read by the CF conventions and their own metadata."""

import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mipy.errors import DataWarning, FileError, MipyError, listing, unknown, warn
from mipy.io.files import NETCDF_LOCK
from mipy.io.readers.netcdf import sources
from mipy.io.readers.netcdf.classic import expected_size
from mipy.io.readers.netcdf.flags import is_flag
from mipy.io.readers.netcdf.layout import Layout
from mipy.io.readers.netcdf.profiles import spread_profiles
from mipy.io.readers.netcdf.rows import Rows
from mipy.io.readers.netcdf.variable import Variable
from mipy.io.readers.request import Piece, Request

_UNLOADABLE = ("structure", "spectra and other arrays")


def read_netcdf(path: Path, content: bytes | None, request: Request) -> list[Piece]:
    """Read a file, or the ``content`` that was unpacked from it."""
    import netCDF4

    try:
        with path.open("rb") if content is None else io.BytesIO(content) as stream:
            needed, size = expected_size(stream), stream.seek(0, io.SEEK_END)
        if size < needed:
            raise EOFError(f"it has {size:,} of {needed:,} bytes")
        with NETCDF_LOCK, netCDF4.Dataset(path, memory=content) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            return _read(str(path), sources.of_file(file), vars(file), request)
    except MipyError:
        raise
    except (OSError, RuntimeError, EOFError, LookupError, OverflowError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"{path} is cut short or damaged ({reason}). Fetch it again.") from error


def read_dataset(dataset: Any, request: Request) -> list[Piece]:
    """Read an ``xarray.Dataset``, decoded or not."""
    with NETCDF_LOCK:  # its values may still be on disk
        return _read("the Dataset", sources.of_dataset(dataset), dataset.attrs, request)


def _read(
    name: str, variables: Mapping[str, Variable], about: Mapping[str, Any], request: Request
) -> list[Piece]:
    def check(variable: str, cells: int) -> None:
        remedy = "Select a part of it or drop it with xarray, and pass the Dataset"
        request.check_size(f"{variable!r} in {name}", cells, remedy)

    guarded = {key: replace(variable, check_size=check) for key, variable in variables.items()}
    layout = Layout(name, spread_profiles(guarded, name), about)
    _refuse_imputations(layout)
    axes: dict[Variable | None, list[str]] = {}
    for time in layout.axes:
        dims = [dim for dim in time.sizes if dim != layout.station_dim]
        dims = [max(dims, key=layout.sizes.__getitem__)]
        stacked = any({layout.station_dim, *dims} <= set(v.dims) for v in layout.variables.values())
        axes[time] = [layout.station_dim, *dims] if layout.station_dim and stacked else dims
    if not axes:
        axes[None] = _table_dims(layout)
    roles: dict[Variable | None, dict[Variable, str]] = {}
    for axis, dims in axes.items():
        along = [v for v in layout.variables.values() if dims[-1] in v.dims]
        layout.refuse_grid([v for v in along if not request.variables or _asked(v, request)], dims)
        roles[axis] = {v: layout.role(v, dims) for v in along}
    chosen = _by_request(layout, roles, request) if request.variables else _main(layout, roles)
    pieces = [Rows(layout, axis, axes[axis], request).read(found) for axis, found in chosen.items()]
    pieces[0].unread = [v.name for found in roles.values() for v in found if found[v] == "data"]
    pieces[0].flags = [v.name for v in layout.variables.values() if is_flag(v)]
    if not request.variables:
        _tell_of_untimed(layout, roles, pieces[0])
        left = defaultdict(list)
        for variable, role in roles[next(iter(chosen))].items():
            left[role].append(variable.name)
        pieces[0].notes += [
            f"{role} left out: {listing(names, 4)}"
            for role, names in left.items()
            if role not in ("data", "structure")
        ]
    return pieces


def _tell_of_untimed(layout: Layout, roles: dict[Any, dict[Variable, str]], piece: Piece) -> None:
    """Name the measurements that lie on a dimension without times, and so are in no row."""
    timed = {variable for found in roles.values() for variable in found}
    rest = [
        v
        for v in layout.variables.values()
        if v not in timed and set(v.long_dims) - {layout.station_dim}
        if layout.role(v, v.long_dims) == "data"
    ]
    ragged = {v.text("sample_dimension") for v in layout.variables.values()}
    # A short one, such as the bandwidths of a spectrum, only describes the instrument.
    lost = [v.name for v in rest if ragged & set(v.dims) or v.size >= max(len(piece.frame), 200)]
    if lost:
        warn(
            f"In {layout.name}, {listing(lost, 6)} lies on no time axis, and was not read. Give "
            "it one with xarray, and pass the Dataset.",
            DataWarning,
        )
    if others := [v.name for v in rest if v.name not in lost]:
        piece.notes.append(f"variables without time left out: {listing(others, 4)}")


def _refuse_imputations(layout: Layout) -> None:
    if "mipy_format_version" in layout.about:
        raise FileError(
            f"{layout.name} holds saved imputations, not data. Open it with mipy.load, "
            "`mipy fit` or `mipy export`."
        )
    if layout.sizes.get("imputation", 1) > 1:
        raise FileError(
            f"{layout.name} holds {layout.sizes['imputation']} completed data sets. Pick one: "
            "mipy.read(xarray.open_dataset(path).isel(imputation=0))."
        )


def _table_dims(layout: Layout) -> list[str]:
    """The one dimension of a file that is a plain table."""
    layout.refuse_grid(list(layout.variables.values()), [layout.station_dim or ""])
    dims = {dim for variable in layout.variables.values() for dim in variable.long_dims}
    if len(dims) != 1:
        raise FileError(
            f"{layout.name} has no time axis (a variable with units such as 'days since "
            f"1970-01-01'), and is no plain table: its dimensions are {listing(layout.sizes)}. "
            "Select one series with xarray, and pass the Dataset."
        )
    return list(dims)


def _asked(variable: Variable, request: Request) -> bool:
    """Whether a variable is named, or may be the source of a level that is."""
    names = [str(name) for name in request.variables or ()]
    level = len(variable.long_dims) > 1 and any(n.startswith(f"{variable.name}_") for n in names)
    return variable.name in names or level


def _by_request(
    layout: Layout, roles: dict[Any, dict[Variable, str]], request: Request
) -> dict[Any, list[Variable]]:
    chosen, offered = defaultdict(list), []
    for axis, found in roles.items():
        for variable, role in found.items():
            if role not in _UNLOADABLE and variable.dtype.kind != "V":
                offered.append(variable.name)
                if _asked(variable, request):
                    chosen[axis].append(variable)
            elif role != "structure" and variable.name in (request.variables or ()):
                raise FileError(
                    f"{variable.name!r} in {layout.name} runs over {listing(variable.dims)}, so "
                    "it is no column. Spectra are not imputed; select one band with xarray."
                )
    if not chosen:
        raise unknown(f"variable of {layout.name}:", (request.variables or [""])[0], offered)
    return chosen


def _main(layout: Layout, roles: dict[Any, dict[Variable, str]]) -> dict[Any, list[Variable]]:
    """The axis with the most variables that CF has a name for, and those variables."""
    data = {axis: [v for v in found if found[v] == "data"] for axis, found in roles.items()}
    main = max(data, key=lambda a: (sum("standard_name" in v.attrs for v in data[a]), len(data[a])))
    if not data[main]:
        raise FileError(
            f"{layout.name} has no measurement that runs along time alone: it holds "
            f"{listing(layout.variables)}. Select a series with xarray, and pass the Dataset."
        )
    if others := [v.name for axis in data if axis is not main for v in data[axis]]:
        warn(
            f"{layout.name} has several time axes, and {main.name!r} was read. To get "
            f"{listing(others, 6)}, name them in variables= (--variables), with freq='auto' "
            "(--freq auto) to put them on one grid.",
            DataWarning,
        )
    return {main: data[main]}
