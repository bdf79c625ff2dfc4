"""Return levels, with both the sampling and the imputation uncertainty."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mipy.analysis.records.tracks import Track, station_name, tracks
from mipy.climate import samples
from mipy.climate.likelihood import Extremes
from mipy.climate.pooling import pooled_level
from mipy.diagnostics.inputs import any_record, units_of
from mipy.errors import (
    DataError,
    FitWarning,
    OptionError,
    check_choice,
    check_share,
    listing,
    unknown,
    warn,
)
from mipy.table import Record

#: With fewer extremes, a fitted shape often runs to its bound and the limits cover too seldom.
_ENOUGH = {"annual_maxima": 10, "peaks": 30}


@dataclass(frozen=True, eq=False, repr=False)
class ReturnLevels:
    """The result of [`mipy.climate.return_levels`][]. [`mipy.plots.return_levels`][] draws it.

    Attributes
    ----------
    column, unit, alpha
        The variable, its unit, and one minus the level of the intervals.
    notes
        What was fitted, and to what.
    """

    column: Hashable
    unit: str
    alpha: float
    notes: tuple[str, ...]
    _table: pd.DataFrame
    _fits: Extremes
    _samples: samples.Samples
    _sign: int

    @property
    def table(self) -> pd.DataFrame:
        """By return period: estimate, conf_low, conf_high, and lambda, the gaps' share."""
        return self._table.copy()

    @property
    def parameters(self) -> pd.DataFrame:
        """The fitted law in each set. A positive shape is a heavy tail."""
        table = pd.DataFrame(self._fits.parameters()).rename_axis("imputation")
        table.iloc[:, 0] *= self._sign
        return table

    @property
    def extremes(self) -> pd.DataFrame:
        """Each set's maxima or peaks: value, imputed, and the return period that its rank gives."""
        tables, found = {}, self._samples
        for number, (values, imputed) in enumerate(zip(found.values, found.imputed, strict=True)):
            order, count = np.argsort(-values), len(values)
            periods = found.years / count * (count + 1) / np.arange(1, count + 1)
            columns = {"value": self._sign * values[order], "imputed": imputed[order]}
            tables[number] = pd.DataFrame({**columns, "period": periods}, range(1, count + 1))
        return pd.concat(tables, names=["imputation", "rank"])

    def at(self, periods: ArrayLike) -> pd.DataFrame:
        """The table for other return periods.

        Parameters
        ----------
        periods
            In years.

        Returns
        -------
        DataFrame
            A table like ``table``.

        Raises
        ------
        OptionError
            For a period that is too short to have a level.
        """
        return _tabulate(self._fits, self._samples, self._sign, periods, self.alpha)

    def __repr__(self) -> str:
        unit = f" ({self.unit})" if self.unit else ""
        title = f"Return levels of {self.column}{unit}, with {100 * (1 - self.alpha):g}% intervals"
        return "\n".join([title, self._table.to_string(float_format="{:.4g}".format), *self.notes])


def return_levels(
    mi: Any,
    column: Hashable,
    periods: float | Sequence[float] = (10, 50, 100),
    *,
    method: Literal["annual_maxima", "peaks"] = "annual_maxima",
    threshold: float | None = None,
    separation: Any = None,
    shape: Literal["fitted", "zero"] = "fitted",
    tail: Literal["high", "low"] = "high",
    year_start: int = 1,
    min_coverage: float = 0.9,
    station: Hashable = None,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> ReturnLevels:
    """The levels that are passed once in so many years, such as the 50-year wave.

    Each completed set is fitted by maximum likelihood, and their profile likelihoods are pooled.

    Parameters
    ----------
    mi
        The imputations; or a table without gaps.
    column
        A column of magnitudes.
    periods
        The return periods, in years.
    method
        "annual_maxima" fits the generalised extreme-value law. "peaks" fits the generalised Pareto
        law to the storms over a threshold, and a Poisson rate to their number.
    threshold, separation
        For peaks: the level, by default the 99th percentile of the observed values; and the time
        between exceedances beyond which they are two storms, by default "48h".
    shape
        "zero" fits Gumbel's law or the exponential. Its intervals are far narrower, and hold only
        if the tail is of that form.
    tail
        "low" for minima.
    year_start, min_coverage, by, time
        See [`mipy.this_record`][]. A year that is covered too little is left out of the maxima.
    station
        Which, if the record has several.
    alpha
        One minus the level of the intervals.

    Returns
    -------
    ReturnLevels
        A result with ``table``, ``parameters`` and ``extremes``.

    Raises
    ------
    DataError
        With fewer than 5 annual maxima or 10 peaks.
    OptionError
        For an unknown column, station or choice, or a ``threshold`` or ``separation`` without
        "peaks".
    """
    check_choice("method", method, ("annual_maxima", "peaks"))
    check_choice("shape", shape, ("fitted", "zero"))
    check_choice("tail", tail, ("high", "low"))
    check_share("alpha", alpha)
    record, sign = any_record(mi), 1 if tail == "high" else -1
    track = _track(record, station, by, time)
    track.check_linear(column, "extremes")
    if method == "peaks":
        apart = "48h" if separation is None else separation
        found = samples.peaks(track, column, sign, threshold, apart, min_coverage)
    elif threshold is not None or separation is not None:
        raise OptionError("threshold and separation go with method='peaks'. Pass that too.")
    else:
        found = samples.annual_maxima(track, column, sign, year_start, min_coverage)
    if min(len(np.unique(each)) for each in found.values) < 4:
        raise DataError(
            f"The extremes of {column!r} take fewer than 4 distinct values, as when it has a "
            "limit or is coarsely rounded. No tail can be fitted to them."
        )
    over = None if found.threshold is None else (found.threshold, found.years)
    fits = Extremes(found.values, over, shape == "fitted")
    table = _tabulate(fits, found, sign, periods, alpha)
    few = shape == "fitted" and fits.counts.mean() < _ENOUGH[method]
    if (unbounded := not np.isfinite(table.to_numpy()).all()) or few:
        harm = "a limit is infinite" if unbounded else "the interval may be too narrow"
        other = "a less extreme threshold" if over else "method='peaks'"
        warn(
            f"{fits.counts.mean():.0f} extremes say too little of the tail's shape, and {harm}. "
            f"Use {other}, or shape='zero' if the tail is known to be of that form.",
            FitWarning,
        )
    notes = _notes(fits, found, sign, shape == "fitted", separation or "48h")
    unit = units_of(record).get(column, "")
    return ReturnLevels(column, unit, alpha, notes, table, fits, found, sign)


def _track(record: Record, station: Hashable, by: Hashable, time: Hashable) -> Track:
    found = tracks(record, by, time)
    if len(found) == 1 and station is None:
        return next(iter(found.values()))
    if station is None:
        raise OptionError(
            f"{station_name(record, by)!r} names several stations: {listing(found)}. Choose one "
            "with station=."
        )
    named = {str(label): track for label, track in found.items() if label is not None}
    if str(station) not in named:
        raise unknown("station", station, named)
    return named[str(station)]


def _tabulate(
    fits: Extremes, found: samples.Samples, sign: int, periods: Any, alpha: float
) -> pd.DataFrame:
    years = np.atleast_1d(periods)
    least = 2 if found.threshold is None else 1.5 / fits.rate.min()
    numbers = years.ndim == 1 and years.size and years.dtype.kind in "iuf"
    if not numbers or not ((years >= least) & np.isfinite(years)).all():
        shorter = "method='peaks'" if found.threshold is None else "a less extreme threshold"
        raise OptionError(
            f"Return periods must be numbers of years, from {least:.3g} up; got {periods!r}. For "
            f"shorter ones, use {shorter}."
        )
    rows = [pooled_level(fits, period, alpha) for period in years]
    table = pd.DataFrame(rows, pd.Index(years, name="years"))
    if sign < 0:
        turned = {"estimate": "estimate", "conf_low": "conf_high", "conf_high": "conf_low"}
        table = table.assign(**{new: -table[old] for new, old in turned.items()})
    return table


def _notes(
    fits: Extremes, found: samples.Samples, sign: int, shaped: bool, separation: Any
) -> tuple[str, ...]:
    count, share = fits.counts.mean(), np.concatenate(found.imputed).mean()
    if found.threshold is None:
        law = "generalised extreme-value" if shaped else "Gumbel"
        what = f"{count:.0f} annual {'maxima' if sign > 0 else 'minima'}"
    else:
        law = "generalised Pareto" if shaped else "exponential"
        what = (
            f"{count:.0f} peaks beyond {sign * found.threshold:.4g}, over {separation} apart, in "
            f"{found.years:.1f} years"
        )
    form = f" (shape {fits.shape.mean():.2f})" if shaped else ""
    notes = [
        f"The {law} law{form} was fitted to {what}; {share:.0%} of them were imputed.",
        "The intervals are about the climate: they carry the chance of these years, and the gaps.",
    ]
    if np.median(fits.shape) < -0.5:
        notes.append("With a shape below -0.5 the tail ends abruptly, and the limits are rough.")
    return tuple(notes)
