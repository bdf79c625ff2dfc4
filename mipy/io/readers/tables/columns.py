"""From a sheet's cells to columns with names, dtypes and units."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, listing, warn
from mipy.io.readers.meaning.units import unit_in
from mipy.io.readers.request import Piece, Request, as_list
from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.cells import Cells, is_number
from mipy.io.readers.tables.conventions import Clues
from mipy.io.readers.tables.sheet import Sheet
from mipy.io.readers.tables.times import dates
from mipy.io.readers.tables.times.names import named_as_time, only_time
from mipy.table.kinds import LEVEL_KINDS, PASSTHROUGH
from mipy.table.spreadsheets import unescape

#: A number and its flag. "k" is more often a thousand.
_STUCK = re.compile(r"([-+]?[\d.,]*\d)\s?([A-JL-Za-jl-z][A-Z]?|[*?#!]{1,2}|\([A-Za-z*]\))")


def distinct_names(sheet: Sheet) -> list[str]:
    """The header's names, with a number for each that is empty or repeated."""
    names = [name or f"column_{place + 1}" for place, name in enumerate(sheet.names)]
    distinct: dict[str, None] = {}
    for name in names:
        label, copy = name, 1
        while label in distinct or (copy > 1 and label in names):
            copy += 1
            label = f"{name}_{copy}"
        distinct[label] = None
    return [unescape(name) for name in distinct]


def convert(sheet: Sheet, piece: Piece, clues: Clues, request: Request) -> None:
    """Give each column its dtype, its unit and its description."""

    def place(row: int) -> str:
        return f"{'row' if piece.format == 'Excel' else 'line'} {sheet.lines[row]} of {piece.name}"

    names, known = distinct_names(sheet), clues.conventions
    repeated = [name for name, count in Counter(sheet.names).items() if name and count > 1]
    if repeated := [name for name in repeated if name not in known.flags]:
        warn(
            f"{piece.name} repeats the names {listing(repeated)}; copies are numbered.", DataWarning
        )
    columns = [
        Cells.of(
            name, column, [*request.codes(name), *known.words * (name not in known.flags)], place
        )
        for name, column in zip(names, sheet.columns, strict=True)
    ]
    marks = {cells.mark for cells in columns} - {None}
    shared = marks.pop() if len(marks) == 1 else None
    times, converted = as_list(request.time) or [], dict[Hashable, Any]()
    timed = ".imp" not in names and (bool(known.provider) or any(map(only_time, names)))
    clues.units = dict(zip(names, sheet.units, strict=True))
    for cells in columns:
        name, kind = cells.name, request.kinds.get(cells.name)
        timely = name in times[:1] or named_as_time(name) or cells is columns[0]
        flags = None
        try:
            values, unit = _dates(cells, request, times), ""
            if values is not None and dates.states_zone(cells.texts[cells.filled][:20], request):
                clues.zoned.add(name)
            if values is None:
                if (
                    timed
                    and kind is None
                    and f"{name}_flag" not in names
                    and name not in known.flags
                ):
                    cells, flags = _unstuck(cells, bool(known.stuck))
                kind = kind or (PASSTHROUGH if name in known.flags else None)
                values, unit = cells.convert(kind, request.decimal or cells.mark or shared)
        except FileError:
            if request.wants(name) or (timely and request.time is not False):
                raise
            values, unit = cells.convert(PASSTHROUGH, ".")
        if ".imp" in names and piece.format != "Excel" and values.dtype == object:
            values = pd.Series(values).map(unescape, na_action="ignore").to_numpy()
        converted[name] = values
        piece.notes += cells.notes
        if flags is not None:
            converted[f"{name}_flag"] = flags
            piece.notes.append(f"the flags in the cells of {name!r} are now in '{name}_flag'")
            if known.stuck:
                known.flags[f"{name}_flag"] = ([name], known.stuck)
        if values.dtype.kind in "fi":
            piece.units[name] = clues.units[name] or unit or unit_in(name)
        if unit in ("degree", "radian"):
            piece.kinds[name], piece.units[name] = f"{unit}s", unit
    _describe(sheet, names, piece, clues)
    piece.frame = _with_row_names(pd.DataFrame(converted, copy=False), sheet)


def _describe(sheet: Sheet, names: list[str], piece: Piece, clues: Clues) -> None:
    legend, known = preamble.legend(clues.preamble, names), clues.conventions
    for name, under in zip(names, sheet.descriptions, strict=True):
        text, unit = legend.get(name, (under, unit_in(under)))
        if text := known.descriptions.get(name, text):
            piece.attributes[name] = {"long_name": text}
        if name in piece.units:
            piece.units[name] = known.units.get(name) or piece.units[name] or unit


def _with_row_names(frame: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """A first column without a name holds R's row names or pandas' index."""
    names = list(frame.columns)
    if not sheet.names[0] and len(names) > 1:
        labels = frame[names[0]]
        if labels.dtype.kind == "M" and "time" not in names:
            return frame.rename(columns={names[0]: "time"})
        if labels.notna().all() and (labels.is_unique or ".imp" in names):
            return frame.set_index(names[0]).rename_axis(None)
    return frame


def _unstuck(cells: Cells, expected: bool) -> tuple[Cells, np.ndarray | None]:
    """Part readings such as "5.354M" into their numbers and their flags."""
    if cells.numeric or not any(re.match(r"[-+]?\d", text) for text in cells.texts[:200]):
        return cells, None
    matches = [_STUCK.fullmatch(text) for text in cells.texts]
    numbers = [
        match[1] if match else text for match, text in zip(matches, cells.texts, strict=True)
    ]
    flags = np.array([match[2].strip("()") if match else None for match in matches], object)
    marked = pd.notna(flags)
    readings = {number for number, filled in zip(numbers, cells.filled, strict=True) if filled}
    # Labels such as 1, 2a and 2b are few and whole; on every reading, a letter is a unit.
    measured = len(readings) > 10 or any(re.search(r"[.,]", number) for number in readings)
    some = (cells.filled & ~marked).any() and len(set(flags[marked])) <= 8
    if (
        not marked.any()
        or not (expected or (measured and some))
        or not all(map(is_number, readings))
    ):
        return cells, None
    return replace(cells, texts=np.array(numbers, object)), flags[cells.which]


def _dates(cells: Cells, request: Request, times: list[Any]) -> Any:
    """The column as times, or None if it holds none."""
    if request.kinds.get(cells.name) in (*LEVEL_KINDS, PASSTHROUGH):
        return None
    named = len(times) < 3 and (named_as_time(cells.name) or cells.name in times[:1])
    if request.date_format and (named or dates.holds_dates(cells)):
        clocks = all(map(dates.is_clock, cells.texts[cells.filled][:20]))
        if not clocks and (not times or cells.name == times[0]):
            return dates.parse(cells, request, request.date_format)
    if dates.holds_dates(cells):
        return dates.parse(cells, request)
    form = dates.compact_format(cells) if named else None
    return dates.parse(cells, request, form) if form else None
