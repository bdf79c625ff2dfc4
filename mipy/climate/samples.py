"""The extremes of each completed set: annual maxima, or the peaks of separate storms."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.analysis.records.calendar import Calendar
from mipy.analysis.records.tracks import Track
from mipy.errors import DataError, DataWarning, OptionError, warn
from mipy.table.times import duration

_HOURS_A_YEAR = 24 * 365.2425


@dataclass(frozen=True, eq=False)
class Samples:
    """For each set, its extremes and whether each was imputed. Minima have their sign turned."""

    values: list[Floats]
    imputed: list[Bools]
    years: float
    threshold: float | None = None


def annual_maxima(
    track: Track, column: Hashable, sign: int, year_start: int, min_coverage: float
) -> Samples:
    """The largest value of each year that the record covers."""
    calendar = Calendar.of(track, "year", year_start)
    known, enough, _ = calendar.coverage([column], min_coverage)
    if (years := int(enough.sum())) < 5:
        raise DataError(
            f"A fit to annual maxima needs at least 5 years, and the record covers {years}. Use "
            "method='peaks', which draws on every storm."
        )

    def largest(values: Floats, rows: Bools) -> Floats:
        return calendar.each(sign * values, rows, lambda found, _: found.max())[enough]

    observed = track.observed(column)
    seen = largest(observed, ~np.isnan(observed))
    values = [largest(each, known) for each in track.draws(column)]
    return Samples(values, [each != seen for each in values], years)


def peaks(
    track: Track,
    column: Hashable,
    sign: int,
    threshold: float | None,
    separation: Any,
    min_coverage: float,
) -> Samples:
    """The top of each storm over the threshold. A lull longer than ``separation`` ends one."""
    apart = duration(separation) / 3600
    if not apart >= 0:
        raise OptionError(f"separation must be a duration such as '48h'; got {separation!r}.")
    observed, (known, drawn) = sign * track.observed(column), track.status([column])
    track.warn_if_timeless(drawn)
    if np.isnan(observed).all():
        raise DataError(f"{column!r} has no observed value. Name another column.")
    if threshold is None:
        level = _between_readings(observed[~np.isnan(observed)])
    elif isinstance(threshold, Real) and np.isfinite(float(threshold)):
        level = sign * float(threshold)
    else:
        raise OptionError(f"threshold must be a number; got {threshold!r}.")
    elapsed = np.asarray((track.times - track.times[0]) / pd.Timedelta("1h"))
    hours = float(track.hours @ known)
    if (covered := hours / (elapsed[-1] + track.hours[-1])) < min_coverage:
        warn(
            f"{column!r} has a value for only {covered:.0%} of the record's time. Storms are "
            "counted over that time alone, which misleads if the gaps favour a season. Read with "
            "freq='h' or the like, so that absent rows are imputed; or lower min_coverage.",
            DataWarning,
        )
    values, imputed = [], []
    for draws in track.draws(column):
        # The allowance keeps a float32 reading that equals the threshold from passing it.
        over = np.flatnonzero(known & (sign * draws > level + 2e-7 * abs(level)))
        lulls = np.diff(elapsed[over], prepend=-np.inf) > apart
        unbroken = (np.diff(over, prepend=-2) == 1) & track.follows[over]
        tops = pd.Series(sign * draws[over], over).groupby(np.cumsum(lulls & ~unbroken)).idxmax()
        if len(tops) < 10:
            raise DataError(
                f"A fit needs at least 10 storms, and {len(tops)} pass {sign * level:g}. Choose a "
                "less extreme threshold, or a shorter separation."
            )
        values.append(sign * draws[tops])
        imputed.append(np.isnan(observed[tops]))
    return Samples(values, imputed, hours / _HOURS_A_YEAR, level)


def _between_readings(values: Floats) -> float:
    """The 99th percentile, moved halfway to the next reading, where rounding really cuts."""
    level = np.quantile(values, 0.99, method="lower")
    return float(level + values[values > level].min(initial=values.max())) / 2
