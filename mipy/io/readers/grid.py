"""Putting records on a regular time grid, and finding the records that are absent."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from mipy._types import Ints
from mipy.errors import DataError, OptionError
from mipy.io.readers.request import Request
from mipy.table.kinds import (
    NUMERIC_KINDS,
    PASSTHROUGH,
    as_floats,
    origin_of,
    period_of,
    resolve_kinds,
)
from mipy.table.times import round_steps, usual_step

# Times are whole microseconds since 1970 throughout.
_SECOND = 1_000_000
_DAY = 86_400 * _SECOND
#: Steps of the calendar, by their least and greatest length in days.
_CALENDAR = {"M": (28, 31), "Q": (89, 92), "Y": (365, 366)}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
#: The step near a gap is the median of this many steps around it.
_WINDOW = 25
#: A step is a rhythm of its own if it lasts for this share of the record.
_LASTING = 0.15


@dataclass(frozen=True)
class Grid:
    """Slots numbered through time: ``step`` microseconds apart, or periods of the calendar."""

    step: int = 0
    phase: int = 0
    centred: bool = True
    period: str | None = None

    def slots(self, index: pd.DatetimeIndex) -> Ints:
        """The slot of each stamp."""
        if self.period:
            return np.asarray(index.to_period(self.period).asi8)
        return (_ticks(index) - self.phase + self.centred * (self.step // 2)) // self.step

    def index(self, first: int, last: int) -> pd.DatetimeIndex:
        """The stamps of a run of slots."""
        slots = np.arange(first, last + 1)
        if self.period:
            starts = pd.PeriodIndex.from_ordinals(slots, freq=self.period).to_timestamp()
            return starts.as_unit("us").rename("time")
        return _index(slots * self.step + self.phase)


def _ticks(index: pd.DatetimeIndex) -> Ints:
    return np.asarray(index.as_unit("us").asi8)


def _index(ticks: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype("M8[us]"), name="time")


def _usual_step(index: pd.DatetimeIndex) -> int:
    return round(usual_step(np.diff(np.unique(_ticks(index))).astype(float) / _SECOND) * _SECOND)


def stated_grid(freq: Any) -> Grid:
    """The grid for a pandas frequency: on the whole hour, or from midnight for days."""
    try:
        offset = to_offset(freq.replace("H", "h") if isinstance(freq, str) else freq)
        code = offset.rule_code
        if offset.n == 1 and code[0] in "WMQY":
            return Grid(period=_calendar_period(offset))
        step = offset.nanos // 1000
    except (ValueError, TypeError):
        step = 0
    if step <= 0:
        raise OptionError(
            "freq must be 'auto', 'native' or a step such as '10min', 'h', '3h', 'D', 'W' or "
            f"'MS'; got {freq!r}."
        )
    return Grid(step, centred=step < _DAY)


def _calendar_period(offset: Any) -> str:
    """The calendar period of an offset. pandas names a quarter or a year by its last month."""
    code = offset.rule_code
    if code[0] in "WM":
        return code if code[0] == "W" else "M"
    month = _MONTHS.index(code[-3:])
    return f"{code[0]}-{_MONTHS[month - 1 if code[1] == 'S' else month]}"


def automatic_grid(series: Sequence[pd.DatetimeIndex], finest: bool = False) -> Grid:
    """The coarsest (or finest) usual step of several series, set where that one's stamps fall."""
    sign = -1 if finest else 1
    index = max(series, key=lambda own: (sign * _usual_step(own) or -math.inf, len(own)))
    step = _usual_step(index) or _SECOND
    for period, (least, most) in _CALENDAR.items():
        if least * _DAY <= step <= most * _DAY:
            return Grid(period=period)
    phases, counts = np.unique(_ticks(index) % step, return_counts=True)
    if counts.max() > len(index) / 3:
        return Grid(step, int(phases[counts.argmax()]))
    turn = np.angle((counts * np.exp(1j * math.tau * phases / step)).sum()) / math.tau
    tick = 60 * _SECOND if step >= 600 * _SECOND else min(step, _SECOND)
    return Grid(step, round(turn * step / tick) * tick)


def check_span(index: pd.DatetimeIndex, cells: float, request: Request) -> None:
    """Refuse a grid that is too large, and point at the stamp that may be to blame."""
    if cells > request.max_cells:
        ordered = index.sort_values()
        at = int(np.diff(_ticks(ordered)).argmax()) if len(index) > 1 else -1
        request.check_size(
            f"A time grid from {ordered[0]} to {ordered[-1]}",
            cells,
            f"The longest gap runs from {ordered[at]} to {ordered[at + 1]}: correct a wrong "
            "stamp, use a coarser freq= (--freq)",
        )


def regrid(frame: pd.DataFrame, grid: Grid, kinds: Mapping[Hashable, str]) -> pd.DataFrame:
    """One station's records on the grid, from its first slot to its last."""
    slots = grid.slots(frame.index)
    first, last = int(slots.min()), int(slots.max())
    rows = frame.set_axis(slots)
    if not rows.index.is_unique:
        resolved = resolve_kinds(rows, {n: k for n, k in kinds.items() if n in rows.columns})
        rows = pd.DataFrame({name: _average(rows[name], resolved[name]) for name in rows})
    gaps = len(rows) <= last - first
    return _with_gaps(rows, gaps).reindex(range(first, last + 1)).set_axis(grid.index(first, last))


def _with_gaps(frame: pd.DataFrame, gaps: bool) -> pd.DataFrame:
    """Booleans need a dtype that can hold a gap; integers become floats by themselves."""
    flags = [name for name, dtype in frame.dtypes.items() if dtype == np.dtype(bool)]
    return frame.astype(dict.fromkeys(flags, "boolean")) if gaps and flags else frame


def _average(column: pd.Series, kind: str) -> pd.Series:
    """Each slot's mean, on the circle for directions; its first value for anything else."""
    groups = column.groupby(level=0)
    if kind in NUMERIC_KINDS:
        return groups.mean()
    period = period_of(kind)
    if period is None:
        return groups.first()
    values = as_floats(column)
    radians, origin = values * (math.tau / period), origin_of(values, period)
    if (np.abs(values) > 2 * period).any():
        raise DataError(
            f"The direction {column.name!r} holds {np.nanmax(np.abs(values)):g}, which cannot be "
            "averaged. If it is a code for missing, pass it in na_values= (--na-value)."
        )
    vectors = pd.DataFrame({"x": np.cos(radians), "y": np.sin(radians)}, column.index)
    x, y = vectors.groupby(level=0).mean().to_numpy().T
    turned = np.round(np.arctan2(y, x) * (period / math.tau) - origin, 10) % period + origin
    means = np.where(np.hypot(x, y) > 1e-9, turned, np.nan)
    # A lone record keeps its own spelling, such as 360 for north.
    return groups.first().astype(float).where(groups.min() == groups.max(), means)


def _gaps(index: pd.DatetimeIndex) -> tuple[Ints, Ints, Ints]:
    """Each distinct stamp but the last, the step in use there, and the records absent after it."""
    ticks = np.unique(_ticks(index))
    spans = np.diff(ticks)
    window = pd.Series(spans).rolling(_WINDOW, center=True, min_periods=1)
    nearby, which = np.unique(window.quantile(0.5, interpolation="lower"), return_inverse=True)
    local = np.rint(round_steps(nearby / _SECOND) * _SECOND).astype(np.int64)[which]
    # A buoy may change its step for good. A spell of every other record is no such change.
    found, time = np.unique(local, return_inverse=True)
    kept = np.bincount(time, np.minimum(spans, local), len(found)) > _LASTING * spans.sum()
    rhythms = np.union1d(found[kept], [_usual_step(index)])
    steps = rhythms[np.maximum(rhythms.searchsorted(local, "right") - 1, 0)]
    return ticks[:-1], steps, np.maximum(np.rint(spans / steps).astype(np.int64) - 1, 0)


def count_absent(index: pd.DatetimeIndex) -> int:
    """How many records one station's own rhythm leads one to expect, and are not there."""
    return int(_gaps(index)[2].sum())


def is_scheduled(index: pd.DatetimeIndex) -> bool:
    """Whether records come at even steps, so that an absent one is an outage.

    It is not if the gaps are the nights or the weekends, in which there is never a record.
    """
    starts, steps, counts = _gaps(index)
    ticks = np.unique(_ticks(index))
    if len(ticks) < 3 or automatic_grid([index]).period:
        return len(ticks) > 2 and (counts == 0).mean() > 0.6
    if (np.abs(np.diff(ticks) / steps - 1) < 0.1).mean() < 0.6:
        return False
    added = _absent_ticks(starts, steps, counts)
    for cycle, slot in ((_DAY, _DAY // 24), (7 * _DAY, _DAY)):
        never = ~np.isin(added % cycle // slot, ticks % cycle // slot)
        if np.ptp(ticks) > 2 * cycle and never.sum() > len(added) / 2:
            return False
    return True


def slower_columns(frame: pd.DataFrame, kinds: Mapping[Hashable, str]) -> dict[str, list[Hashable]]:
    """The measurements that come at a longer step than the rows, by that step as a ``freq``."""
    found: dict[str, list[Hashable]] = {}
    usual = _usual_step(frame.index)
    for name, column in frame.items():
        seen = _ticks(frame.index[column.notna()])
        if kinds.get(name) == PASSTHROUGH or not 20 <= len(seen) <= 0.6 * len(frame):
            continue
        step = _usual_step(_index(seen))
        if (
            step >= 2 * usual
            and step % (60 * _SECOND) == 0
            and (np.diff(seen) == step).mean() > 0.8
        ):
            minutes = step // (60 * _SECOND)
            found.setdefault(f"{minutes}min" if minutes % 60 else f"{minutes // 60}h", []).append(
                name
            )
    return found


def _absent_ticks(starts: Ints, steps: Ints, counts: Ints) -> Ints:
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts) + 1
    return np.asarray(np.repeat(starts, counts) + within * np.repeat(steps, counts))


def add_absent(frame: pd.DataFrame) -> pd.DataFrame:
    """One station's records as they are, with an empty row for each absent one."""
    starts, steps, counts = _gaps(frame.index)
    if not counts.any():
        return frame
    if (grid := automatic_grid([frame.index])).period:
        slots = grid.slots(frame.index)
        every = grid.index(slots.min(), slots.max())
        added = _ticks(every[~np.isin(grid.slots(every), slots)])
    else:
        added = _absent_ticks(starts, steps, counts)
    ticks = np.concatenate([_ticks(frame.index), added])
    order = np.argsort(ticks, kind="stable")
    rows = _with_gaps(frame, True).reset_index(drop=True)
    return rows.reindex(order).set_axis(_index(ticks[order]))
