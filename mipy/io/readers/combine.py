"""From the pieces of one or more files to one table."""

import itertools
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataError, DataWarning, OptionError, listing, unknown, warn
from mipy.io.readers import grid
from mipy.io.readers.censoring import signs_of
from mipy.io.readers.meaning import position_axis
from mipy.io.readers.meaning.units import known_unit
from mipy.io.readers.meaning.verdicts import doubt_flag
from mipy.io.readers.request import Piece, Request
from mipy.table.kinds import PASSTHROUGH
from mipy.table.stations import STATION


def join(pieces: Sequence[Piece], request: Request) -> Piece:
    """One piece with the description of all, and no rows yet."""
    whole = Piece(
        pieces[0].name if len({p.name for p in pieces}) == 1 else "the files",
        ", ".join(dict.fromkeys(piece.format for piece in pieces)),
    )
    # A column's unit and kind come from a file in which it has values.
    stated: dict[Hashable, Piece] = {}
    for piece in pieces:
        for name, filled in piece.frame.notna().any().items():
            known = name in stated
            if filled and known:
                _check_units(name, stated[name], piece)
                if whole.kinds.get(name) == "positive" and piece.kinds.get(name) != "positive":
                    whole.kinds[name] = "continuous"
            for own, joined in ((piece.kinds, whole.kinds), (piece.units, whole.units)):
                if own.get(name) and (name not in joined or (filled and not known)):
                    joined[name] = own[name]
            if filled and piece.units.get(name):
                stated.setdefault(name, piece)
        whole.attributes = piece.attributes | whole.attributes
        whole.positions |= {key or piece.station or "": at for key, at in piece.positions.items()}
        whole.notes += [note for note in piece.notes if note not in whole.notes]
        for flag, codes in piece.unknown_flags.items():
            doubt_flag(whole, flag, codes)
        whole.possible_directions |= piece.possible_directions
        whole.lists_station |= piece.lists_station
        for name, counts in piece.removed.items():
            whole.removed[name] += counts
    for key in dict.fromkeys(key for piece in pieces for key in piece.about):
        whole.about[key] = "; ".join(dict.fromkeys(p.about[key] for p in pieces if key in p.about))
    whole.kinds |= request.kinds
    return whole


def _check_units(name: Hashable, first: Piece, second: Piece) -> None:
    units = first.units[name], second.units.get(name, "")
    plain = [known_unit(unit) for unit in units]
    if not units[1] or (plain[0] or units[0]) == (plain[1] or units[1]):
        return
    clash = f"{name!r} is in {units[0]} in {first.name} and in {units[1]} in {second.name}."
    if all(plain):
        raise DataError(f"{clash} Read the files one at a time and convert, or leave it out.")
    warn(f"{clash} The values were joined unconverted: check that these agree.", DataWarning)


def name_stations(pieces: Sequence[Piece]) -> None:
    """Files that name no station are one station's years, unless they cover the same time."""
    nameless = [p for p in pieces if p.station is None and STATION not in p.frame.columns]
    named = len(nameless) < len(pieces)
    if named or any(_rivals(a, b) for a, b in itertools.combinations(nameless, 2)):
        stems = {piece.name: Path(piece.name).name.split(".")[0] for piece in nameless}
        distinct = len(set(stems.values())) == len(stems)
        for piece in nameless:
            piece.station = stems[piece.name] if distinct else piece.name


def _rivals(first: Piece, second: Piece) -> bool:
    if first.name == second.name or not (first.timed and second.timed):
        return False
    a, b = first.frame, second.frame
    start, end = max(a.index.min(), b.index.min()), min(a.index.max(), b.index.max())
    shared = a.columns.intersection(b.columns)
    a, b = (f.loc[(f.index >= start) & (f.index <= end), shared].sort_index() for f in (a, b))
    overlap = min(len(a), len(b)) > 0.1 * min(len(first.frame), len(second.frame))
    return overlap and len(shared) > 0 and not a.equals(b)


def by_station(pieces: Sequence[Piece], request: Request) -> dict[str, list[pd.DataFrame]]:
    """The frames of each wanted station, without their ``station`` column."""
    found: dict[str, list[pd.DataFrame]] = {}
    for piece in pieces:
        if STATION in piece.frame.columns:
            frame = piece.frame.drop(columns=STATION)
            labels = piece.frame[STATION].astype(str).to_numpy()
            for station, rows in frame.groupby(labels, sort=False):
                found.setdefault(station, []).append(rows)
        else:
            found.setdefault(piece.station or "", []).append(piece.frame)
    offered = [station for piece in pieces for station in piece.stations]
    return {name: found[name] for name in _wanted_stations(list(found), request, offered)}


def _wanted_stations(
    present: list[str], request: Request, offered: Sequence[str] = ()
) -> list[str]:
    """The stations asked for, spelled as the files spell them."""
    spelled = {name.lower(): name for name in present} | {name: name for name in present}
    wanted = []
    for station in request.stations or ():
        if station not in spelled and station.lower() not in spelled:
            raise unknown("station", station, filter(None, dict.fromkeys([*present, *offered])))
        wanted.append(spelled.get(station) or spelled[station.lower()])
    return list(dict.fromkeys(wanted)) or present


def series(
    stations: dict[str, list[pd.DataFrame]], whole: Piece, freq: Any, wide: bool, request: Request
) -> pd.DataFrame:
    """Time series, each station's in order and on the grid, stacked or side by side."""
    frames = {
        station: _without_repeats(pd.concat(parts).sort_index(kind="stable"), station, whole)
        for station, parts in stations.items()
    }
    width = len({name for frame in frames.values() for name in frame.columns}) + 1
    every = pd.DatetimeIndex(np.concatenate([frame.index for frame in frames.values()]))
    fixed = {station: _fixed_position(frame, whole) for station, frame in frames.items()}
    if freq == "native":
        rows = len(every) + sum(grid.count_absent(frame.index) for frame in frames.values())
        grid.check_span(every, rows * width, request)
        frames = {name: grid.add_absent(f).fillna(fixed[name]) for name, f in frames.items()}
        if rows > len(every):
            added = sum(map(len, frames.values())) - len(every)
            whole.notes.append(f"{added:,} absent records were added as empty rows")
    elif freq is not None or wide:
        indexes = [part.index for parts in stations.values() for part in parts]
        if freq in (None, "auto"):
            lattice = grid.automatic_grid(indexes, finest=freq is None)
        else:
            lattice = grid.stated_grid(freq)
        spans = [np.ptp(lattice.slots(every if wide else f.index)) + 1.0 for f in frames.values()]
        grid.check_span(every, sum(spans) * width, request)
        used = sum(len(np.unique(lattice.slots(frame.index))) for frame in frames.values())
        frames = {
            name: grid.regrid(frame, lattice, whole.kinds).fillna(fixed[name])
            for name, frame in frames.items()
        }
        rows = sum(map(len, frames.values()))
        whole.notes.append(
            f"{len(every):,} records fill {used:,} of the {rows:,} rows of the time grid"
        )
        if freq is None and used < len(every):
            warn(
                f"In {whole.name}, {len(every) - used:,} records share a row of the time grid with "
                "another, and were averaged with it. Choose the grid with freq= (--freq).",
                DataWarning,
            )
        if wide:
            slots = lattice.slots(every)
            return _side_by_side(frames, lattice.index(slots.min(), slots.max()), whole)
    if len(frames) == 1 and not whole.lists_station:
        whole.station = next(iter(frames)) or None
        return next(iter(frames.values()))
    stacked = pd.concat(frames.values())
    stacked.insert(0, STATION, np.repeat(list(frames), [len(f) for f in frames.values()]))
    return stacked.sort_index(kind="stable")


def _fixed_position(frame: pd.DataFrame, whole: Piece) -> dict[Hashable, Any]:
    """A position that never changes holds in the rows that a grid adds, too."""
    return {
        name: column.iloc[0]
        for name, column in frame.items()
        if position_axis(name, whole.units.get(name, "")) and column.nunique(dropna=False) == 1
    }


def _without_repeats(frame: pd.DataFrame, station: str, whole: Piece) -> pd.DataFrame:
    """Merge records of one time that do not contradict each other, and report those that do."""
    repeated = frame.index.duplicated(keep=False)
    if not repeated.any():
        return frame
    groups = frame[repeated].groupby(level=0)
    # Record numbers and positions may differ between two reports of the same readings.
    measured = [name for name in frame.columns if whole.kinds.get(name) != PASSTHROUGH]
    agree = (groups.nunique()[measured or frame.columns] <= 1).all(axis=1)
    where = f"station {station}" if station else whole.name
    if not agree.all():
        warn(
            f"In {where}, {(~agree).sum():,} times have several records that differ, the first at "
            f"{agree.idxmin()}. All are kept; on a grid (freq=, --freq) they are averaged.",
            DataWarning,
        )
    merged = frame.index.isin(agree.index[agree])
    if not merged.any():
        return frame
    extra = merged.sum() - agree.sum()
    whole.notes.append(f"{extra:,} records of {where} repeated a time, agreed, and were merged")
    return pd.concat([frame[~merged], groups.first()[agree]]).sort_index(kind="stable")


def _side_by_side(
    frames: dict[str, pd.DataFrame], index: pd.DatetimeIndex, whole: Piece
) -> pd.DataFrame:
    if len(frames) == 1:
        whole.station = next(iter(frames)) or None
        return next(iter(frames.values()))
    columns = {}
    for station, frame in frames.items():
        for name, column in frame.items():
            label = f"{name}_{station}"
            if label in columns:
                raise OptionError(f"Two columns would be named {label!r}. Rename a station.")
            columns[label] = column.reindex(index)
            described: Any
            for described in (whole.kinds, whole.units, whole.attributes):
                if name in described:
                    described[label] = described[name]
    return pd.DataFrame(columns, index)


def table(pieces: Sequence[Piece], request: Request) -> pd.DataFrame:
    """Rows that are no time series, in the order of the files."""
    frames = [piece.frame for piece in pieces]
    if len({piece.station for piece in pieces} - {None}) > 1:
        frames = [piece.frame.assign(**{STATION: piece.station}) for piece in pieces]
    names = [set(frame.columns) - set(map(signs_of, frame.columns)) for frame in frames]
    if odd := sorted(set.union(*names) - set.intersection(*names), key=str):
        warn(f"Some files lack {listing(odd)}, which is missing in their rows.", DataWarning)
    numbered = all(isinstance(frame.index, pd.RangeIndex) for frame in frames)
    frame = pd.concat(frames, ignore_index=numbered) if frames[1:] else frames[0]
    if request.stations:
        labels = (
            frame[STATION].astype(str) if STATION in frame.columns else pd.Series([], dtype=str)
        )
        frame = frame[labels.isin(_wanted_stations(list(labels.dropna().unique()), request))]
    return frame
