"""The records of a long, plain table, through pandas' compiled parser.

Whatever a sample of the rows did not lead one to expect makes this give up, and the careful
reader, which has a rule or a message for it, takes over. So both give the same table.
"""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mipy.io.readers.request import Request, as_list
from mipy.io.readers.tables.cells import named_as_identifier
from mipy.io.readers.tables.times.names import only_time
from mipy.io.readers.tables.times.shapes import is_date
from mipy.parallel import map_tasks

_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", "NAN"]
_STAMP = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_AS_ZERO = bytes.maketrans(b"123456789.E", b"0000000000e")
#: The bytes that one thread parses at a time.
_PART = 1 << 21


@dataclass(frozen=True)
class Source:
    """A file's text and its separator."""

    text: str
    separator: str


def read_records(
    source: Source, line: int, sample: Sequence[list[str]], names: list[str], request: Request
) -> list[np.ndarray] | None:
    """The columns from ``line`` on: numbers, times or texts. None if the table is not plain."""
    width, separator = len(sample[0]), source.separator
    if separator not in ",;\t|" or not 1 < len(names) <= width or request.na_values is not None:
        return None
    if any(len(cells) != width for cells in sample):
        return None
    texts = [set(cells) - set(_GAPS) for cells in zip(*sample, strict=True)]
    commas = separator != "," and any(re.fullmatch(r"-?\d+,\d\d?", t) for own in texts for t in own)
    mark = request.decimal or ("," if commas else ".")
    number = re.compile(rf"[-+]?(0|[1-9]\d{{0,14}})({re.escape(mark)}\d*)?([eE][-+]?\d+)?")
    numeric = [
        place
        for place, name in enumerate(names)
        if _is_free(name, request) and all(map(number.fullmatch, texts[place]))
    ]
    if not numeric or mark == separator:
        return None
    stamps = [
        place
        for place, name in enumerate(names)
        if texts[place] and all(map(_STAMP.fullmatch, texts[place])) and _may_date(name, request)
    ]
    body = _from_line(source.text, line)
    rows = _count(body, "\n")
    if rows * len(names) > request.max_cells:
        return None
    parse = partial(_parse, separator, width, numeric, stamps, mark)
    with warnings.catch_warnings(action="ignore"):  # of mixed types, which are looked for
        parts = map_tasks(parse, list(zip(_parts(body))), None)
    if any(part is None for part in parts):
        return None
    columns = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
    if len(columns[0]) != rows:
        return None
    joined = {p: "\n".join(columns[p]) for p in range(width) if p not in numeric + stamps}
    quoted = sum(text.count(separator) for text in joined.values())
    if _count(body, separator) != rows * (width - 1) + quoted:
        return None
    for place, text in joined.items():
        dated = all(map(is_date, list(texts[place])[:5]))
        if (place >= len(names) and text.strip()) or (not dated and _has_marks(text, mark)):
            return None
    if _has_blank_rows(body, columns, numeric, sample) or _may_end_in_footer(body, source):
        return None
    return columns[: len(names)]


def _is_free(name: str, request: Request) -> bool:
    """Whether a column's numbers are no more than numbers, whatever their spelling."""
    stated = name in request.kinds or name in (as_list(request.time) or ())
    return not (stated or only_time(name) or named_as_identifier(name))


def _may_date(name: str, request: Request) -> bool:
    return name not in request.kinds and not request.date_format


def _from_line(text: str, line: int) -> bytes:
    start = 0
    for _ in range(line - 1):
        start = text.index("\n", start) + 1
    body = text[start:].encode(errors="replace")
    return body if body.endswith(b"\n") and body[-2:-1] != b"\n" else body.rstrip(b"\n") + b"\n"


def _count(body: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord(character)))


def _parts(body: bytes) -> list[bytes]:
    """Runs of whole lines, to be parsed side by side. A quoted cell may hold a line break."""
    if b'"' in body:
        return [body]
    cuts = {body.index(b"\n", place) + 1 for place in range(_PART, len(body) - _PART // 2, _PART)}
    return [body[start:stop] for start, stop in pairwise(sorted({0, *cuts, len(body)}))]


def _parse(
    separator: str, width: int, numeric: list[int], stamps: list[int], mark: str, body: bytes
) -> Any:
    """The columns, or None if one is not of the type that was expected."""
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            decimal=mark,
            header=None,
            names=range(width),
            index_col=False,
            dtype={place: object for place in range(width) if place not in numeric + stamps},
            parse_dates=stamps,
            date_format="ISO8601",
            na_values=dict.fromkeys(numeric + stamps, _GAPS),
            keep_default_na=False,
            skipinitialspace=b" " in body,
            skip_blank_lines=False,
            **_precision(body),
        )
    except (ValueError, OverflowError):
        return None
    if not all(isinstance(frame[p].dtype, np.dtype) and frame[p].dtype.kind == "M" for p in stamps):
        return None
    columns = [frame[p].to_numpy("M8[us]" if p in stamps else None) for p in range(width)]
    return columns if all(_is_exact(columns[place]) for place in numeric) else None


def _precision(body: bytes) -> dict[str, str]:
    """Before pandas 3.1, the quick conversion is exact only for 15 digits and no exponent."""
    if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1):
        return {}
    shapes = body.translate(_AS_ZERO, b",")
    return {"float_precision": "round_trip"} if b"0" * 16 in shapes or b"0e" in shapes else {}


def _is_exact(column: np.ndarray) -> bool:
    """Whether a column is numbers throughout, and none is too long a whole one for a float."""
    if column.dtype.kind not in "fi":
        return False
    return not np.fmax.reduce(column) >= 2**53 and not np.fmin.reduce(column) <= -(2**53)


def _has_marks(text: str, mark: str) -> bool:
    """Whether a column of text has numbers that bear on the file's decimal mark."""
    marks = "," if mark == "." else ".,"
    return any(own in text for own in marks) and bool(re.search(rf"\d[{marks}]\d", text))


def _has_blank_rows(
    body: bytes, columns: list[np.ndarray], numeric: list[int], sample: Sequence[list[str]]
) -> bool:
    """Whether there are rows of empty cells that are spacers and no records."""
    empty = np.ones(len(columns[0]), bool)
    for place in numeric:
        empty &= pd.isna(columns[place])
        if not empty.any():
            return False
    gappy = all("" in cells for cells in zip(*sample, strict=True))
    return bool(empty[-1]) or not (gappy or not re.search(rb'\n[,;\t| "]*\n', body))


def _may_end_in_footer(body: bytes, source: Source) -> bool:
    first, _, rest = (
        body[-2000:].decode(errors="ignore").split("\n")[-2].partition(source.separator)
    )
    lone = not rest.strip(f'{source.separator}" ')
    total = re.search(r"(?i)total|sum|mean|average|gesamt", first)
    return bool(total or (lone and not first[:1].isdigit()))
