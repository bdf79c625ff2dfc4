"""Numbers that stand for a missing value: those that a caller names, and those that show."""

import contextlib
import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.io.readers.request import Piece, Request
from mipy.table.names import words

#: Runs of nines, their kin in loggers and climate archives, and the ends of the integer types.
_PATTERN = re.compile(
    r"-?(9{2,}(\.9+)?|9\.9{2,}|[67]999|9{3,}[0-8]|8{4,}(\.8+)?|7{4,}(\.7+)?|3276[678]|65535|"
    r"214748364[78])|-(9(\.9)?|0\.9{3,}|888(\.8+)?|777(\.7+)?)"
)
#: No measurement is this large, and many fill values are.
_HUGE = 1e19
#: A reading may fall on a code once or twice; this often, with nothing near it, it does not.
_REPEATED = 3
#: The start of the reason under which removed codes are counted.
CODED = "coded"


def numeric_codes(name: Hashable, request: Request) -> list[float]:
    """The caller's codes for a column, as far as they are numbers."""
    codes = []
    for code in request.codes(name):
        with contextlib.suppress(ValueError, TypeError):
            codes.append(float(code))
    return codes


def apply_stated(piece: Piece, request: Request) -> None:
    """Make the caller's numeric codes missing, however the file spells them."""
    for name in piece.frame.columns if request.na_values is not None else ():
        column, codes = piece.frame[name], numeric_codes(name, request)
        if column.dtype.kind == "f" and column.dtype.itemsize == 4:
            codes = [float(np.float32(code)) for code in codes if abs(code) < 3e38]
        hit = column.isin(codes if column.dtype.kind in "fiu" else request.codes(name))
        if hit.any():
            piece.frame[name] = column.mask(hit)
            if isinstance(column.dtype, pd.CategoricalDtype):
                piece.frame[name] = piece.frame[name].cat.remove_unused_categories()


def spelled(code: float) -> str:
    """A code as a file would write it, even if it was stored in 32 bits."""
    return str(int(code)) if code % 1 == 0 and abs(code) < 1e15 else f"{code:.7g}"


def _is_usual(value: float) -> bool:
    return abs(value) > _HUGE or bool(_PATTERN.fullmatch(spelled(value)))


def stranded(values: Floats, elsewhere: Collection[str] = ()) -> dict[float, bool]:
    """The usual codes that lie far from a column's other values, and whether each is beyond doubt.

    ``elsewhere`` holds the codes that other columns of the file are known to use.
    """
    extremes = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if not any(map(_is_usual, extremes)):
        return {}
    rest, ends = values[np.isfinite(values)], {}
    for extreme in (np.min, np.max):
        for _ in range(3):
            if not len(rest) or not _is_usual(end := float(extreme(rest))):
                break
            others = rest[rest != end]
            ends[end], rest = len(rest) - len(others), others
    found: dict[float, bool] = {}
    # Among prices such as 4.99 and 19.99, 99.99 is one more.
    others = np.unique(rest[:200]) if ends else rest[:0]
    if len(others) > 1 and all(spelled(value).endswith("9") for value in others):
        ends = {code: count for code, count in ends.items() if code < 0}
    # From the middle outwards, so that a true 99 counts among the values when 999 is judged.
    span = [float(rest.min()), float(rest.max())] if len(rest) else []
    for code in sorted(ends, key=abs):
        shared = spelled(code) in elsewhere and (code <= -99 or code >= 9999)
        sure = _judge(code, ends[code], span, shared)
        if sure is not None:
            found[code] = sure
        elif span:
            span = [min(span[0], code), max(span[1], code)]
    return found


def _judge(code: float, count: int, span: list[float], shared: bool) -> bool | None:
    """True for a sure code, False for a possible one, and None for a reading."""
    if not span:
        return (code <= -99 or code >= 9999) if abs(code) > 99 else None
    low, high = span
    distance = max(low - code, code - high)
    if shared or (code <= -99 and low >= 0):
        return True
    if distance <= abs(code) / 2:
        return None
    if count >= _REPEATED and (abs(code) >= 99 or code < 0 <= low or distance > high - low):
        return True
    if distance <= high - low or (abs(code) < 99 and code != -9):
        return None
    return code <= -99 or (abs(code) >= 999 and distance > 3 * (high - low))


def sure_codes(name: Hashable, values: Floats, elsewhere: Collection[str] = ()) -> list[float]:
    """The codes of a series that cannot be readings."""
    found = [code for code, sure in stranded(values, elsewhere).items() if sure]
    return [code for code in found if not means_unlimited(name, code)]


def means_unlimited(name: Hashable, code: float) -> bool:
    """Whether this is the 9999 with which weather reports write a visibility of 10 km or more."""
    return code == 9999 and bool(re.search(r"\b(vis|visib\w*|vsby|sicht\w*)\b", words(name)))


def remove(
    piece: Piece, name: Hashable, values: Floats, codes: Collection[float], request: Request
) -> None:
    """Make codes missing, in place. Those that the caller has named need no warning."""
    own = set(map(spelled, numeric_codes(name, request)))
    for code in codes:
        if spelled(code) in own:
            values[values == code] = np.nan
        elif not request.keep_codes:
            piece.remove(name, values, values == code, f"{CODED} {spelled(code)}")
