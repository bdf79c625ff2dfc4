"""An encoded table as standardised coordinates on which a normal model is plausible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError
from mipy.imputers.chained.planning.clusters import Clusters
from mipy.imputers.joint.support import Support
from mipy.imputers.joint.trend import Trend
from mipy.models.coordinates import expand
from mipy.table import Column, Log, Table
from mipy.table.times import usual_step

_POWERS = (1.0, 0.75, 0.5, 0.25, 0.0)
#: A count with no more distinct values than this is drawn among them.
_FEW_COUNTS = 25
#: So is a positive or count column with this share of zeros, which no density would give.
_MANY_ZEROS = 0.01


@dataclass(frozen=True, eq=False)
class Part:
    """One column's coordinates, ``span``, which are (transformed value − centre) / scale.

    Attributes
    ----------
    power, shift, least
        A number x is transformed to max(x + shift, least) ** power, or its logarithm for power 0.
    most
        An untransformed number counts as no larger than this.
    present
        The codes of the levels that a categorical column was seen to take.
    support
        The observed values, if draws are to be made among them.
    """

    column: Column
    span: slice
    power: float = 1.0
    shift: float = 0.0
    least: float = 0.0
    most: float = math.inf
    present: Floats | None = None
    centre: Floats | float = 0.0
    scale: Floats | float = 1.0
    support: Support | None = None

    def forward(self, values: Floats) -> Floats:
        """Rows × coordinates. A level that was never seen counts as missing."""
        if self.present is not None:
            indicators = values[:, None] == self.present[1:]
            raw = np.where(np.isin(values, self.present)[:, None], indicators, np.nan)
        elif self.power != 1:
            raw = self._powered(np.maximum(values + self.shift, self.least))[:, None]
        else:
            raw = expand(self.column, np.minimum(values, self.most))
        return (raw - self.centre) / self.scale

    def limit(self, edge: float | Floats) -> Floats:
        """A numeric column's limit as a coordinate."""
        raw = np.atleast_1d(edge)
        return (
            (raw if self.power == 1 else self._powered(raw + self.shift)) - self.centre
        ) / self.scale

    def backward(self, coordinate: Floats) -> Floats:
        """A numeric column's values from its one coordinate."""
        raw = self.centre + self.scale * coordinate
        if self.power == 1:
            return raw
        plain = np.maximum(raw, 0) ** (1 / self.power) if self.power else np.exp(raw)
        return plain - self.shift

    def _powered(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return values**self.power if self.power else np.log(values)


def _box_cox_power(values: Floats) -> float:
    """The power with the best Box-Cox likelihood; 1 unless another is significantly better."""
    positive = values[values > 0]
    if positive.min() == positive.max():
        return 1.0
    logs = np.log(positive / positive.max())
    logs -= logs.mean()
    powers = _POWERS if len(positive) == len(values) else _POWERS[:-1]
    spreads = np.log([(np.expm1(p * logs) / p if p else logs).std() for p in powers])
    best = int(spreads.argmin())
    return powers[best] if len(logs) * (spreads[0] - spreads[best]) > 1.92 else 1.0


def _describe(column: Column, values: Floats, start: int, rng: Generator) -> Part:
    seen = values[~np.isnan(values)]
    part, discrete = Part(column, slice(0)), column.kind != "continuous"
    if column.kind == "categorical":
        part = replace(part, present=np.unique(seen))
    elif column.kind in ("positive", "count"):
        few = len(np.unique(seen)) <= (_FEW_COUNTS if column.integer else 3)
        discrete = (few and column.integer) or bool(np.mean(seen == 0) >= _MANY_ZEROS)
        shift = 0.5 if column.integer else 0.0
        power = 1.0 if few else _box_cox_power(seen + shift)
        least = 0.0 if power else float(seen.min() + shift) / 2
        part = replace(part, power=power, shift=shift, least=least)
    raw = part.forward(seen)
    scale = raw.std(axis=0)
    if column.kind == "circular":
        # One scale for the pair, so that the zero of the compass does not matter.
        scale[:] = math.sqrt(np.mean(scale**2))
    part = replace(
        part, span=slice(start, start + len(scale)), centre=raw.mean(axis=0), scale=scale
    )
    if not discrete:
        return part
    return replace(part, support=Support.of(column, values, part.forward(values), rng))


@dataclass(frozen=True, eq=False)
class Encoding:
    """The coordinates of a table: each column's own, and then those that only predict.

    Attributes
    ----------
    plain
        By place in the table, columns that also enter untransformed.
    shifts, step
        The (place, steps) of each shifted copy of a column, and the time step in nanoseconds, or
        None to go by row order.
    clusters, trend
        The units within which copies are shifted, and a trend whose terms predict.
    """

    parts: tuple[Part, ...]
    plain: dict[int, Part]
    shifts: tuple[tuple[int, int], ...] = ()
    step: int | None = None
    clusters: Clusters | None = None
    trend: Trend | None = None

    @classmethod
    def of(
        cls,
        table: Table,
        rng: Generator,
        log: Log,
        *,
        keep_plain: bool = False,
        shifts: Sequence[tuple[int, int]] = (),
        clusters: Clusters | None = None,
        trend: Trend | None = None,
    ) -> "Encoding":
        """Learn each column's transformation and scale.

        With ``keep_plain``, a complete column that is transformed predicts in both forms, so that
        an analysis that is linear in it finds its relation in the imputations.
        """
        parts: list[Part] = []
        plain = {}
        for place, (column, values) in enumerate(zip(table.columns, table.values.T, strict=True)):
            parts.append(_describe(column, values, parts[-1].span.stop if parts else 0, rng))
            if (power := parts[-1].power) != 1:
                form = f"to the power {power:g}" if power else "by its logarithm"
                log.note("transform", f"is modelled {form}", column.name)
                if keep_plain and not np.isnan(values).any():
                    plain[place] = Part(column, slice(0), centre=values.mean(), scale=values.std())
        # A plain value beyond the rows that a transformed column was seen in would be extrapolated
        # along a line, and then exponentiated.
        bent = [~table.missing[:, place] for place, part in enumerate(parts) if part.power != 1]
        for place, part in plain.items():
            plain[place] = replace(part, most=min(table.values[s, place].max() for s in bent))
        step = None
        if shifts and table.time is not None:
            step = _time_step(table.time, _units(table, clusters))
        elif shifts:
            log.note("lags", "the rows have no times, so lags and leads go by row order")
        return cls(tuple(parts), plain, tuple(shifts), step, clusters, trend)

    def coordinates(self, table: Table) -> Floats:
        """Rows × coordinates, NaN where missing."""
        own = [part.forward(table.values[:, place]) for place, part in enumerate(self.parts)]
        extra = [part.forward(table.values[:, place]) for place, part in self.plain.items()]
        sources = {steps: self._neighbours(table, steps) for steps in {s for _, s in self.shifts}}
        for place, steps in self.shifts:
            extra.append(np.where(sources[steps][:, None] < 0, np.nan, own[place][sources[steps]]))
        extra += [] if self.trend is None else [self.trend.terms(table)]
        return np.ascontiguousarray(np.vstack([each.T for each in own + extra]).T)

    def discrete(self) -> Bools:
        """For each of the columns' own coordinates, whether it is drawn among observed values."""
        widths = [part.span.stop - part.span.start for part in self.parts]
        return np.repeat([part.support is not None for part in self.parts], widths)

    def _neighbours(self, table: Table, steps: int) -> Ints:
        """The row ``steps`` later than each in its unit, to within half a step; −1 for none."""
        units, sources = _units(table, self.clusters), np.full(len(table), -1)
        timed: Ints
        if self.step is None:
            timed, places = np.argsort(units, kind="stable"), np.arange(len(table), dtype=float)
        elif table.time is None:
            raise DataError("Lags and leads were learnt by time. Index the new rows by time too.")
        else:
            timed = _in_order(table.time, units)
            times = table.time[timed].astype(np.int64)
            places = (times - times[:1]) / self.step
        if not len(timed):
            return sources
        # The units are laid end to end, too far apart for one to reach the next.
        places += units[timed] * (np.ptp(places) + abs(steps) + 1)
        nearest = np.searchsorted(places[:-1] + np.diff(places) / 2, places + steps)
        close = np.abs(places[nearest] - places - steps) < 0.5
        sources[timed[close]] = timed[nearest[close]]
        return sources


def _units(table: Table, clusters: Clusters | None) -> Ints:
    return np.zeros(len(table), np.intp) if clusters is None else clusters.codes(table)


def _in_order(time: np.ndarray, units: Ints) -> Ints:
    """The rows that have a time, by unit and then by time."""
    timed = np.flatnonzero(~np.isnat(time))
    return timed[np.lexsort((time[timed], units[timed]))]


def _time_step(time: np.ndarray, units: Ints) -> int:
    timed = _in_order(time, units)
    gaps = np.diff(time[timed]).astype(np.int64)[np.diff(units[timed]) == 0]
    if not len(gaps) or np.mean(gaps == 0) > 0.1:
        raise DataError(
            "Lags and leads need one row for each time, and many times here are repeated or "
            "missing. If the rows come from several stations or units, pass by= or cluster= with "
            "their column."
        )
    return round(usual_step(gaps / 1e9) * 1e9)
