"""A figure for each month, season or year of the record."""

from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.analysis.records import spread
from mipy.analysis.records.calendar import Calendar, by_station
from mipy.analysis.records.figures import figure_of
from mipy.analysis.records.tracks import Track, station_name, tracks
from mipy.diagnostics.inputs import record_of, units_of
from mipy.errors import OptionError, check_choice, check_size

Per: TypeAlias = Literal["month", "season", "year", "record"]


def values(
    mi: Any,
    column: Hashable,
    statistic: str | float = "mean",
    *,
    per: Per = "year",
    year_start: int = 1,
    min_coverage: float = 0.9,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Monthly, seasonal or annual values of a column, with the share that was imputed.

    Parameters
    ----------
    mi
        The imputations.
    column
        A column of numbers, or a direction for its mean.
    statistic
        "mean", "max", "min", "std", "median", "sum", or a probability for that quantile. Rows
        count by the time that they stand for, except in a sum.
    per, year_start, min_coverage, by, time, alpha
        See [`mipy.this_record`][].

    Returns
    -------
    DataFrame
        A row for each period: estimate, conf_low, conf_high, share_imputed and share_missing.

    Raises
    ------
    DataError
        If the rows have no times, or a column is of the wrong kind.
    OptionError
        For an unknown column, ``statistic`` or ``per``.
    """

    def figures(calendar: Calendar, known: Bools) -> dict[str, Floats]:
        track = calendar.track
        figure = figure_of(statistic, track, column)
        draws = np.array([calendar.each(each, known, figure) for each in track.draws(column)])
        if period := track.period(column):
            return spread.interval_of_directions(draws, alpha, period)
        lowest: Any = 0 if statistic == "std" else -np.inf
        highest: Any = np.inf
        if statistic in ("max", "min"):
            observed = track.observed(column)
            seen = calendar.each(observed, ~np.isnan(observed), figure)
            if statistic == "max":
                lowest = np.where(np.isnan(seen), -np.inf, seen)
            else:
                highest = np.where(np.isnan(seen), np.inf, seen)
        if track.record.kinds[column] in ("positive", "count"):
            lowest = np.maximum(lowest, 0)
        return spread.interval(draws, alpha, lowest, highest)

    table = _tabulate(mi, [column], figures, per, year_start, min_coverage, by, time)
    what = statistic if isinstance(statistic, str) else f"{statistic:g} quantile"
    unit = units_of(record_of(mi)).get(column, "")
    table.attrs = {"quantity": f"{what} of {column}", "unit": unit, "alpha": alpha}
    return table


def exceedance_hours(
    mi: Any,
    column: Hashable,
    threshold: float,
    *,
    below: bool = False,
    per: Per = "year",
    year_start: int = 1,
    min_coverage: float = 0.9,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """The hours in each period for which a column was above a threshold.

    Parameters
    ----------
    mi
        The imputations.
    column, threshold
        A column of numbers, and a level in its unit. A value equal to the level does not count.
    below
        Count the hours below it instead.
    per, year_start, min_coverage, by, time, alpha
        See [`mipy.this_record`][].

    Returns
    -------
    DataFrame
        A row for each period, as from [`mipy.this_record.values`][]. Time that is still missing is
        not counted.

    Raises
    ------
    DataError
        If the rows have no times, or a column is of the wrong kind.
    OptionError
        For an unknown column or ``per``, or a threshold that is not a number.
    """
    _check_number("threshold", threshold)

    def figures(calendar: Calendar, known: Bools) -> dict[str, Floats]:
        track = calendar.track
        track.check_linear(column, "threshold")
        level = _as_stored(track, column, threshold)

        def hours(found: Floats) -> Floats:
            return calendar.hours(known & (found < level if below else found > level))

        observed = track.observed(column)
        certain, unseen = hours(observed), calendar.hours(known & np.isnan(observed))
        draws = np.array([hours(each) for each in track.draws(column)])
        return spread.interval(draws, alpha, certain, certain + unseen)

    table = _tabulate(mi, [column], figures, per, year_start, min_coverage, by, time)
    quantity = f"time with {column} {'below' if below else 'above'} {threshold:g}"
    table.attrs = {"quantity": quantity, "unit": "h", "alpha": alpha}
    return table


def weather_windows(
    mi: Any,
    limits: Mapping[Any, float | tuple[float | None, float | None]],
    hours: float,
    *,
    measure: Literal["count", "hours", "percent"] = "count",
    per: Per = "year",
    year_start: int = 1,
    min_coverage: float = 0.9,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """The unbroken spells in which every column stayed within its limit for long enough.

    Parameters
    ----------
    mi
        The imputations.
    limits
        By column, the highest value allowed, or a pair (lowest, highest). For a direction, the
        pair is a sector, clockwise. A value on a limit is allowed.
    hours
        How long a spell must last to be a window. Missing time ends a spell.
    measure
        "count" is the number of windows, each in the period in which it opens. "hours" is the time
        inside windows, and "percent" is that as a share of the time that has values.
    per, year_start, min_coverage, by, time, alpha
        See [`mipy.this_record`][].

    Returns
    -------
    DataFrame
        A row for each period, as from [`mipy.this_record.values`][].

    Raises
    ------
    DataError
        If the rows have no times, or a column is of the wrong kind.
    OptionError
        For an unknown column or ``measure``, malformed limits, or ``hours`` not above 0.
    """
    check_choice("measure", measure, ("count", "hours", "percent"))
    check_size("hours", hours)
    if not isinstance(limits, Mapping) or not limits:
        raise OptionError(
            f"limits must be a dict such as {{'hs': 1.5, 'wind': 10}}; got {limits!r}."
        )

    def figures(calendar: Calendar, known: Bools) -> dict[str, Floats]:
        track, draws, available = calendar.track, [], calendar.hours(known)
        tests = [_within(track, name, limit) for name, limit in limits.items()]
        for columns in zip(*map(track.draws, limits), strict=True):
            fair = known & np.all([test(c) for test, c in zip(tests, columns, strict=True)], 0)
            opens = fair & ~(track.follows & np.roll(fair, 1))
            spells = np.cumsum(opens) * fair
            inside = fair & (np.bincount(spells, track.hours)[spells] >= hours - 1e-6)
            count = measure == "count"
            draws.append(calendar.total(opens & inside) if count else calendar.hours(inside))
        if measure == "percent":
            return spread.interval(100 * np.array(draws) / available.clip(1e-300), alpha, 0, 100)
        return spread.interval(np.array(draws), alpha, 0, np.inf if count else available)

    table = _tabulate(mi, list(limits), figures, per, year_start, min_coverage, by, time)
    unit = {"count": "number", "hours": "h", "percent": "% of time"}[measure]
    table.attrs = {"quantity": f"windows of {hours:g} h or more", "unit": unit, "alpha": alpha}
    return table


def _check_number(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or np.isnan(float(value)):
        raise OptionError(f"{name} must be a number; got {value!r}.")


def _as_stored(track: Track, column: Hashable, level: float) -> float:
    """A level at the column's own precision: in float32, a reading of 1.1 exceeds 1.1."""
    short = str(track.record.data[column].dtype).lower() == "float32"
    return float(np.float32(level)) if short else level


def _within(track: Track, name: Hashable, limit: Any) -> Callable[[Floats], Bools]:
    period, pair = track.period(name), isinstance(limit, tuple | list) and len(limit) == 2
    first, last = limit if pair else (None, limit)
    if period and (first is None or last is None):
        raise OptionError(f"{name!r} is a direction. Give it a sector, such as (315, 45).")
    low, high = -np.inf if first is None else first, np.inf if last is None else last
    for end in (low, high):
        _check_number(f"The limit of {name!r}", end)
    if period:
        width = period if high - low >= period else (high - low) % period
        return lambda found: (found - low) % period <= width
    if low > high:
        raise OptionError(f"The limits of {name!r} must be (lowest, highest); got {limit!r}.")
    low, high = (_as_stored(track, name, end) for end in (low, high))
    return lambda found: (found >= low) & (found <= high)


def _tabulate(
    mi: Any,
    names: list[Hashable],
    figures: Callable[[Calendar, Bools], dict[str, Floats]],
    per: str,
    year_start: int,
    min_coverage: float,
    by: Hashable,
    time: Hashable,
) -> pd.DataFrame:
    record, tables = record_of(mi), {}
    for station, track in tracks(record, by, time).items():
        calendar = Calendar.of(track, per, year_start)
        known, enough, shares = calendar.coverage(names, min_coverage)
        found = {k: np.where(enough, each, np.nan) for k, each in figures(calendar, known).items()}
        tables[station] = pd.DataFrame(found, calendar.labels).join(shares)
    return by_station(tables, station_name(record, by))
