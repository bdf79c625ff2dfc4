"""From time stamps, as they come, to the slots of a regular grid. Times are in seconds."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.table.times import LONGEST_BRIDGE

DAY = 86_400.0
YEAR = 365.2425 * DAY


@dataclass(frozen=True, eq=False)
class Grid:
    """Regular slots that hold some rows.

    Attributes
    ----------
    slots
        Each row's slot. Rows with the same stamp, or nearly, share one.
    times
        Each slot's time.
    lead_in
        The empty slots that come before each unbroken stretch, and stand for its unknown past.
    """

    step: float
    slots: Ints
    times: Floats
    lead_in: Bools

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def lay(cls, times: Floats, step: float, lead: int) -> "Grid":
        """Place rows by the intervals between them, so that stamps may drift or shift."""
        stamps, which = np.unique(times, return_inverse=True)
        ratios = np.diff(stamps) / step
        # A run of intervals that are too short for a step of their own still adds up to steps.
        short = ratios <= 0.5
        elapsed = np.cumsum(ratios * short)
        carried = np.diff(np.rint(elapsed - np.maximum.accumulate(elapsed * ~short)), prepend=0)
        broken = ratios > LONGEST_BRIDGE
        moves = np.where(broken, lead + 1, np.where(short, carried, np.rint(ratios)))
        slots = lead + np.r_[0, np.cumsum(moves)].astype(np.intp)
        every = np.arange(slots[-1] + 1)
        following = slots.searchsorted(every)
        lead_in = np.r_[True, broken][following] & (slots[following] > every)
        return cls(
            step, slots[which], stamps[following] - step * (slots[following] - every), lead_in
        )

    def settled(self, steps: int) -> Bools:
        """The slots that have at least ``steps`` slots of their own stretch before them."""
        every = np.arange(len(self))
        opens = self.lead_in & ~np.r_[False, self.lead_in[:-1]]
        return ~self.lead_in & (every - np.maximum.accumulate(every * opens) >= steps)

    def cycles(self, periods: tuple[float, ...]) -> Floats:
        """Slots × (2 × periods): a cosine and a sine for each period."""
        phases = self.times[:, None] * (2 * np.pi / np.array(periods))
        return np.hstack([np.cos(phases), np.sin(phases)])

    def periods(self) -> tuple[float, ...]:
        """The daily and yearly harmonics that the record is fine and long enough to show."""
        covered = (~self.lead_in).sum() * self.step
        daily = [p for p in (DAY, DAY / 2) if self.step < 0.4 * p and covered >= 4 * DAY]
        yearly = [p for p in (YEAR, YEAR / 2) if self.step < 0.4 * p and covered >= YEAR / 2]
        return (*daily, *yearly)


def gap_lengths(times: Floats, missing: Bools, step: float) -> Floats:
    """For each missing row, how long its column goes unobserved; absent rows count."""
    seen = np.unique(times[~missing])
    edges = np.r_[times.min() - step, seen, times.max() + step]
    after = edges.searchsorted(times[missing])
    return np.where(edges[after] == times[missing], 0, edges[after] - edges[after - 1] - step)
