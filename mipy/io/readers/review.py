"""Codes for missing, and telling the user what was removed."""

import contextlib
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy.errors import DataWarning, listing, warn
from mipy.io.readers.request import Piece, Request

_NINES = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999])
_USUAL_CODES = np.array([*_NINES, *-_NINES, -9, -8888, -7777, -32767, -32768, 32767, 65535])
#: No measurement is this large, and many fill values are.
_HUGE = 1e30


def apply_codes(piece: Piece, request: Request) -> None:
    """Make the caller's numeric codes missing, however the file spells them."""
    for name in piece.frame.columns:
        column, codes = piece.frame[name], []
        for code in request.codes(name):
            with contextlib.suppress(ValueError, TypeError):
                codes.append(float(code))
        if column.dtype.kind == "f" and column.dtype.itemsize == 4:
            codes = [float(np.float32(code)) for code in codes if abs(code) < 3e38]
        hit = column.isin(codes if column.dtype.kind in "fiu" else request.codes(name))
        if hit.any():
            piece.frame[name] = column.mask(hit)
            if isinstance(column.dtype, pd.CategoricalDtype):
                piece.frame[name] = piece.frame[name].cat.remove_unused_categories()


def warn_of_codes(frame: pd.DataFrame, whole: Piece) -> None:
    """Point out a usual code for missing that lies far from the rest of its column."""
    found: dict[Hashable, list[float]] = {}
    for name, column in frame.items():
        if column.dtype.kind in "fiu" and whole.kinds.get(name) != "passthrough":
            values = np.unique(column.dropna().to_numpy(float))
            if column.count() > 2 and (codes := _stranded(values[np.isfinite(values)])):
                found[name] = codes
    if found:
        shown = dict(list(found.items())[:6])
        name, codes = next(iter(found.items()))
        warn(
            f"In {whole.name}, {listing(found)} may hold codes for missing, which were read as "
            f"numbers. If so, pass na_values={shown} (--na-value {name}={codes[0]}).",
            DataWarning,
        )


def _stranded(values: np.ndarray) -> list[float]:
    ends = np.unique(np.concatenate([values[:2], values[-2:]]))
    usual = np.isclose(ends[:, None], _USUAL_CODES, rtol=1e-7).any(axis=1) | (np.abs(ends) > _HUGE)
    rest = np.setdiff1d(values, ends[usual], assume_unique=True)
    codes = []
    for code in ends[usual]:
        if len(rest):
            distance = max(rest[0] - code, code - rest[-1])
            far = distance > max(rest[-1] - rest[0], abs(code) / 2) or (
                code <= -99 and rest[0] >= 0
            )
        if far if len(rest) else abs(code) > 99:
            codes.append(int(code) if code % 1 == 0 and code < 1e9 else float(f"{code:.7g}"))
    return codes


def warn_of_removals(frame: pd.DataFrame, whole: Piece) -> None:
    """Report, in one warning, the values that quality control made missing."""
    removed = {name: counts for name, counts in whole.removed.items() if counts}
    if not removed:
        return
    parts = [
        f"{name} {' and '.join(f'{count:,} {reason}' for reason, count in counts.items())}"
        for name, counts in removed.items()
    ]
    more = f"; and {len(parts) - 8} more columns, in attrs['removed']" if parts[8:] else ""
    emptied = [name for name in removed if name in frame.columns and frame[name].isna().all()]
    every = f" That is every value of {listing(emptied)}." if emptied else ""
    flagged = any("valid range" not in reason for counts in removed.values() for reason in counts)
    remedy = " To keep flagged values, pass qc='none' (--qc none)." if flagged else ""
    warn(
        f"In {whole.name}, values were made missing: {'; '.join(parts[:8])}{more}.{every}{remedy}",
        DataWarning,
    )
