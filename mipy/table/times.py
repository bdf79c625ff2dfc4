"""Durations, and the step of a record's time stamps. Times are in seconds."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats

#: A stretch without any row is bridged up to this many steps. After more, the series starts anew.
LONGEST_BRIDGE = 120
#: A grid may have this many slots for each stamp.
_MOST_SLOTS = 12


def seconds(time: np.ndarray) -> Floats:
    """Stamps as seconds since 1970, with NaN for NaT."""
    return np.where(np.isnat(time), np.nan, time.astype(np.int64) / 1e9)


def find_step(times: Floats) -> float | None:
    """The longest step of which nearly all intervals are multiples, or None if there is none."""
    intervals = np.diff(np.unique(times))
    if len(intervals) == 0:
        return None
    best, best_share = None, 0.8
    for guess in np.quantile(intervals, [0.5, 0.25, 0.1, 0.03], method="lower"):
        near = intervals[np.abs(intervals / guess - 1) < 0.3]
        step = float(np.quantile(near, 0.5, method="lower"))
        ratios = intervals / step
        share = np.mean((np.abs(ratios - np.rint(ratios)) <= 0.25) & (ratios > 0.5))
        slots = np.where(ratios > LONGEST_BRIDGE, 1, ratios).mean()
        if share > best_share + 0.02 and slots <= _MOST_SLOTS and np.median(ratios) < _MOST_SLOTS:
            best, best_share = step, share
    return best


def duration(value: Any) -> float:
    """A timedelta, or text such as "h", "10min" or "06:00:00", in seconds; NaN for all else."""
    if isinstance(value, str):
        text = value.strip()
        # pandas reads a bare number as nanoseconds, and "MS", the month's start, as milliseconds.
        if not re.search(r"[A-Za-z]$|:\d", text) or text.endswith("MS"):
            return np.nan
        value = f"1{text}" if text.isalpha() else text
    elif not isinstance(value, timedelta | np.timedelta64):
        return np.nan
    try:
        return float(pd.Timedelta(value).total_seconds())
    except ValueError:
        return np.nan
