"""The times of rows, the step between them, and durations. Lengths of time are in seconds."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError

#: A stretch without any row is bridged up to this many steps. After more, the series starts anew.
LONGEST_BRIDGE = 120
#: A grid may have this many slots for each stamp.
_MOST_SLOTS = 12
_ROUND_STEPS = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24, 168)]
)


def time_level(index: Any) -> pd.Index | None:
    """The index, or the first of its levels, that holds times."""
    for level in range(index.nlevels if isinstance(index, pd.Index) else 0):
        if isinstance(stamps := index.get_level_values(level), pd.DatetimeIndex | pd.PeriodIndex):
            return stamps
    return None


def row_times(index: pd.Index) -> np.ndarray | None:
    """The rows' naive UTC times, if the index or one of its levels holds them."""
    stamps: Any = time_level(index)
    if stamps is None:
        return None
    stamps = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps
    try:
        return (stamps if stamps.tz is None else stamps.tz_convert(None)).as_unit("ns").to_numpy()
    except pd.errors.OutOfBoundsDatetime:
        return None


def as_times(labels: Any, name: object) -> np.ndarray:
    """Naive UTC times from a column of times, dates or ISO text. Numbers count as seconds."""
    stamps: Any = pd.Index(labels)
    if isinstance(stamps.dtype, pd.CategoricalDtype):
        stamps = pd.Index(stamps.astype(object).tolist())
    try:
        if stamps.dtype.kind in "fiu":
            stamps = pd.to_datetime(stamps.to_numpy(float, na_value=np.nan), unit="s")
        elif stamps.dtype.kind == "m":
            stamps = pd.Timestamp(0) + stamps
        elif time_level(stamps) is None:
            stamps = pd.to_datetime(stamps, format="ISO8601", utc=True)
    except (ValueError, TypeError, OverflowError):
        stamps = None
    if stamps is None or (times := row_times(stamps)) is None:
        raise DataError(
            f"time={name!r} must hold times, ISO dates such as 2024-02-01, or numbers of steps, "
            "from the years 1678 to 2261. Convert it with pandas.to_datetime and its format."
        )
    return times


def seconds(time: np.ndarray) -> Floats:
    """Stamps as seconds since 1970, with NaN for NaT."""
    return np.where(np.isnat(time), np.nan, time.astype(np.int64) / 1e9)


def round_steps(steps: Any) -> Floats:
    """Steps within 3% of a round one become that one: loggers' clocks drift."""
    ratios = np.abs(np.asarray(steps, float)[..., None] / _ROUND_STEPS - 1)
    return np.where(ratios.min(-1) < 0.03, _ROUND_STEPS[ratios.argmin(-1)], steps)


def usual_step(intervals: Floats) -> float:
    """How often a record mostly reports: its median interval, or 0 if it has none."""
    intervals = intervals[intervals > 0]
    return float(round_steps(np.quantile(intervals, 0.5, method="lower"))) if len(intervals) else 0


def grid_step(intervals: Floats) -> float | None:
    """The longest step of which nearly all intervals are multiples, or None if there is none."""
    intervals = intervals[intervals > 0]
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


def find_step(times: Floats) -> float | None:
    """The ``grid_step`` of one record's times, in any order."""
    return grid_step(np.diff(np.unique(times)))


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
