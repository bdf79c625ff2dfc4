"""From a sheet's cells to columns with names, dtypes and units."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, FileError, listing, warn
from mipy.io.readers.censoring import signs_of, split_signs
from mipy.io.readers.meaning.units import known_unit, unit_in
from mipy.io.readers.request import Piece, Request, as_list, shell
from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.cells import Cells, is_number
from mipy.io.readers.tables.conventions import Clues, Conventions
from mipy.io.readers.tables.sheet import Sheet
from mipy.io.readers.tables.times import dates
from mipy.io.readers.tables.times.names import named_as_time, only_time
from mipy.io.readers.tables.times.shapes import is_clock
from mipy.table.kinds import LEVEL_KINDS, PASSTHROUGH
from mipy.table.spreadsheets import unescape

#: A number and its flag. "k" is more often a thousand.
_STUCK = re.compile(r"([-+]?[\d.,]*\d)\s?([A-JL-Za-jl-z][A-Z]?|[*?#!]{1,2}|\([A-Za-z*]\))")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d) ?([^\d\s.,/:+-]\S{0,7})")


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
    texts, signs = {}, {}
    for name, column in zip(names, sheet.columns, strict=True):
        if column.dtype == object:
            words = () if name in known.flags else known.words
            texts[name] = Cells.of(name, column, [*request.codes(name), *words], place)
            if request.kinds.get(name) not in (*LEVEL_KINDS, PASSTHROUGH) and request.wants(name):
                texts[name], signs[name] = _without_signs(texts[name], request.censored)
    marks = {cells.mark for cells in texts.values()} - {None}
    shared = marks.pop() if len(marks) == 1 else None
    timed = ".imp" not in names and (bool(known.provider) or any(map(only_time, names)))
    clues.units = dict(zip(names, sheet.units, strict=True))
    converted = dict[Hashable, Any]()
    for name, column in zip(names, sheet.columns, strict=True):
        values, unit, shown, flags = column, "", "", None
        if name in texts:
            cells = _with_traces(texts[name], known)
            cells, shown = (cells, "") if name in request.kinds else _without_unit(cells)
            if (
                timed
                and not {name} & {*request.kinds, *known.flags}
                and f"{name}_flag" not in names
            ):
                cells, flags = _unstuck(cells, bool(known.stuck))
            values, unit = _values(cells, name == names[0], shared, clues, request)
            unit = unit or shown
            piece.notes += cells.notes
        if ".imp" in names and piece.format != "Excel" and values.dtype == object:
            values = pd.Series(values).map(unescape, na_action="ignore").to_numpy()
        converted[name] = values
        if signs.get(name) is not None:
            converted[signs_of(name)], piece.kinds[signs_of(name)] = signs[name], "continuous"
        if flags is not None:
            converted[f"{name}_flag"] = flags
            piece.notes.append(f"the flags in the cells of {name!r} are now in '{name}_flag'")
            if known.stuck:
                known.flags[f"{name}_flag"] = ([name], known.stuck)
        if values.dtype.kind in "fi":
            piece.units[name] = clues.units[name] or unit or unit_in(name)
        if unit in ("degree", "radian") and not shown:
            piece.kinds[name], piece.units[name] = f"{unit}s", unit
    _describe(sheet, names, piece, clues)
    piece.frame = _with_row_names(pd.DataFrame(converted), sheet)


def _without_signs(cells: Cells, censored: bool) -> tuple[Cells, np.ndarray | None]:
    """Part limits such as "<0.5" into their numbers and each row's sign, if that was asked for."""
    joined = "".join(cells.texts)
    if not any(sign in joined for sign in "<>≤≥＜＞"):
        return cells, None
    bare, signs = split_signs(cells.texts)
    readings = set(bare[cells.filled])
    if not signs.any() or sum(map(is_number, readings)) < 0.8 * len(readings):
        return cells, None
    if not censored:
        if _are_measured(set(cells.texts[cells.filled & (signs == 0)])):
            _point_out_limit(cells, int((signs != 0).argmax()))
        return cells, None
    if vague := [text for text in cells.texts if re.fullmatch(r"(?i)n[./]?d\.?", text)]:
        warn(
            f"Column {cells.name!r} holds {vague[0]!r}, which gives no limit and is read as "
            f"missing in the ordinary way. If it means not detected, write it as '<limit'; if not, "
            f"pass it in na_values= (--na-value).",
            DataWarning,
        )
    return replace(cells, texts=bare), np.where(cells.filled, signs, np.nan)[cells.which]


def _point_out_limit(cells: Cells, text: int) -> None:
    """Refuse a column of numbers that has limits; warn of one with so many that it is text."""
    error = cells.refuse(
        text,
        "which is a limit and no reading. Pass censored=True (--censored) to have such values "
        f"imputed beyond their limits; or declare kinds={{{cells.name!r}: 'passthrough'}} "
        f"({shell('--kind', f'{cells.name}=passthrough')}) to keep the text.",
    )
    try:
        cells.convert(None, cells.mark)
    except FileError:
        raise error from None
    warn(str(error), DataWarning)


def _with_traces(cells: Cells, known: Conventions) -> Cells:
    if known.trace_words and cells.name not in known.kinds:
        traces = np.isin(cells.texts, known.trace_words)
        cells.notes += [f"a trace was read as 0 in {cells.name!r}"] * bool(traces.any())
        return replace(cells, texts=np.where(traces, "0.0", cells.texts))
    return cells


def _values(
    cells: Cells, first: bool, mark: str | None, clues: Clues, request: Request
) -> tuple[Any, str]:
    """A column in its natural dtype, and the unit that its cells carry."""
    name, times = cells.name, as_list(request.time) or []
    sample = cells.texts[cells.filled][:20]
    if all(re.fullmatch(r"\d{4}( ?[A-Z]+)?", text) for text in sample):
        clues.padded.add(name)
    try:
        if (stamps := _dates(cells, request, times)) is not None:
            if dates.states_zone(sample, request):
                clues.zoned.add(name)
            return stamps, ""
        kind = request.kinds.get(name, PASSTHROUGH if name in clues.conventions.flags else None)
        return cells.convert(kind, request.decimal or cells.mark or mark)
    except FileError:
        timely = first or name in times[:1] or named_as_time(name)
        if request.wants(name) or (timely and request.time is not False):
            raise
        return cells.convert(PASSTHROUGH, ".")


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


def _without_unit(cells: Cells) -> tuple[Cells, str]:
    """Readings such as "2.06 m" as numbers, and the unit that they all have."""
    texts = cells.texts[cells.filled]
    first = _WITH_UNIT.fullmatch(next(iter(texts), ""))
    unit = first[2] if first else ""
    # On some readings only, a letter is a flag.
    if (
        unit in "%°"
        or not (known_unit(unit) or "/" in unit)
        or not all(t.endswith(unit) for t in texts)
    ):
        return cells, ""
    numbers = np.array([text.removesuffix(unit).rstrip() for text in cells.texts], object)
    readings = set(numbers[cells.filled])
    if not (_are_measured(readings) and all(map(is_number, readings))):
        return cells, ""
    return replace(cells, texts=numbers), unit


def _are_measured(readings: set[str]) -> bool:
    """Labels such as 1, 2a and 2b, or doses of 10 mm and 20 mm, are few and whole."""
    return len(readings) > 10 or any(re.search(r"[.,]", number) for number in readings)


def _is_reading(text: str) -> bool:
    return is_number(text) or bool(_STUCK.fullmatch(text))


def _unstuck(cells: Cells, expected: bool) -> tuple[Cells, np.ndarray | None]:
    """Part readings such as "5.354M" into their numbers and their flags."""
    if cells.numeric or not any(map(_is_reading, cells.texts[:200])):
        return cells, None
    matches = [_STUCK.fullmatch(text) for text in cells.texts]
    numbers = [
        match[1] if match else text for match, text in zip(matches, cells.texts, strict=True)
    ]
    flags = np.array([match[2].strip("()") if match else None for match in matches], object)
    marked = pd.notna(flags)
    readings = {number for number, filled in zip(numbers, cells.filled, strict=True) if filled}
    measured = _are_measured(readings)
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
        clocks = all(map(is_clock, cells.texts[cells.filled][:20]))
        if not clocks and (not times or cells.name == times[0]):
            return dates.parse(cells, request, request.date_format)
    if dates.holds_dates(cells):
        return dates.parse(cells, request)
    form = dates.compact_format(cells) if named else None
    if form is None and (named or only_time(cells.name)):
        form = dates.monthly_format(cells)
    return dates.parse(cells, request, form) if form else None
