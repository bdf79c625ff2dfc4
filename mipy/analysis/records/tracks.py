"""Each station's rows in order of time, with the hours that each row stands for."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.analysis.design.rows import available, labels_of
from mipy.analysis.records.spread import check_draws
from mipy.errors import DataError, DataWarning, listing, unknown, warn
from mipy.table import Record, period_of
from mipy.table.kinds import as_floats, holds_numbers
from mipy.table.stations import named_as_station
from mipy.table.times import as_times, time_level
from mipy.table.transform import SOURCE

#: The methods that draw each row without regard to its neighbours or its season.
_TIMELESS = ("chained", "mixture", "gaussian_mixture", "pca", "famd", "spmm", "nnd")


@dataclass(frozen=True, eq=False)
class Track:
    """One station's record.

    Attributes
    ----------
    rows
        Their positions in the record.
    times
        On the record's own clock, without its zone.
    hours
        How long each row stands for: until the next, unless rows are absent between them.
    follows
        Whether each row comes directly after the one before.
    """

    record: Record
    rows: Ints
    times: pd.DatetimeIndex
    hours: Floats
    follows: Bools

    def period(self, name: Hashable) -> float | None:
        """A direction's period, once the column is known to hold numbers."""
        data = self.record.data
        if not isinstance(name, Hashable) or name not in data.columns:
            raise unknown("column", name, data.columns)
        if not holds_numbers(data[name]):
            raise DataError(f"{name!r} does not hold numbers. For its levels, use mi.evaluate.")
        return period_of(self.record.kinds[name])

    def check_linear(self, name: Hashable, what: str) -> None:
        """Refuse a direction."""
        if self.period(name):
            raise DataError(f"{name!r} is a direction, which has no {what}. Name a magnitude.")

    def observed(self, name: Hashable) -> Floats:
        """A column with its gaps."""
        self.period(name)
        return as_floats(self.record.data[name])[self.rows]

    def draws(self, name: Hashable) -> Iterator[Floats]:
        """A column in each completed set. A table that was never imputed is one set."""
        self.period(name)
        values = np.array(as_floats(self.record.data[name]))
        cells = self.record.cells.get(self.record.data.columns.get_loc(name))
        for imputation in range(max(self.record.m, 1)):
            if cells is not None:
                values[cells.rows] = as_floats(pd.Series(cells.of(imputation)))
            yield values[self.rows]

    def status(self, names: list[Hashable]) -> tuple[Bools, Bools]:
        """The rows that have all these columns in every set, and those with one imputed."""
        known = np.ones(len(self.rows), bool)
        for values in (each for name in names for each in self.draws(name)):
            known &= ~np.isnan(values)
        return known, known & np.any([np.isnan(self.observed(name)) for name in names], axis=0)

    def warn_if_timeless(self, imputed: Bools) -> None:
        """Warn where enough was drawn row by row to spoil a figure over time."""
        if self.record.method in _TIMELESS and imputed.mean() > 0.01:
            warn(
                f"These gaps were filled by {self.record.method!r}, which ignores time. Its fills "
                "have no seasons, spells or storms, so this figure may be biased and its interval "
                "too narrow. Impute with method='timeseries'.",
                DataWarning,
            )


def tracks(record: Record, by: Hashable, time: Hashable) -> dict[Hashable, Track]:
    """The stations' tracks, under the key None if the record is one station's."""
    record.check_same_rows("A figure over time")
    check_draws(record)
    stamps, name = _stamps(record, time), station_name(record, by)
    local = stamps.tz_localize(None)
    elapsed = np.asarray((stamps - stamps.min()) / pd.Timedelta("1h"))
    timed = np.flatnonzero(stamps.notna())
    parts = {None: timed}
    if name is not None:
        codes, labels = pd.factorize(pd.Series(labels_of(record.data, name, "by")), sort=True)
        parts = {label: timed[codes[timed] == code] for code, label in enumerate(labels)}
    found: dict[Hashable, Track] = {}
    for label, rows in parts.items():
        rows = rows[elapsed[rows].argsort(kind="stable")]
        steps = np.diff(elapsed[rows])
        if not steps.any() or (steps == 0).mean() > 0.05:
            raise DataError(
                "The rows' times repeat, or there is only one. If several stations are stacked, "
                "name their column with by=."
            )
        # The usual step is taken locally, since a station's rate may change over the years.
        usual = pd.Series(steps).where(steps > 0).rolling(25, 1, center=True).median()
        usual = usual.ffill().bfill().to_numpy()
        joined = steps < 1.9 * usual
        hours = np.r_[np.where(joined, steps, usual), usual[-1]]
        found[label] = Track(record, rows, local[rows], hours, np.r_[False, joined])
    return found


def station_name(record: Record, by: Hashable) -> Hashable:
    """The column or index level that tells several stations apart; None for one station."""
    if by is not None:
        return by
    data, grouped = record.data, record.settings.get("by")
    beside = [n for n in data.index.names if data.index.nlevels > 1 and n is not None]
    beside = [n for n in beside if time_level(data.index.get_level_values(n)) is None]
    named = [name for name in (*data.columns, data.index.name) if named_as_station(name)]
    times = time_level(data.index)
    if times is None or not times.is_unique:
        grouped = grouped if isinstance(grouped, list) else [grouped]
        named += [name for name in grouped if name is not None and name in data.columns]
    several = (n for n in (*named, *beside) if pd.Series(labels_of(data, n, "by")).nunique() > 1)
    return next(several, None)


def _stamps(record: Record, time: Hashable) -> pd.DatetimeIndex:
    data, imputed_with = record.data, record.settings.get(SOURCE, record.settings)
    stated = imputed_with.get("time", imputed_with.get("options", {}).get("time"))
    if time is None and stated in available(data):
        time = stated
    stamps = time_level(data.index) if time is None else pd.Index(labels_of(data, time, "time"))
    if stamps is None:
        dated = [name for name, dtype in data.dtypes.items() if dtype.kind == "M"]
        if len(dated) != 1:
            among = f"one of {listing(dated)}" if dated else "a column of dates"
            raise DataError(
                f"This needs the rows' times. Index them by time, or pass time=, {among}."
            )
        stamps = pd.Index(data[dated[0]])
    if isinstance(stamps, pd.PeriodIndex):
        return stamps.to_timestamp()
    if stamps.dtype.kind in "fiubm":
        raise DataError(
            f"{time!r} holds no dates, so the rows have no calendar. Convert it with mi.assign and "
            "pandas.to_datetime."
        )
    return pd.DatetimeIndex(stamps if stamps.dtype.kind == "M" else as_times(stamps, time))
