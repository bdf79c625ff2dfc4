"""Whether a table is a time series, and which of its columns tell the time and the station."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, listing, unknown, warn
from mipy.io.readers.request import Piece, Request, as_list, shell
from mipy.io.readers.tables.conventions import Clues
from mipy.io.readers.tables.times import clocks, dates, guesses, names, spellings
from mipy.io.readers.tables.times.guesses import Guess
from mipy.io.readers.tables.times.shapes import is_clock
from mipy.table.kinds import PASSTHROUGH
from mipy.table.stations import STATION, named_as_station

#: In a time series, at least this share of the rows has a time (and station) of its own.
_DISTINCT = 0.9
#: A spreadsheet's numbers for the days from 1950 to 2064.
_SERIALS = (18_264, 60_000)
_OTHER_STATIONS = re.compile(
    r"stations? ?(abbr|nr|nummer|identifier|uuid)|stationsnummer|stat?id|stid|(num )?poste|"
    r"((cod|codigo|id) )?(estacion|estacao|stazione|stacja|stasjon)|indicativo|climate id"
)


def index_by_time(piece: Piece, request: Request, clues: Clues) -> None:
    """Move the time into the index, if the caller asks or the rows are a series."""
    if request.time is False:
        return
    station = _station_column(piece.frame)
    if (found := _find(piece, request, clues, station)) is None:
        _warn_of_unread_times(piece)
        return
    guess, times = found
    frame, used = piece.frame, list(guess.spelling.values())
    roles = (role.replace("_", " ") for role in guess.spelling if role != "stamp")
    if not guess.plain or used[2:]:
        spelled = ", ".join(roles)
        piece.notes.append(f"time was read from {listing(used)}{f' ({spelled})' * bool(spelled)}")
    if "year" in guess.spelling and spellings.is_short(spellings.numbers(frame[used[0]])):
        warn(
            f"Column {used[0]!r} of {piece.name} has two-digit years, which were read as "
            f"{times.min().year} to {times.max().year}. If that is wrong, write them in full.",
            DataWarning,
        )
    for role, name in guess.spelling.items():
        counted = role.startswith("epoch") or " since " in piece.units.get(name, "")
        stated = isinstance(frame[name].dtype, pd.DatetimeTZDtype) or (
            role == "clock" and dates.states_zone(frame[name].dropna().iloc[:20], request)
        )
        if stated or (counted and not request.timezone):
            clues.zoned.add(name)
    times = clocks.to_utc(times, used, piece, clues, request)
    undated = np.asarray(times.isna())
    if undated.any():
        warn(f"In {piece.name}, {undated.sum():,} rows with no time were left out.", DataWarning)
    if not isinstance(frame.index, pd.RangeIndex) and frame.index.dtype.kind not in "iM":
        frame = frame.reset_index(names=frame.index.name or "row")
    if guess.plain:
        frame = frame.drop(columns=used)
    else:
        piece.kinds |= dict.fromkeys(used, PASSTHROUGH)
    frame = frame.set_axis(times)
    piece.frame = frame[~undated] if undated.any() else frame
    if station is not None and ".imp" not in frame.columns:
        _name_station(piece, station, guess.plain)


def _station_column(frame: pd.DataFrame) -> Any:
    found = [name for name in frame.columns if name == STATION]
    found += [name for name in frame.columns if named_as_station(names.bare(name))]
    found += [name for name in frame.columns if _OTHER_STATIONS.fullmatch(names.bare(name))]
    return found[0] if found else None


def _name_station(piece: Piece, station: Hashable, plain: bool) -> None:
    frame = piece.frame
    if frame[station].isna().any():
        if station == STATION:
            raise FileError(
                f"In {piece.name}, the row of {frame.index[frame[station].isna()][0]} has no "
                "station. Fill in that column, or pass time=False (--no-time) for a plain table."
            )
    elif station == STATION:
        piece.lists_station = not plain
    elif plain and named_as_station(names.bare(station)):
        piece.frame = frame.rename(columns={station: STATION})
    else:
        piece.frame, piece.kinds[station] = frame.assign(**{STATION: frame[station]}), PASSTHROUGH


def _find(
    piece: Piece, request: Request, clues: Clues, station: Any
) -> tuple[Guess, pd.DatetimeIndex] | None:
    """The spelling of the time, and each row's time on the file's own clock."""
    frame, known = piece.frame, clues.conventions.time
    if request.time not in (None, True):
        return _as_stated(as_list(request.time) or [], piece, clues, request, plain=True)
    if known and set(known) <= set(frame.columns) and ".imp" not in frame.columns:
        return _as_stated(known, piece, clues, request, plain=frame[known[0]].dtype.kind == "M")
    rejected = []
    for guess in guesses.guesses(piece):
        try:
            times = spellings.times_of(guess.spelling, piece, clues, request)
        except FileError:
            if guess.plain:
                raise
            continue
        if _is_series(frame, times, station, guess):
            return guess, times
        if guess.named and times.notna().any():
            rejected.append(guess)
    if rejected:
        used = listing(rejected[0].spelling.values())
        piece.notes.append(f"{used} is not the index: its times repeat, or have no order")
    return None


def _as_stated(
    columns: list[Any], piece: Piece, clues: Clues, request: Request, plain: bool
) -> tuple[Guess, pd.DatetimeIndex]:
    for name in columns:
        if name not in piece.frame.columns:
            raise unknown("column in time", name, piece.frame.columns)
    spelling = guesses.stated(columns, piece)
    times = spellings.times_of(spelling, piece, clues, request)
    wrong = np.asarray(times.isna()) & piece.frame[columns].notna().all(axis=1).to_numpy()
    if wrong.mean() > 0.01 or times.isna().all():
        row = int(wrong.argmax())
        cells = ", ".join(str(piece.frame[name].iloc[row]) for name in columns)
        raise FileError(
            f"In {piece.name}, {listing(columns)} were taken as {', '.join(spelling)}, and "
            f"{times.isna().sum():,} rows then have no time, such as record {row + 1} ({cells}). "
            "Name the columns from the largest part to the smallest in time= (--time)."
        )
    return Guess(spelling, True, plain), times


def _warn_of_unread_times(piece: Piece) -> None:
    """Point out a column that is named as the time, and holds it in a form that was not read."""
    for name, column in piece.frame.items():
        if not names.only_time(name) or not len(cells := column.dropna()):
            continue
        if column.dtype.kind in "fi" and names.named_as_time(name):
            if cells.between(*_SERIALS).all():
                warn(
                    f"Column {name!r} of {piece.name} was read as numbers. If these are a "
                    "spreadsheet's day numbers, pass date_format='excel' (--date-format excel).",
                    DataWarning,
                )
        elif column.dtype.kind == "O" and len(cells) > 5 and cells.nunique() > 0.9 * len(cells):
            sample = [str(cell) for cell in cells.iloc[:20]]
            stamped = all(len(re.findall(r"\d+", t)) > 2 or re.search(r"\d{8}", t) for t in sample)
            if stamped and not all(map(is_clock, sample)):
                warn(
                    f"Column {name!r} of {piece.name} holds {sample[0]!r}, which was not read as a "
                    "time, so the rows are no time series. Pass its strptime format in "
                    f"date_format= ({shell('--time', name)} --date-format), or time=False "
                    "(--no-time).",
                    DataWarning,
                )


def _is_series(frame: pd.DataFrame, times: pd.DatetimeIndex, station: Any, guess: Guess) -> bool:
    """A series has distinct times that are evenly spaced, or are named as time and in order."""
    if ".imp" in frame.columns:
        return list(guess.spelling.values()) == ["time"] and not times.hasnans
    known = np.asarray(times.notna())
    ticks = times.asi8[known]
    if (
        station is None
        and known.all()
        and len(ticks) > 3
        and (np.diff(ticks) > 0).all()
        and guess.named
    ):
        return True
    at = np.zeros(len(ticks), int) if station is None else pd.factorize(frame[station])[0][known]
    grouped, ordered = np.argsort(at, kind="stable"), np.lexsort((ticks, at))
    within = np.diff(at[grouped]) == 0
    forward, steps = np.diff(ticks[grouped])[within] >= 0, np.diff(ticks[ordered])[within]
    repeats = (steps == 0).sum() + len(frame) - len(ticks)
    if len(ticks) == 0 or repeats > max((1 - _DISTINCT) * len(frame), len(frame) > 4):
        return False
    in_order = len(forward) < 3 or not 0.2 < forward.mean() < 0.8
    regular = len(steps) > 1 and np.unique(steps, return_counts=True)[1].max() > len(steps) / 2
    if guess.named or guess.plain:
        return bool(regular or (guess.named and in_order))
    return bool(regular and in_order)
