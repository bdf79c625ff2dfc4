"""Writing a table as delimited text. A value that repeats is spelled only once."""

import gzip
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.errors import DataWarning, warn
from mipy.io.export import decimals
from mipy.table.spreadsheets import MISSING, escape

#: R reads an empty text cell as a level, and NA as missing.
_GAP = "NA"
_BLOCK_BYTES, _BLOCK_ROWS = 1_000_000, 2_000
_WIDEST = 200
#: For each row a code, and for each code its bytes, padded with zeros unless some are long.
_Column = tuple[Ints, np.ndarray]
#: A zero byte in a text stands meanwhile as one that UTF-8 never uses.
_RESTORE = bytes.maketrans(b"\xff", b"\0")


def write_text(table: pd.DataFrame, path: Path, sep: str = ",", packed: bool = False) -> None:
    """Write a table as pandas would, with text that no reader runs or loses."""
    changed: dict[str, None] = {}

    def guarded(cells: Iterable[Any]) -> list[str]:
        texts = []
        for cell in cells:
            text = escape(cell) if isinstance(cell, str) else str(cell)
            if isinstance(cell, str) and text != cell:
                changed[cell] = None
            quoted = any(mark in text for mark in (sep, '"', "\n", "\r"))
            texts.append('"' + text.replace('"', '""') + '"' if quoted else text)
        return texts

    names = [n if MISSING.fullmatch(str(n)) else guarded([n])[0] for n in table.columns]
    period = int((table[".imp"] == 0).sum()) if ".imp" in table.columns else 0
    period = period if period and len(table) % period == 0 else len(table)
    columns = [_spelled(column, period, guarded) for _, column in table.items()]
    with (gzip.open if packed else open)(path, "wb") as file:
        file.write(f"{sep.join(names)}\n".encode())
        ragged = any(texts.ndim == 1 for _, texts in columns)
        for block in (_joined if ragged else _placed)(columns, sep):
            file.write(block.translate(_RESTORE, b"\0"))
    if changed:
        warn(
            f"Text such as {next(iter(changed))!r} was written after an apostrophe, so that it is "
            "neither run as a formula nor read as missing. mipy.read takes the apostrophe off a "
            "long table; a Parquet file keeps text as it is.",
            DataWarning,
        )


def _placed(columns: list[_Column], sep: str) -> Iterator[bytes]:
    """Blocks of rows, in which each cell has a fixed place."""
    ends, count = np.cumsum([texts.shape[1] + 1 for _, texts in columns]), len(columns[0][0])
    step = max(_BLOCK_BYTES // int(ends[-1]), 1)
    block = np.full((step, ends[-1]), ord(sep), np.uint8)
    block[:, -1] = ord("\n")
    for start in range(0, count, step):
        rows = block[: count - start]
        for end, (codes, texts) in zip(ends - 1, columns, strict=True):
            rows[:, end - texts.shape[1] : end] = texts.take(codes[start : start + step], axis=0)
        yield rows.tobytes()


def _joined(columns: list[_Column], sep: str) -> Iterator[bytes]:
    """Blocks of rows, where some text is too long for every cell to be given its width."""
    flat = [t if t.ndim == 1 else t.view(f"S{t.shape[1]}")[:, 0] for _, t in columns]
    for start in range(0, len(columns[0][0]), _BLOCK_ROWS):
        picks = (codes[start : start + _BLOCK_ROWS] for codes, _ in columns)
        cells = (texts[own].tolist() for texts, own in zip(flat, picks, strict=True))
        yield b"\n".join(map(sep.encode().join, zip(*cells, strict=True))) + b"\n"


def _against_first(values: Floats, period: int) -> tuple[Ints, Floats]:
    """Codes and their values, where most rows repeat the one at their place in the first set."""
    # By their bits, since 0.0 and -0.0 are equal and are written differently.
    bits = np.ascontiguousarray(values).view(np.int64).reshape(-1, max(period, 1))
    own = np.flatnonzero(bits != bits[:1])
    codes = np.tile(np.arange(period, dtype=np.int32 if len(values) < 2**31 else int), len(bits))
    codes[own] = np.arange(period, period + len(own))
    return codes, np.concatenate([values[:period], values[own]])


def _spelled(
    column: pd.Series, period: int, guarded: Callable[[Iterable[Any]], list[str]]
) -> _Column:
    """A column's values, spelled; the first ``period`` rows are a long table's original."""
    if column.dtype == np.float64:
        codes, values = _against_first(column.to_numpy(), period)
        texts = decimals.spell(values)
        texts[np.isnan(values)] = np.frombuffer(
            _GAP.encode().ljust(decimals.WIDTH, b"\0"), np.uint8
        )
        return codes, texts
    codes, levels = pd.factorize(column)
    if column.dtype.kind == "b":  # the spelling that R and spreadsheets read as logical
        spelled = ["TRUE" if level else "FALSE" for level in levels]
    elif column.dtype.kind in "OU":
        spelled = guarded(levels)
    else:
        own = pd.Series(levels).astype(column.dtype)
        spelled = own.to_csv(index=False, header=False).splitlines()
    encoded = [text.encode().replace(b"\0", b"\xff") for text in (*spelled, _GAP)]
    if max(map(len, encoded)) > _WIDEST:
        return codes, np.array(encoded, object)
    return codes, np.array(encoded).view(np.uint8).reshape(len(encoded), -1)
