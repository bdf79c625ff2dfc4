"""The columns of a time series that are no measurements, and are passed through."""

import re
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy.errors import listing
from mipy.io.readers.meaning import position_axis
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.times import clocks, names
from mipy.io.readers.tables.times.spellings import from_digits
from mipy.table.kinds import PASSTHROUGH, as_floats
from mipy.table.names import plain_words
from mipy.table.stations import STATION

_COUNTER = re.compile(
    r"|column 1|record( (no|number|id))?|rec( ?(no|nbr|num))?|rn|row|line|no|nr|n|num|number|"
    r"cycle|scan|sample|index|seq(uence)?|ensemble|burst"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|identifier|serial( no| number)?|s n|agency( cd)?|wmo|wban)|(station|site) \w+"
)
_REMARK = re.compile(r"\b(events?|remarks?|comments?|notes?|source|bemerkung\w*|observaciones)\b")
_SPECTRAL = re.compile(
    r"d?f|freq\w*|[abr][12]|psd|.*\b(spec|spectr\w+|variance density|energy)\b.*"
)
#: A spectrum has at least this many bands.
_FEWEST_BANDS = 12


def pass_through(piece: Piece, request: Request) -> None:
    """Find the columns that number, place or annotate the records, and those of spectra."""
    found = defaultdict(list)
    spectra, zone = _spectra(piece.frame), clocks.zone_column(piece.frame)
    for name, column in piece.frame.items():
        if name in piece.kinds or name in request.kinds or name == STATION:
            continue
        role = "spectra" if name in spectra else "times" if name == zone else _role(column, piece)
        if role:
            found[role].append(name)
            piece.kinds[name] = PASSTHROUGH
    for role, columns in found.items():
        if wanted := list(filter(request.wants, columns)):
            piece.notes.append(f"{role} are passed through: {listing(wanted, 4)}")


def _role(column: pd.Series, piece: Piece) -> str | None:
    name, numeric = names.bare(column.name), column.dtype.kind in "fiu"
    if numeric and position_axis(column.name, piece.units.get(column.name, "")):
        return "positions"
    if numeric and re.fullmatch(r"alti?|altitude|elev(ation)?", name) and _is_fixed(column, piece):
        return "positions"
    if _tells_time(column):
        return "times"
    if _IDENTIFIER.fullmatch(name) and (
        not numeric or column.nunique() == 1 or name.endswith("id")
    ):
        return "identifiers"
    if numeric and str(column.name).endswith("ID") and column.dtype.kind in "iu":
        return "identifiers" if column.min() > 100 else None
    if numeric:
        return "record numbers" if _counts_rows(column, name) else None
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        if column.notna().all() and _is_fixed(column, piece):
            return "identifiers"
        levels, gaps = column.nunique(), column.isna().mean()
        marks = levels <= 1 or gaps > 0.95 or (gaps > 0.5 and levels == column.count())
        return "events and remarks" if marks or _REMARK.search(name) else None
    return None


def _is_fixed(column: pd.Series, piece: Piece) -> bool:
    """Whether a column has one value for each station."""
    if STATION not in piece.frame.columns:
        return bool(column.nunique() == 1)
    return bool((column.groupby(piece.frame[STATION].to_numpy()).nunique() == 1).all())


def _tells_time(column: pd.Series) -> bool:
    """Whether a column repeats a part of the time, or is another time."""
    part = names.part_named(column.name)
    if column.dtype.kind not in "fiu":
        return column.dtype.kind == "M" or names.only_time(column.name)
    if part is None:
        if not as_floats(column.iloc[:1])[0] > 1e6:
            return False
        dated = column.min() > 1e7 and from_digits(as_floats(column)) is not None
        return bool(dated or (names.only_time(column.name) and column.min() > 1e6))
    values, times = as_floats(column), column.index
    # The index may have moved to UTC, so only the rhythm is compared.
    period = {"year": 0, "month": 12, "day": 31, "hour": 24, "minute": 60, "second": 60}.get(part)
    if period is None:
        return bool(np.nanmax(values, initial=0) <= 2400 and part == "clock") or bool(
            (np.abs(values - times.day_of_year) < 2).mean() > 0.9
        )
    apart = values - getattr(times, part)
    if part == "hour":
        return len(np.unique(np.floor(apart) % 24)) <= 2 < len(np.unique(np.floor(values)))
    # "min" is as often a minimum, which may well be 0 on the hour.
    least = {"day": 0.4, "minute": 1, "second": 1}.get(part, 0.9)
    return bool((apart == 0).mean() >= least)


def _counts_rows(column: pd.Series, name: str) -> bool:
    if not _COUNTER.fullmatch(name) or len(column) < 3:
        return False
    return bool((np.abs(np.diff(as_floats(column))) == 1).mean() > 0.9 and column.nunique() > 2)


def _spectra(frame: pd.DataFrame) -> set[Hashable]:
    """Numbered runs of columns, if one is named as a spectrum; and columns named by frequency."""
    runs: dict[str, list[Hashable]] = defaultdict(list)
    for name in frame.columns:
        if match := re.fullmatch(r"(.*?)[ _(\[-]*(\d*\.\d+|\d+) ?(?i:hz)?[)\]]?", str(name)):
            frequency = not match[1] and "." in match[2] and float(match[2]) < 3
            runs["f" if frequency else plain_words(match[1])].append(name)
    long = {stem: run for stem, run in runs.items() if len(run) >= _FEWEST_BANDS}
    bands = {len(run) for stem, run in long.items() if _SPECTRAL.fullmatch(stem)}
    return {name for run in long.values() if len(run) in bands for name in run}
