"""The limits of a column's draws, from its kind, its dtype and the caller's ``bounds``."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import OptionError, unknown
from mipy.table.kinds import as_floats


def draw_limits(
    frame: pd.DataFrame, name: Hashable, kind: str, integer: bool, bounds: Any, what: str = "bounds"
) -> tuple[float | Floats, float | Floats]:
    """The interval in which a numeric column's draws must fall, before any rounding."""
    if bounds is None:
        bounds = (None, None)
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise OptionError(
            f"The bounds of {name!r} must be a pair (lower, upper), with None for an open end; "
            f"got {bounds!r}."
        )
    floor, ceiling = -math.inf if kind == "continuous" else 0.0, math.inf
    dtype = frame[name].dtype
    if pd.api.types.is_integer_dtype(dtype):
        held = np.iinfo(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
        if held.min == 0 or held.bits < 64:
            floor = max(floor, held.min)
        if held.bits < 64:
            ceiling = held.max
    lower, upper = stated_ends(frame, name, bounds, what)
    lower, upper = np.fmax(lower, floor), np.fmin(upper, ceiling)
    if integer:
        lower, upper = np.ceil(lower), np.floor(upper)
    empty = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if empty.any():
        where = f" in row {frame.index[empty.argmax()]}" if empty.ndim else ""
        raise OptionError(
            f"The {what} of {name!r} leave no {kind} value possible{where}. "
            "Give them as (lower, upper), and widen them."
        )
    if integer:
        lower, upper = lower - 0.5, upper + 0.5
    return (lower if lower.ndim else float(lower)), (upper if upper.ndim else float(upper))


def stated_ends(frame: pd.DataFrame, name: Hashable, pair: Any, what: str) -> list[Floats]:
    """Each end of a pair as a number, or one for each row. NaN stands for an open end."""
    return [_edge(frame, f"the {what} of {name!r}", edge) for edge in pair]


def _edge(frame: pd.DataFrame, owner: str, edge: Any) -> Floats:
    if isinstance(edge, str):
        if edge not in frame.columns:
            raise unknown(f"column in {owner}", edge, frame.columns)
        edge = frame[edge]
    if isinstance(edge, pd.Series) and not edge.index.equals(frame.index):
        raise OptionError(
            f"A Series in {owner} must have the same index as the data. "
            "Reindex it, or pass an array in row order."
        )
    try:
        values = as_floats(edge) if isinstance(edge, pd.Series) else np.asarray(edge, float)
    except (TypeError, ValueError) as error:
        raise OptionError(f"T{owner[1:]} must be numbers: {error}.") from error
    if values.shape not in ((), (len(frame),)):
        raise OptionError(
            f"One of {owner} has shape {values.shape}. "
            f"Give one number, or one for each of the {len(frame)} rows."
        )
    return values
