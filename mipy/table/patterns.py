"""Which cells are missing, by column and by pattern."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.table.kinds import resolve_kinds


def missing_patterns(missing: Bools) -> tuple[Bools, Ints]:
    """The distinct rows of ``missing``, and the pattern of each row, for any number of columns."""
    if missing.shape[1] == 0:
        return missing[:1], np.zeros(len(missing), np.intp)
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    keys = packed.view(np.dtype((np.void, packed.shape[1]))).ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return missing[first], which


def by_names(by: Any) -> list[Hashable]:
    """The columns or index levels that a ``by`` argument names."""
    return [] if by is None else by if isinstance(by, list) else [by]


def positions_by_code(codes: Ints) -> list[Ints]:
    """For each code from 0 to the largest, the positions that hold it, in order."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def missing_counts(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each column: its kind, its unit, and how much of it is missing."""
    missing = frame.isna().sum().to_numpy()
    units = frame.attrs.get("units", {})
    return pd.DataFrame(
        {
            "kind": list(resolve_kinds(frame, quiet=True).values()),
            "unit": [units.get(name, "") for name in frame.columns],
            "observed": len(frame) - missing,
            "missing": missing,
            "percent": 100 * missing / max(len(frame), 1),
        },
        index=frame.columns,
    )


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """The start and the length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
