"""A track cut into months, seasons or years, and how much of each the record covers."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.analysis.records.tracks import Track
from mipy.errors import DataWarning, OptionError, check_choice, listing, warn

SEASONS = ("DJF", "MAM", "JJA", "SON")
_MONTHS = {"month": 1, "season": 3, "year": 12}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The periods that a track spans.

    Attributes
    ----------
    codes
        Each row's period.
    starts, lengths
        When each period begins, and its hours.
    """

    track: Track
    labels: pd.Index
    codes: Ints
    starts: pd.DatetimeIndex
    lengths: Floats

    @classmethod
    def of(cls, track: Track, per: str, year_start: int) -> "Calendar":
        """Cut a track. A winter takes its January's year; other years are named by their start."""
        check_choice("per", per, (*_MONTHS, "record"))
        if not isinstance(year_start, Integral) or not 1 <= int(year_start) <= 12:
            raise OptionError(f"year_start must be a month from 1 to 12; got {year_start!r}.")
        times = track.times
        if per == "record":
            span = (times[-1] - times[0]) / pd.Timedelta("1h") + track.hours[-1]
            labels = pd.Index(["all"], name="record")
            return cls(track, labels, np.zeros(len(times), int), times[:1], np.array([span]))
        size, shift = _MONTHS[per], {"month": 0, "season": -1, "year": year_start - 1}[per]
        blocks = (times.to_numpy().astype("M8[M]").astype(int) - shift) // size
        edges = (np.arange(blocks.min(), blocks.max() + 2) * size + shift).astype("M8[M]")
        starts = pd.DatetimeIndex(edges.astype("M8[s]"))
        lengths = np.diff(edges.astype("M8[h]")).astype(float)
        labels = _labels(starts[:-1], per).rename(per)
        return cls(track, labels, blocks - blocks.min(), starts[:-1], lengths)

    def total(self, values: Floats | Bools) -> Floats:
        """The sum of the rows' values in each period."""
        return np.bincount(self.codes, values, len(self.labels)).astype(float)

    def hours(self, rows: Bools) -> Floats:
        """The hours that these rows stand for in each period."""
        return self.total(self.track.hours * rows)

    def each(self, values: Floats, known: Bools, figure: Callable[..., float]) -> Floats:
        """``figure(values, hours)`` of the known rows of each period; NaN where there are none."""
        rows = np.flatnonzero(known & (self.track.hours > 0))
        rows = rows[self.codes[rows].argsort(kind="stable")]
        parts = np.split(rows, self.codes[rows].searchsorted(np.arange(1, len(self.labels))))
        hours = self.track.hours
        return np.array([figure(values[own], hours[own]) if len(own) else np.nan for own in parts])

    def coverage(self, names: list[Hashable], least: float) -> tuple[Bools, Bools, pd.DataFrame]:
        """The rows that have a value, the periods that have enough of them, and their shares."""
        if isinstance(least, bool) or not isinstance(least, Real) or not 0 <= float(least) <= 1:
            raise OptionError(f"min_coverage must lie from 0 to 1, as 0.9 does; got {least!r}.")
        known, imputed = self.track.status(names)
        self.track.warn_if_timeless(imputed)
        # A row counts whole in the period of its stamp, so a period's rows may outlast it.
        lengths = np.maximum(self.lengths, self.hours(np.ones(len(known), bool)))
        covered = self.hours(known) / lengths
        enough = (covered >= least - 1e-9) & (covered > 0)
        # That the record starts or ends within a period is no surprise.
        times, hour = self.track.times, pd.Timedelta("1h")
        before = np.asarray((times[0] - self.starts) / hour).clip(0)
        after = lengths - np.asarray((times[-1] - self.starts) / hour) - self.track.hours[-1]
        holed = ~enough & (covered + (before + after.clip(0)) / lengths < least - 1e-9)
        if holed.any() or not enough.any():
            short = self.labels[holed if holed.any() else ~enough].map(str)
            warn(
                f"{listing(short, 5)} is left out: under {least:.0%} of its time has a value of "
                f"{listing(names)}. Absent rows are imputed only if they are on the grid, as from "
                "mipy.read(..., freq='h'). To use such periods as they are, lower min_coverage.",
                DataWarning,
            )
        shares = {"share_imputed": self.hours(imputed) / lengths, "share_missing": 1 - covered}
        return known, enough, pd.DataFrame(shares, self.labels)


def _labels(starts: pd.DatetimeIndex, per: str) -> pd.Index:
    if per == "month":
        return starts.to_period("M")
    if per == "year":
        return pd.Index(starts.year, int)
    return pd.Index([f"{s.year + (s.month == 12)} {SEASONS[s.month % 12 // 3]}" for s in starts])


def by_station(tables: Mapping[Hashable, pd.DataFrame], name: Hashable) -> pd.DataFrame:
    """The stations' tables as one, under a level of the index if there are several."""
    return tables[None] if name is None else pd.concat(tables, names=[name])
