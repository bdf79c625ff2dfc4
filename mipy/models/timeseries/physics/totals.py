"""Running totals, which never fall except to start again. Their increments are modelled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.models.timeseries.grid import Grid

_FEWEST_RISES = 15
#: The parts of a time that a schedule of resets may fix, the commonest resets first.
_SCHEDULES = ((), ("day_of_week",), ("day",), ("day", "month"))


@dataclass(frozen=True)
class Total:
    """A series that only rises, or with ``sign`` −1 only falls.

    Attributes
    ----------
    resets
        Whether it starts again from zero.
    schedule
        The parts of the time at which it does, if that is regular.
    """

    sign: int
    resets: bool = False
    schedule: tuple[tuple[str, int], ...] = ()

    @classmethod
    def find(cls, grid: Grid, series: Floats) -> "Total | None":
        """Recognise one in a series that has NaN where missing."""
        slots = np.flatnonzero(~np.isnan(series))
        values, steps = series[slots], np.diff(series[slots])
        sign = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
        rises, falls = sign * steps > 0, sign * steps < 0
        # Increments are known only between neighbouring slots.
        if rises[np.diff(slots) == 1].sum() < max(_FEWEST_RISES, 1.5 * falls.sum()):
            return None
        adjacent, largest = np.diff(slots) == 1, np.abs(steps[rises]).max()
        restarts = falls & (values[1:] >= 0) & (sign > 0)
        restarts &= ~adjacent | (values[1:] <= np.minimum(largest, 0.9 * values[:-1]))
        sure = restarts & (values[1:] <= 0.2 * values[:-1])
        if (falls & ~restarts).sum() > 0.005 * rises.sum() or sure.sum() < (
            restarts & adjacent
        ).sum() * 0.7:
            return None
        if not sure.any():
            return None if falls.sum() > 0.005 * rises.sum() else cls(sign)
        when = _calendar(grid.times[slots[1:]])
        for parts in _SCHEDULES if (restarts & adjacent).any() else ():
            usual = when.loc[restarts & adjacent, ["minutes", *parts]].mode().iloc[0].astype(int)
            due = (when[usual.index] == usual).all(axis=1).to_numpy() & adjacent
            held = due & (values[:-1] > largest / 2)
            if (
                due[restarts & adjacent].mean() > 0.9
                and (restarts & held).sum() >= 0.9 * held.sum()
            ):
                return cls(sign, True, tuple(usual.items()))
        return cls(sign, True) if rises.sum() > 10 * falls.sum() else None

    def _due(self, grid: Grid) -> Bools:
        if not self.schedule:
            return np.zeros(len(grid), bool)
        when = _calendar(grid.times)
        return np.all([when[part] == value for part, value in self.schedule], axis=0)

    def increments(self, grid: Grid, series: Floats) -> Floats:
        """What each slot adds, NaN where that is not known."""
        added = np.where(self._due(grid), series, self.sign * np.diff(series, prepend=np.nan))
        return np.where(added >= 0, added, np.nan)

    def rebuild(self, grid: Grid, series: Floats, added: Floats, rng: Generator) -> Floats:
        """``series`` with its gaps filled by sums of ``added``, stretched to meet their ends."""
        total, due = self.sign * series, self._due(grid)
        floor = 0 if self.sign > 0 and np.nanmin(series, initial=0) >= 0 else -np.inf
        edges = np.flatnonzero(np.diff(np.isnan(total), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            before = total[start - 1] if start else np.nan
            after, last = (total[stop], stop + 1) if stop < len(total) else (np.nan, stop)
            cuts = (start + np.flatnonzero(due[start:last])).tolist()
            if self.resets and not cuts and after < before:
                cuts = [int(rng.integers(start, last))]
            for n, (first, end) in enumerate(zip([start, *cuts], [*cuts, last], strict=True)):
                ends = 0 if n else before, after if n == len(cuts) else np.nan
                total[first:end] = _course(added[first:end], *ends, floor, rng)
        return self.sign * total


def _course(added: Floats, before: float, after: float, floor: float, rng: Generator) -> Floats:
    sums = np.cumsum(added)
    if not len(sums) or np.isnan(after):
        return np.nan_to_num(before) + sums
    if np.isnan(before):
        before = max(after - sums[-1], floor)
    if sums[-1] <= 0:
        sums = (np.arange(len(sums)) >= rng.integers(len(sums))).astype(float)
    course = np.clip(
        before + (after - before) * sums / sums[-1], min(before, after), max(before, after)
    )
    return np.r_[course[:-1], after]


def _calendar(times: Floats) -> pd.DataFrame:
    stamps = pd.to_datetime(np.rint(times / 60), unit="m")
    parts = {name: getattr(stamps, name) for name in ("day_of_week", "day", "month")}
    return pd.DataFrame({"minutes": 60 * stamps.hour + stamps.minute, **parts})
