"""Hours in which a quantity is always zero, such as sunshine at night or sales on Sundays."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.grid import DAY, YEAR, Grid

_FEWEST_CYCLES = 6
#: An hour counts in a season if it was zero on this many dates either side, in each year.
_DATES = 5
#: Further off than this, a date says nothing of the season.
_REACH = 75 * DAY


@dataclass(frozen=True, eq=False)
class Zeros:
    """The observations by their ``keys``: the step within the period, plus the share of the year.

    ``others`` counts those that are not zero, up to each key.
    """

    period: float
    step: float
    dates: int
    keys: Floats
    others: Ints

    @classmethod
    def find(cls, grid: Grid, series: Floats) -> "Zeros | None":
        """Recognise them in a series that has NaN where missing."""
        seen = ~np.isnan(series)
        times, zero = grid.times[seen], series[seen] == 0
        best, most = None, 0.02
        for period in (DAY, 7 * DAY) if zero.mean() > most and grid.step <= DAY else ():
            phases = _phases(times, period, grid.step)
            counts, zeros = np.bincount(phases), np.bincount(phases, zero)
            always = (counts >= _FEWEST_CYCLES) & (zeros >= 0.995 * counts)
            rest = (counts > 0) & ~always
            # Rain is mostly zero at any hour.
            contrast = rest.any() and np.quantile(zeros[rest] / counts[rest], 0.25) < 0.25
            if contrast and (share := always[phases].mean()) > most:
                best, most = period, share + 0.03
        if best is None:
            return None
        keys: Floats = times % YEAR / YEAR + _phases(times, best, grid.step)
        order, years = np.argsort(keys), max(1, round(len(times) * grid.step / YEAR))
        return cls(best, grid.step, _DATES * years, keys[order], np.r_[0, np.cumsum(~zero[order])])

    def at(self, times: Floats) -> Bools:
        """Whether the quantity is zero at each time."""
        phases = _phases(times, self.period, self.step)
        keys = phases + times % YEAR / YEAR
        places, (first, last) = (
            self.keys.searchsorted(keys),
            self.keys.searchsorted([phases, phases + 1]),
        )
        near = self.keys.searchsorted([keys - _REACH / YEAR, keys + _REACH / YEAR])
        low = np.maximum.reduce([places - self.dates, first, near[0]])
        high = np.minimum.reduce([places + self.dates, last, near[1]])
        low, high = np.where(high - low >= _DATES, (low, high), (first, last))
        return (high > low) & (self.others[high] - self.others[low] <= (high - low) // 50)


def _phases(times: Floats, period: float, step: float) -> Ints:
    return ((times + step / 4) % period // step).astype(np.intp)
