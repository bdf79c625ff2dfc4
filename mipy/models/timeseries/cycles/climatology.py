"""The location and scale of a column at each time, about which its anomalies are modelled."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats
from mipy.models.timeseries.cycles.frequencies import TIDAL, YEAR_DAYS, candidates
from mipy.models.timeseries.cycles.harmonics import Harmonics, fit_harmonics
from mipy.models.timeseries.grid import DAY, Grid

_FEWEST_VALUES = 48
#: A trend needs this many years, and this t statistic in their means.
_TREND_YEARS, _TREND_T = 6, 3.0
#: The scale never falls below this share of its mean.
_LEAST_SCALE = 0.15


@dataclass(frozen=True, eq=False)
class Climatology:
    """Cycles and a trend for the location of some series, and cycles for their common scale.

    Attributes
    ----------
    trend
        Two days, and the location's offsets on them. Beyond them the offsets hold.
    """

    location: Harmonics
    trend: tuple[Floats, Floats] | None
    scale: Harmonics

    @classmethod
    def learn(cls, grid: Grid, series: Floats) -> "Climatology | None":
        """Fit slots × series, NaN where missing; None if nothing changes with time."""
        seen = np.flatnonzero(~np.isnan(series).any(axis=1))
        if len(seen) < _FEWEST_VALUES:
            return None
        days, series = grid.times[seen] / DAY, series[seen]
        step = grid.step / DAY * float(np.quantile(np.diff(seen), 0.5, method="lower"))
        location = fit_harmonics(days, series, step)
        anomalies = series - location(days)
        if (trend := _trend(days, anomalies)) is not None:
            anomalies -= np.interp(days, *trend)[:, None]
        sizes = np.sqrt((anomalies**2).mean(axis=1, keepdims=True))
        # The floor keeps a series that its cycles explain wholly from being divided by nothing.
        spread = max(np.sqrt(np.mean(sizes**2)), 1e-3 * series.std())
        # A direction's pair lies on a circle, whatever the season.
        without = [TIDAL] if series.shape[1] == 1 else set(candidates()[1])
        scale = fit_harmonics(days, sizes / max(sizes.mean(), 1e-300) + 1e-9, step, without)
        if not (location.families or scale.families or trend):
            return None
        shape = np.maximum(scale(days), _LEAST_SCALE)
        factor = max(np.sqrt(np.mean((sizes / shape) ** 2)), spread / 10)
        return cls(
            location, trend, Harmonics(scale.rates, scale.families, scale.coefficients * factor)
        )

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The location, as times × series, and the scale, as times × 1."""
        days = times / DAY
        location = self.location(days)
        if self.trend is not None:
            location += np.interp(days, *self.trend)[:, None]
        return location, np.maximum(self.scale(days), _LEAST_SCALE * self.scale.coefficients[0])


def _trend(days: Floats, anomalies: Floats) -> tuple[Floats, Floats] | None:
    years = ((days - days[0]) // YEAR_DAYS).astype(np.intp)
    counts = np.bincount(years)
    full = counts > counts.max() / 3
    if anomalies.shape[1] > 1 or full.sum() < _TREND_YEARS:
        return None
    when, means = (
        np.bincount(years, each)[full] / counts[full] for each in (days, anomalies[:, 0])
    )
    centred = when - when.mean()
    slope = centred @ means / (centred @ centred)
    error = (means - slope * centred).std(ddof=2) / np.sqrt(centred @ centred)
    if abs(slope) <= _TREND_T * error:
        return None
    return days[[0, -1]], slope * (days[[0, -1]] - days.mean())
