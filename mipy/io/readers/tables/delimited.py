"""Splitting text into rows of cells."""

import csv
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from mipy.errors import FileError
from mipy.io.readers.request import Request
from mipy.io.readers.tables.cells import is_missing, is_number
from mipy.io.readers.tables.times.shapes import is_clock, is_date

#: A row's line number and its cells.
Row = tuple[int, list[str]]

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE = 100
_DIGIT, _LETTER = re.compile(r"\d"), re.compile(r"[^\W\d]")
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"|(\d\d?:[\d:]+ [AP]M\b|\S+)')


def split(text: str, name: str, request: Request) -> tuple[Iterator[Row], str]:
    """The rows below ``skiprows``, and their separator: " " stands for any run of blanks."""
    separator, skip = request.sep, request.skiprows or 0
    if hint := re.match(r'"?sep=(.)"?.?\n', text):
        separator, skip = separator or hint[1], max(skip, 1)
    if separator is None:
        sample = list(filter(str.strip, itertools.islice(_lines(text), skip, skip + _SAMPLE * 10)))
        sample = [line for line in sample if line[0] != "#"] or sample
        # Prose above the table says nothing of its separator.
        start = first_record(sample)
        sample = sample[start - 1 if start > 4 else 0 :][:_SAMPLE]
        scores = {candidate: _score(sample, candidate) for candidate in _SEPARATORS}
        separator = max(scores, key=scores.__getitem__)
        if scores[separator][0] < 0.5 or _is_one_column(sample):
            separator = "\x1f"
    return _rows(itertools.islice(_lines(text), skip, None), separator, skip, name), separator


def first_record(lines: list[str]) -> int:
    """Where the lines begin to be mostly digits for good; 0 if they never do."""

    @functools.cache
    def rich(place: int) -> bool:
        start = lines[place][:120]
        return len(_DIGIT.findall(start)) > len(_LETTER.findall(start))

    for first in range(len(lines) - 1):
        ahead = range(first, min(first + 40, len(lines)))
        if all(map(rich, ahead[:8])) and sum(map(rich, ahead)) > 0.9 * len(ahead):
            return first
    return 0


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, re.finditer(r".*\n|.+", text))


def _rows(lines: Iterator[str], separator: str, before: int, name: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, before + 1):
            cells = _WORD.findall(line)
            yield number, [bare or re.sub(r'["\\]"', '"', quoted) for quoted, bare in cells]
        return
    # The last line ends the input, unless a quote that was never closed has swallowed it.
    recent: list[str] = []  # the lines of the row that is being read
    watched = (recent.append(line) or line for line in lines)  # type: ignore[func-returns-value]
    reader = csv.reader(
        itertools.chain(watched, ["\n", "\x1e"]), delimiter=separator, skipinitialspace=True
    )
    start = before + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\x1e"):
                if cells == ["\x1e"]:
                    return
                raise csv.Error
            yield start, cells
            recent.clear()
            start = before + reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error) and not any('"' in line for line in recent):
            raise FileError(
                f"Line {start} of {name} has a cell of more than {csv.field_size_limit():,} "
                "characters. Shorten it, or pass the right sep= (--sep)."
            ) from None
        raise FileError(
            f"A quote that opens in line {start} of {name} is never closed: the file is cut "
            "short, or the quote is a stray. Correct that line."
        ) from None


def _score(sample: list[str], separator: str) -> tuple[float, bool, float]:
    """How well a separator does: rows of one width, a header of that width, readable cells."""
    rows = []
    try:
        for _, cells in _rows(iter(sample), separator, 0, ""):
            rows.append(cells)
    except FileError:
        pass  # the sample may end inside a quoted cell
    rows = [cells for cells in rows if cells]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0, False, 0
    width = max(widths, key=lambda w: (widths[w], w))
    start = next(n for n, cells in enumerate(rows) if len(cells) >= max(width - 1, 2))
    below = rows[start + 1 :] or rows
    even = sum(len(cells) == width for cells in below) / len(below)
    # A title is shorter than the table, or it is no title.
    even *= min(1, 3 * len(rows[start:]) / len(rows))
    texts = [cell.strip() for cells in below[:20] for cell in cells]
    if separator == " ":  # a stamp that falls in two is no more readable for that
        texts = [
            t
            for before, t in itertools.pairwise(["", *texts])
            if not (is_clock(t) and is_date(before))
        ]
    readable = sum(is_number(t) or is_date(t) or is_clock(t) or is_missing(t) for t in texts)
    # A mark that runs through the header and every row is the true separator.
    others = [m for m in "\t;|" if separator in ", " and any(m in cell for cell in rows[start])]
    torn = sum(any(mark in text for mark in others) for text in texts)
    if separator == " ":
        torn += sum("," in text and not is_number(text) for text in texts)
    if torn >= len(below[:20]) * (0.6 if separator == " " else 1):
        return 0, False, 0
    header = not any(is_number(cell) for cell in rows[start])
    if even <= 0.8:
        # Ragged rows are normal in hand-typed CSV, and in prose they mean that blanks are no sign.
        even = 0 if separator == " " else even / 2 + 0.5 * (len(rows[start:]) > len(rows) / 3)
    return 1 if even > 0.9 else even, header, readable / len(texts)


def _is_one_column(sample: list[str]) -> bool:
    """Numbers with decimal commas, or dates with spaces, under one name."""
    if len(sample) < 2 or re.search(r"[\t;,|]", sample[0]) or is_number(sample[0].strip()):
        return False
    texts = [line.strip().strip('"') for line in sample[1:]]
    return all(is_number(t) or is_date(t) or is_missing(t) for t in texts) and (
        len(sample[0].split()) == 1 or not any(" " in text for text in texts)
    )
