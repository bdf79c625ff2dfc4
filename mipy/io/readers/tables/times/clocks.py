"""From the times on a station's clock to UTC."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, listing, warn
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.conventions import Clues
from mipy.io.readers.tables.times import zones
from mipy.io.readers.tables.times.names import bare

_ZONE_COLUMN = re.compile(r"tz( cd| code)?|time ?zone|zeitzone|aikavyohyke|fuseau|utc offset|zone")
_REMEDY = "such as timezone='UTC-05:00' (--timezone UTC-05:00) or 'America/Halifax'"


def zone_column(frame: pd.DataFrame) -> Hashable | None:
    """The column that gives each row's zone."""
    for name, column in frame.items():
        if not _ZONE_COLUMN.fullmatch(stem := bare(name)) or column.isna().all():
            continue
        # "Tz" is more often the period of waves, and "zone" a climate's or a map's.
        values, sure = column.dropna().unique(), stem not in ("tz", "zone")
        if column.dtype.kind in "fiu":
            if sure and (np.abs(values) <= 14).all() and (values * 4 % 1 == 0).all():
                return name
        elif sure or all(zones.zone_named(str(text)) for text in values[:20]):
            return name
    return None


def to_utc(
    times: pd.DatetimeIndex, used: Sequence[Hashable], piece: Piece, clues: Clues, request: Request
) -> pd.DatetimeIndex:
    """Apply the zone that the caller, the file or its provider states, and say which it was."""
    conventions = clues.conventions
    if clues.zoned & set(used):
        if request.timezone:
            piece.notes.append("timezone was not applied, since the times state their own")
        return times
    if request.timezone:
        return _converted(times, request.timezone, "as asked", piece)
    if all((part == part.normalize()).all() for part in (times[:50].dropna(), times.dropna())):
        return times  # the days of a calendar are the same days in any zone
    if (name := zone_column(piece.frame)) is not None:
        return _by_row(times, name, piece)
    if conventions.to_utc:
        return conventions.to_utc(times)
    headed = [zones.zone_in(f"{name} {clues.units.get(name, '')}") for name in used]
    stated = [
        *((zone, "as the header states") for zone in headed),
        (conventions.zone, conventions.guessed_zone or f"as in all {conventions.provider} files"),
        (zones.zone_above(clues.preamble), "as the lines above the header state"),
    ]
    zone, grounds = next(
        ((z, why) for z, why in stated if z not in (None, zones.LOCAL)), (None, "")
    )
    if zone is None and any(own == zones.LOCAL for own, _ in stated):
        warn(
            f"The times of {piece.name} are local, in a zone that it does not make clear, and were "
            f"left as they are. Give the zone, {_REMEDY}; 'UTC' keeps the local clock.",
            DataWarning,
        )
    elif zone is None:
        piece.notes.append("no time zone is stated, so the times were taken as UTC")
    elif zone in zones.AMBIGUOUS or grounds == conventions.guessed_zone:
        warn(
            f"The times of {piece.name} were taken to be in {zones.zone_named(zone)}, {grounds} "
            f"({zone}). If that is wrong, give the zone, {_REMEDY}.",
            DataWarning,
        )
    return times if zone is None else _converted(times, zone, grounds, piece)


def _converted(times: pd.DatetimeIndex, zone: str, grounds: str, piece: Piece) -> pd.DatetimeIndex:
    shifted = _localized(times, zone, piece)
    if not shifted.equals(times):
        piece.notes.append(f"times were converted to UTC from {zone}, {grounds}")
    return shifted


def _localized(times: pd.DatetimeIndex, zone: str, piece: Piece) -> pd.DatetimeIndex:
    # Of an hour that the clock runs twice, the first run is in summer time.
    known = times.dropna()
    backwards = len(known) > 1 and known[0] > known[-1]
    ordered = times[::-1] if backwards else times
    series = pd.Series(ordered)
    hour = series.dt.floor("h")
    again = (series.diff() <= pd.Timedelta(0)) & (hour == hour.shift())
    summer = ~again.groupby((hour != hour.shift()).cumsum()).cummax().to_numpy(bool)
    local = ordered.tz_localize(zones.zone_named(zone), ambiguous=summer, nonexistent="NaT")
    if (skipped := local.isna() & ordered.notna()).any():
        raise FileError(
            f"{piece.name} has a record at {ordered[skipped][0]}, which clocks in {zone} skip. If "
            "the station keeps standard time all year, give its offset, such as "
            "timezone='UTC+01:00' (--timezone UTC+01:00)."
        )
    return local.tz_convert(None)[:: -1 if backwards else 1]


def _by_row(times: pd.DatetimeIndex, name: Hashable, piece: Piece) -> pd.DatetimeIndex:
    column = piece.frame[name].ffill().bfill()
    if column.dtype.kind in "fi":
        column = column.map("UTC{:+g}".format)
    shifted, stated = np.array(times), [str(zone) for zone in column.unique()]
    for zone in stated:
        if zones.zone_named(zone) is None:
            raise FileError(
                f"Column {name!r} of {piece.name} holds {zone!r}, which is no time zone that mipy "
                f"knows. Give the zone, {_REMEDY}."
            )
        rows = (column.astype(str) == zone).to_numpy()
        shifted[rows] = _localized(times[rows], zone, piece)
    # Beside its summer time, or from a North American agency, an abbreviation is clear.
    if len(stated) == 1 and stated[0] in zones.AMBIGUOUS and name != "tz_cd":
        warn(
            f"In {piece.name}, {stated[0]} was taken to mean {zones.zone_named(stated[0])}. If "
            f"that is wrong, give the zone, {_REMEDY}.",
            DataWarning,
        )
    piece.notes.append(f"times were converted to UTC from {listing(stated)}, as {name!r} states")
    return pd.DatetimeIndex(shifted, name=times.name)
