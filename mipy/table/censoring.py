"""Missing values that are known to lie in an interval: below a limit, above one, or between two."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.errors import OptionError, unknown
from mipy.table.bounds import draw_limits, stated_ends
from mipy.table.encoded import Column, Table
from mipy.table.kinds import NUMERIC_KINDS
from mipy.table.log import Log

#: With more than this share of a column beyond a limit, its fill is nearly all extrapolation.
_MOST_BEYOND = 0.8
#: Bounds that shut out this share of the observed values say where the gaps lie.
_SHUT_OUT = 0.9


def noted_limits(frame: pd.DataFrame) -> dict[Hashable, Any] | None:
    """The intervals that a reader noted in ``attrs``, for the columns that are still there."""
    noted = frame.attrs.get("censored")
    found = {n: pair for n, pair in noted.items() if n in frame} if isinstance(noted, dict) else {}
    return found or None


def limit_columns(censored: Any) -> list[Hashable]:
    """The columns that ``censored`` names as the ends of intervals."""
    if not isinstance(censored, Mapping | None):
        raise OptionError(f"Write censored like censored={{'v': (None, 0.5)}}; got {censored!r}.")
    pairs = (pair for pair in (censored or {}).values() if isinstance(pair, tuple | list))
    return [end for pair in pairs for end in pair if isinstance(end, str)]


def with_censoring(
    table: Table, frame: pd.DataFrame, censored: Mapping[Hashable, Any] | None, log: Log
) -> Table:
    """The table of ``frame``, with each censored cell marked and limited to its interval."""
    if not censored:
        return table
    columns = list(table.columns)
    for name, pair in censored.items():
        if name not in frame.columns:
            raise unknown("column in censored", name, frame.columns)
        place = table.find(name, "censored")
        if place is None or columns[place].kind not in NUMERIC_KINDS:
            kind = "passed through" if place is None else columns[place].kind
            raise OptionError(
                f"censored applies to numbers, and {name!r} is {kind}. Remove it from censored, or "
                f"declare kinds={{{name!r}: 'continuous'}}."
            )
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise OptionError(
                f"Write the interval of {name!r} as (lower, upper), such as "
                f"censored={{{name!r}: (None, 0.5)}} for values below 0.5; got {pair!r}."
            )
        columns[place] = _censored(columns[place], table.values[:, place], frame, pair, log)
    return replace(table, columns=tuple(columns))


def _censored(column: Column, values: Floats, frame: pd.DataFrame, pair: Any, log: Log) -> Column:
    name, holes = column.name, np.isnan(values)
    ends = stated_ends(frame, name, pair, "censoring limits")
    low, high = (np.broadcast_to(end, len(values)) for end in ends)
    closed = np.isfinite(low).astype(int) + np.isfinite(high)
    _review(name, values, low, high, closed == 1, log)
    if not (marked := holes & (closed > 0)).any():
        log.note("censored", "has no missing value with a limit, so none is censored", name)
        return column
    own = tuple(np.where(marked, end, np.nan) for end in (low, high))
    lower, upper = draw_limits(frame, name, column.kind, column.integer, own, "censoring limits")
    lower, upper = np.fmax(lower, column.lower), np.fmin(upper, column.upper)
    if (empty := marked & (upper - lower < column.integer)).any():
        raise OptionError(
            f"In row {frame.index[empty.argmax()]}, the censoring limits of {name!r} lie outside "
            "its bounds. Widen one or the other."
        )
    log.note("censored", f"has {marked.sum():,} cells that are known to lie in an interval", name)
    if (share := (marked & (closed == 1)).sum() / (marked | ~holes).sum()) > _MOST_BEYOND:
        message = f"is {share:.0%} censored, so its draws rest on the assumed shape"
        log.repair("censored", f"{message}; report the share beyond the limit in their place", name)
    return replace(column, lower=lower, upper=upper, censored=marked)


def _review(
    name: Hashable, values: Floats, low: Floats, high: Floats, one_sided: Bools, log: Log
) -> None:
    """Find readings that stand for censored ones, such as the limit itself or half of it."""
    beyond = one_sided & ((values > low) | (values < high))
    at_limit = one_sided & ((values == low) | (values == high))
    others = np.unique(values[~at_limit & ~np.isnan(values)], return_counts=True)[1]
    piled = at_limit.sum() >= max(5, 2 * others.max(initial=0))
    if count := int(beyond.sum() + piled * at_limit.sum()):
        message = (
            f"has {count:,} values at or beyond its censoring limit, which are taken as measured; "
            "make them missing if they are censored, and leave the limit open (NaN) in other rows"
        )
        log.repair("censored", message, name)


def review_bounds(table: Table, bounds: Mapping[Hashable, Any] | None, log: Log) -> None:
    """Point out bounds that describe censoring, which a fit to the observed values ignores."""
    for column, values, holes in zip(table.columns, table.values.T, table.missing.T, strict=True):
        if column.name not in (bounds or ()) or column.censored is not None or not holes.any():
            continue
        lower, upper = (np.median(end) for end in column.limits(holes))
        seen = values[~holes]
        if len(seen) and np.mean((seen < lower) | (seen > upper)) >= _SHUT_OUT:
            message = (
                "has bounds that shut out its observed values, and is fitted to those alone; if "
                "the values are missing because they lie there, give that as censored="
            )
            log.repair("bounds", message, column.name)
