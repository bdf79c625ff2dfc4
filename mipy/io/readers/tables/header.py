"""Telling a header from the title above it, the units below it, and a row of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mipy.io.readers.meaning.units import is_unit
from mipy.io.readers.tables.cells import is_missing, is_number
from mipy.io.readers.tables.delimited import Row, first_record
from mipy.io.readers.tables.times.names import mentions_time
from mipy.io.readers.tables.times.shapes import is_clock, is_date

#: A column's type or its processing, as in USGS and Campbell files.
_TYPE = re.compile(
    r"\d*[sdn]|(?i:smp|avg|tot|min|max|std|wvc|tm[nx]|sm[mx]|med|cov|hst|eto|rso|float\d*|double|"
    r"int(eger)?\d*|string|text|char|real|numeric|number|date|datetime|boolean)"
)
_RULE = re.compile(r"[-=_*+|#~ ]*[-=_*~]{3}[-=_*+|#~ ]*")
#: A block of metadata may hold this many rows that could pass for records.
_MOST_LOOKALIKES = 10
_MOST_HEADER_LINES = 5


def count_filled(cells: Sequence[str]) -> int:
    """How many cells of a row are not empty."""
    return sum(bool(cell.strip()) for cell in cells)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time of day."""
    text = cell.strip()
    return is_number(text) or is_date(text) or is_clock(text)


def is_comment(cells: list[str]) -> bool:
    """Whether a row begins with #, other than in a spreadsheet's error value."""
    return cells[0].startswith("#") and not is_missing(cells[0])


def is_rule(cells: list[str]) -> bool:
    """Whether a row is a line drawn with dashes or the like."""
    return all(_RULE.fullmatch(cell) for cell in cells if cell.strip()) and any(cells)


@dataclass(frozen=True, eq=False)
class Body:
    """The shape of a table's records, from some typical ones.

    If ``exact``, cells are parted by blanks, so that none can be empty.
    """

    typical: list[list[str]]
    exact: bool

    @classmethod
    def of(cls, sample: list[Row], exact: bool) -> "Body":
        """Take the typical rows from the later part of a sample."""
        plain = [cells for _, cells in sample if not is_comment(cells)] or [sample[-1][1]]
        plain = plain[first_record([" ".join(cells[:12]) for cells in plain]) :]
        widths = Counter(map(len, plain[-max(len(plain) // 2, 5) :]))
        width = max(widths, key=lambda w: (widths[w] * w, w))
        typical = [cells for cells in plain if len(cells) == width]
        return cls(typical[len(typical) // 2 :][:50], exact)

    @property
    def width(self) -> int:
        """The number of cells in a record."""
        return len(self.typical[0])

    @cached_property
    def _columns(self) -> list[Counter[str]]:
        return [Counter(map(str.strip, cells)) for cells in zip(*self.typical, strict=True)]

    @cached_property
    def used(self) -> list[int]:
        """The columns that hold anything."""
        return [place for place, cells in enumerate(self._columns) if any(cells)]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers, dates or times of day."""
        return [
            place
            for place, cells in enumerate(self._columns)
            if sum(n for text, n in cells.items() if is_value(text))
            > sum(n for text, n in cells.items() if not is_missing(text)) / 2
        ]

    @cached_property
    def dated(self) -> list[int]:
        """The columns that hold dates."""
        return [place for place in self.numeric if any(map(is_date, self._columns[place]))]

    @cached_property
    def split_stamp(self) -> int | None:
        """The column of a date that a blank parts from its clock. One name may cover both."""
        places = [place for place in self.dated if self.exact and place + 1 < self.width]
        return next(
            (place for place in places if any(map(is_clock, self._columns[place + 1]))), None
        )

    def tally(self, cells: list[str]) -> tuple[int, int]:
        """How many cells of a row are values where a record has them, and how many are not."""
        texts = {place: cells[place].strip() for place in self.numeric if place < len(cells)}
        agree = [
            is_date(text) if place in self.dated else is_value(text)
            for place, text in texts.items()
            if not is_missing(text)
        ]
        return sum(agree), len(agree) - sum(agree)

    def is_record(self, cells: list[str]) -> bool:
        """Whether a row has values, and nothing else, where the records have them."""
        values, others = self.tally(cells)
        long = len(cells) > max([(self.width - 1) // 2, *self.dated])
        return values > 0 and not others and long and not is_comment(cells)

    def fits(self, cells: list[str]) -> bool:
        """Whether a row is about as full as the table."""
        # R and pandas leave the name of the row names empty, or leave it out.
        unnamed = len(cells) > 1 and not cells[0].strip() and len(self.used) == 2 == len(cells)
        reach = self.used[-1] if self.used else 0
        return len(cells) >= reach and (count_filled(cells) > len(self.used) / 2 or unnamed)

    def is_units(self, cells: list[str]) -> bool:
        """Whether a row holds units over the numeric columns, or only dashes in their place."""
        if len(cells) > 1 and {cell.strip() for cell in cells} | {""} == {"", "-"}:
            return True
        texts = [cells[place].strip(" #") for place in self.numeric if place < len(cells)]
        texts = [text for text in texts if text not in ("", "1", "-", "NA")]
        units = sum(map(is_unit, texts))
        return bool(texts) and units >= len(texts) / 2 and not any(map(is_value, texts))

    def is_types(self, cells: list[str]) -> bool:
        """Whether a row holds each column's type, or how a logger sums it up."""
        texts = [cell.strip() for cell in cells if cell.strip()]
        return bool(texts) and all(map(_TYPE.fullmatch, texts))

    def is_data(self, cells: list[str]) -> bool:
        """Whether a row has values where the table has; years and 0, 1, 2 may well be names."""
        texts = [cells[place].strip() for place in self.numeric if place < len(cells)]
        texts = [text for text in texts if not is_missing(text)]
        if not texts or not all(map(is_value, texts)):
            return False
        if len(texts) > 1 and all(text.isdecimal() for text in texts):
            steps = set(np.diff([int(text) for text in texts]))
            return not (steps == {1} or (min(steps) > 0 and all(len(text) == 4 for text in texts)))
        return True


def tidy_names(cells: list[str], body: Body) -> list[str]:
    """A header's cells as names: without a comment sign, and with what a separator has torn."""
    names = [" ".join(cell.split()) for cell in cells]
    if body.exact and re.fullmatch(r"[#%!]+", names[0]) and len(names) > body.width - 1:
        whole = len(names) == body.width and body.split_stamp is None
        names = names if whole else names[1:]
    names[0] = re.sub(r"^#+ ?(?!of )(?=\w)", "", names[0])
    if len(names) <= body.width:
        return names
    joined: list[str] = []
    for name in names:
        last = joined[-1] if joined else ""
        if last.count("(") + last.count("[") > last.count(")") + last.count("]"):
            joined[-1] += f" {name}" if body.exact else f", {name}"
        elif body.exact and joined and name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined if len(joined) >= body.width - 1 else names


def header_row(sample: list[Row], body: Body) -> int:
    """The row of names: the best of those just above the records, or else the first that fits."""
    block = _rows_above_records(sample, body) if body.dated or body.numeric[1:] else []
    if not block or (len(block) > _MOST_HEADER_LINES and not body.dated and body.width > 2):
        return _first_fitting(sample, body)
    # In a table of two columns, each line of a list of keys and values looks like the header.
    last = len(body.used) <= 2 and (bool(body.dated) or len(block) > 2)

    def merit(row: int) -> tuple[int, ...]:
        cells = sample[row][1]
        values, others = body.tally(cells)
        timely = _names_time(cells, body)
        return (
            others > values or timely,
            not body.is_units(cells) or timely,
            not body.is_types(cells) or timely,
            not is_comment(cells) or timely,
            timely,
            not body.is_units(cells),
            sum(bool(cells[place].strip()) for place in body.numeric if place < len(cells)),
            row if last else -row,
        )

    best = max(block, key=merit)
    return best if merit(best)[0] else _first_fitting(sample, body)


def _names_time(cells: list[str], body: Body) -> bool:
    names = tidy_names(cells, body)
    return any(mentions_time(names[p]) for p in body.dated or body.numeric[:4] if p < len(names))


def _could_name(cells: list[str], body: Body) -> bool:
    if body.exact:
        return body.width - 1 <= len(tidy_names(cells, body)) <= body.width
    return body.fits(cells)


def _is_wordy(cells: list[str], body: Body) -> bool:
    """Whether a row has words of its own over most of the numbers."""
    values, others = body.tally(cells)
    return others > values and not (
        body.is_units(cells) or body.is_types(cells) or is_comment(cells)
    )


def _rows_above_records(sample: list[Row], body: Body) -> list[int]:
    """The unbroken run of rows, as wide as the table, that comes before its first record."""
    first = _first_record(sample, body)
    block: list[int] = []
    for row in range(first - 1, -1, -1):
        line, cells = sample[row]
        named = any(_is_wordy(sample[n][1], body) for n in block[-_MOST_HEADER_LINES:])
        if named and sample[row + 1][0] > line + 1:
            break
        if _could_name(cells, body) and not is_rule(cells):
            block.append(row)
        elif named or first - row > 2 * _MOST_HEADER_LINES:
            break
    return block


def _first_record(sample: list[Row], body: Body) -> int:
    """The first row like a record, unless a header, set apart or naming the time, soon follows."""
    seen: list[list[str]] = []
    first, lookalikes = None, 0
    for row, (line, cells) in enumerate(sample):
        if body.is_record(cells):
            first, lookalikes = row if first is None else first, lookalikes + 1
        elif first is not None and cells not in seen and row < len(sample) - lookalikes:
            apart = line > sample[row - 1][0] + 1
            wordy = _could_name(cells, body) and body.tally(cells)[0] == 0 < body.tally(cells)[1]
            if wordy and not is_comment(cells) and (apart or _names_time(cells, body)):
                first = None
        if lookalikes > _MOST_LOOKALIKES and first is not None:
            break
        seen.append(cells)
    return first or 0


def _first_fitting(sample: list[Row], body: Body) -> int:
    """The first row that is about as full as the table, unless a better one follows at once."""
    fitting = [n for n, (_, cells) in enumerate(sample) if body.fits(cells)] or [0]
    first = next((n for n in fitting if not is_comment(sample[n][1])), fitting[0])
    if first - 1 in fitting and body.is_data(sample[first][1]):
        return first - 1
    for following in fitting[fitting.index(first) + 1 :][:30]:
        (line, cells), (later, others) = sample[first], sample[following]
        named = [others[p].strip() for p in body.numeric if p < len(others)]
        if body.is_units(others) or not named or any(map(is_value, named)):
            break
        apart = (
            later > line + 1
            or count_filled(cells) < count_filled(others)
            or len(cells) != len(others)
        )
        if not apart or any(text and is_missing(text) for text in named) or not any(named):
            break
        first = following
    return first


def header_lines(rows: list[Row], body: Body) -> list[Row]:
    """Those of the rows under the names that are no records: units, types and longer names."""
    found: list[Row] = []
    for row in rows[: min(_MOST_HEADER_LINES + 1, len(rows) - 1)]:
        cells = row[1]
        texts = [cells[place].strip() for place in body.numeric if place < len(cells)]
        values, others = body.tally(cells)
        labels = others > values and not any(re.match(r"[<>~]? ?[-+.]?\d", text) for text in texts)
        undated = any(p < len(cells) and not is_date(cells[p].strip()) for p in body.dated)
        words = (undated and others > values) or (labels and not values and others > 1)
        types = body.is_types(cells) and (others > 1 or undated or len(found) > 0)
        if not (body.is_units(cells) or types or words or is_rule(cells)):
            break
        found.append(row)
    return found if len(found) <= _MOST_HEADER_LINES else []
