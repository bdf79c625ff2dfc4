"""From a file or an in-memory object to a DataFrame that knows its kinds and units."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mipy._types import FilePath
from mipy.errors import FileError, OptionError, listing, unknown
from mipy.io.files import existing_file, expand
from mipy.io.readers import censoring, combine, grid, review
from mipy.io.readers.formats import read_file
from mipy.io.readers.meaning import codes
from mipy.io.readers.netcdf import read_dataset
from mipy.io.readers.request import MAX_CELLS, Piece, Request, as_list
from mipy.io.readers.tables.times.zones import check_zone
from mipy.table.kinds import Kind, kind_name
from mipy.table.stations import STATION

_LONG = [".imp", ".id"]


def read(
    source: Any,
    *,
    variables: str | Sequence[str] | None = None,
    freq: Any = None,
    station: str | int | Sequence[str | int] | None = None,
    qc: Literal["standard", "lenient", "strict", "none"] | bool = "standard",
    wide: bool = False,
    kinds: Mapping[Any, Kind] | None = None,
    na_values: Any = None,
    keep_codes: bool = False,
    censored: bool = False,
    bad_flags: Mapping[Any, Any] | None = None,
    time: str | Sequence[str] | bool | None = None,
    timezone: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    skiprows: int | None = None,
    sheet: str | None = None,
    max_cells: int = MAX_CELLS,
) -> pd.DataFrame:
    """Read netCDF, NDBC text, CSV, Excel, Parquet, Stata or SPSS.

    The format is told from the content. A time series gets a sorted index of naive UTC times named
    ``time``, and several stations get a ``station`` column. ``attrs["kinds"]`` and
    ``attrs["units"]`` say what the source tells of each column.

    Parameters
    ----------
    source
        A path, a pattern with ``*``, an ``xarray.Dataset``, a list of these, or a dict from a
        station's name to any of these.
    variables
        The columns to read. Flags, positions and other time axes of a netCDF file come only if
        they are named here.
    freq
        None keeps the file's records, and "native" adds an empty row for each absent one. "auto"
        and steps such as "h" give a regular grid, on which records that share a row are averaged.
    station
        The station or stations to keep.
    qc
        Which flagged values become missing: "standard" (bad and suspect), "lenient" (bad),
        "strict" (unchecked as well) or "none". The counts go in ``attrs["removed"]``.
    wide
        Put the stations side by side on one grid, in columns such as ``WSPD_44014``. Unless
        ``freq`` is given, the grid has the step of the station that reports most often.
    kinds
        Kinds to declare, by column. A declared direction is averaged on the circle.
    na_values
        More codes for missing: one, a list, or a dict of them by column (None for all).
    keep_codes
        Leave as numbers the codes, such as -999 far from a series' other values, that would
        become missing.
    censored
        Read a table's cells such as "<0.5" and ">100" as missing, with their limits in columns such
        as ``v_below`` and ``v_above``. ``attrs["censored"]`` hands those to [`mipy.impute`][].
    bad_flags
        By the name of a flag, its values that mark a reading as bad; all its others are good.
    time
        A table's time column, or its parts from the largest, such as ``["Year", "DoY", "Hour"]``;
        False for no time index.
    timezone
        The zone of a table's clock, such as "UTC-05:00" or "Europe/Oslo". It overrules the
        header, but not an offset in the stamps themselves.
    dayfirst, date_format
        Whether 01/02/2024 is in February; or the dates' ``strptime`` format, or "excel" for
        a spreadsheet's day numbers.
    encoding, sep, decimal, skiprows, sheet
        For a table where detection fails: its encoding, separator (" " for runs of blanks) and
        decimal mark, the number of lines above its header, and its Excel sheet.
    max_cells
        A file or a grid with more cells is refused before it is loaded.

    Returns
    -------
    DataFrame
        A row for each record, with NaN for what is missing or was flagged.

    Raises
    ------
    FileError
        If a file is absent, cannot be understood, is too large, or cannot be joined to the others.
    OptionError
        For an unknown variable or station, or an option out of range.
    MissingExtraError
        If the format needs a package that is not installed.

    Examples
    --------
    >>> import mipy
    >>> data = read(mipy.datasets.path("simulated_buoy"), variables=["wind_dir"], freq="D")
    >>> data.shape, data.attrs["kinds"]
    ((60, 1), {'wind_dir': 'degrees'})
    """
    if kinds is not None and not isinstance(kinds, Mapping):
        raise OptionError(f"kinds must be a dict such as {{'wdir': 'degrees'}}; got {kinds!r}.")
    if bad_flags is not None and not isinstance(bad_flags, Mapping):
        raise OptionError(
            f"bad_flags must be a dict such as {{'hs_qc': [3, 4]}}; got {bad_flags!r}."
        )
    check_zone(timezone)
    request = Request(
        variables=as_list(variables),
        stations=None if station is None else [str(name) for name in as_list(station) or ()],
        qc=("standard" if qc else "none") if isinstance(qc, bool) else qc,
        kinds={name: kind_name(kind) for name, kind in (kinds or {}).items()},
        na_values=na_values,
        keep_codes=keep_codes,
        censored=censored,
        bad_flags={flag: as_list(bad) or [] for flag, bad in (bad_flags or {}).items()},
        time=time,
        timezone=timezone,
        dayfirst=dayfirst,
        date_format=date_format,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        skiprows=skiprows,
        sheet=sheet,
        max_cells=max_cells,
    )
    if freq not in (None, "auto", "native"):
        grid.stated_grid(freq)
    if wide and freq == "native":
        raise OptionError("wide needs one grid for all stations. Use freq='auto' or a step.")
    pieces = _pieces(source, request)
    _select(pieces, request)
    timed = [piece.timed and ".imp" not in piece.frame.columns for piece in pieces]
    if all(timed):
        combine.name_stations(pieces)
    whole = combine.join(pieces, request)
    suspects = {n: own for p in pieces for n, own in review.possible_codes(p, request).items()}
    if all(timed):
        stations = combine.by_station(pieces, request)
        frame = combine.series(stations, whole, freq, wide, request)
        whole.positions = {name: at for name, at in whole.positions.items() if name in stations}
    elif any(timed) or freq is not None or wide:
        raise FileError(
            f"{pieces[timed.index(False)].name} is not one time series, so it cannot be put on a "
            "grid or joined to one. If it has a time column, name it with time= (--time)."
        )
    else:
        frame = combine.table(pieces, request)
    limits = censoring.move_limits(frame, whole)
    review.warn_of_removals(frame, whole)
    review.warn_of_codes(suspects, whole)
    review.warn_of_doubts(whole)
    frame.attrs = _attrs(frame, whole) | ({"censored": limits} if limits else {})
    return frame


def _pieces(source: Any, request: Request) -> list[Piece]:
    if hasattr(source, "data_vars"):
        return read_dataset(source, request)
    if isinstance(source, str | PathLike):
        return [piece for path in _paths(source) for piece in read_file(path, request)]
    if not isinstance(source, Iterable) or hasattr(source, "read") or hasattr(source, "columns"):
        raise OptionError(
            f"read takes a path, several paths or an xarray.Dataset; got {type(source).__name__}. "
            "A DataFrame can go straight to mipy.impute."
        )
    pieces: list[Piece] = []
    for item in source:
        found = _pieces(source[item] if isinstance(source, Mapping) else item, request)
        for piece in found if isinstance(source, Mapping) else ():
            piece.station = str(item)
            if len(piece.positions) == 1:
                piece.positions = {"": next(iter(piece.positions.values()))}
        pieces += found
        request.check_size("The files", sum(p.frame.size for p in pieces), "Read fewer at once")
    if not pieces:
        raise OptionError("There is nothing to read: the list of files is empty.")
    return pieces


def _paths(source: FilePath) -> list[Path]:
    if "://" in str(source):
        raise FileError(f"{source} is an address. Download the file, and pass its path.")
    return [existing_file(path) for path in expand(source)]


def _select(pieces: list[Piece], request: Request) -> None:
    """Check the names in the options, and keep the variables asked for, in that order."""
    present = dict.fromkeys(name for piece in pieces for name in piece.frame.columns)
    offered = [*present, *(name for piece in pieces for name in piece.unread)]
    by_column = request.na_values if isinstance(request.na_values, Mapping) else ()
    for option, names in (("kinds", request.kinds), ("na_values", by_column)):
        for name in names:
            if name not in offered and name is not None:
                raise unknown(f"column in {option}", name, offered)
    flags = [flag for piece in pieces for flag in piece.flags]
    for name in request.bad_flags:
        if name not in flags:
            raise unknown("flag in bad_flags", name, dict.fromkeys(flags))
    kept = [name for name in (*_LONG, STATION) if name in present]
    for name in request.variables or ():
        levels = [level for piece in pieces for level in piece.levels.get(name, ())]
        if name not in present and not levels and name not in ("time", STATION):
            raise unknown("variable", name, dict.fromkeys(offered))
        kept += [name, *levels, censoring.signs_of(name)]
    for piece in pieces:
        if len(piece.frame) == 0:
            raise FileError(f"{piece.name} has no records, only {listing(piece.frame.columns)}.")
        if request.variables:
            piece.frame = piece.frame[[n for n in dict.fromkeys(kept) if n in piece.frame.columns]]
            piece.removed = {n: counts for n, counts in piece.removed.items() if n in kept}
        if piece.timed:
            piece.frame.index = piece.frame.index.as_unit("us")
        codes.apply_stated(piece, request)


def _attrs(frame: pd.DataFrame, whole: Piece) -> dict[str, Any]:
    def own(described: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: described[name] for name in frame.columns if described.get(name)}

    station = {"station": whole.station} if whole.station else {}
    extras = {
        "source": {"format": whole.format, **station, **whole.about},
        "attributes": own(whole.attributes),
        "positions": whole.positions,
        "removed": {name: dict(counts) for name, counts in whole.removed.items() if counts},
        "notes": whole.notes,
    }
    stated = {key: value for key, value in extras.items() if value}
    return {"kinds": own(whole.kinds), "units": own(whole.units), **stated}
