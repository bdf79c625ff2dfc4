"""Other records as predictors: a neighbour, a hindcast or a reanalysis, each at its own rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError, OptionError
from mipy.models.timeseries.grid import Grid
from mipy.table import NUMERIC_KINDS, Column, Log, encode
from mipy.table.stations import find_stations
from mipy.table.times import seconds, usual_step

#: More columns than this are screened, by how well each follows a column of the record.
MOST_AUXILIARY = 24
_FEWEST_SHARED = 12
#: The share of a column's variance that a near copy explains.
_NEAR_COPY = 0.9
#: The name of a vector's eastward part, and what stands in its place in the northward part's.
_EASTWARD = (
    (r"(?<![a-z])u(?=wnd|wind|gos|cur|as\b|o\b|[^a-z]|$)", "v"),
    (r"(?<![A-Za-z])U(?![A-Za-z])", "V"),
    ("eastward", "northward"),
    ("east", "north"),
)


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """One column of another record: its observed values, at ascending times in seconds."""

    column: Column
    times: Floats
    values: Floats

    def on(self, grid: Grid) -> Floats:
        """Its values in a grid's slots: averaged or interpolated, and NaN in its own gaps."""
        from scipy.interpolate import Akima1DInterpolator

        own, times = usual_step(np.diff(self.times)), self.times
        after = times.searchsorted(grid.times).clip(1, len(times) - 1)
        since, until = grid.times - times[after - 1], times[after] - grid.times
        nearest = self.values[after - (np.abs(since) <= np.abs(until))]
        reach = max(own, grid.step)
        found = np.where(np.minimum(np.abs(since), np.abs(until)) <= reach / 2, nearest, np.nan)
        if self.column.levels is not None:
            return found
        inside = (since >= 0) & (until >= 0) & (since + until <= 1.5 * reach)
        parts = np.array(
            [np.cos(self.values), np.sin(self.values)] if self.column.period else [self.values]
        )
        if grid.step >= 2 * own:
            first, last = times.searchsorted(
                [grid.times - grid.step / 2, grid.times + grid.step / 2]
            )
            sums, inside = np.pad(parts.cumsum(axis=1), [(0, 0), (1, 0)]), last > first
            parts = (sums[:, last] - sums[:, first])[:, inside] / (last - first)[inside]
        else:
            curve = Akima1DInterpolator(times, parts, axis=1, method="makima")
            parts = curve(grid.times[inside]).clip(parts.min(), parts.max())
        found[inside] = np.arctan2(*parts[::-1]) % (2 * np.pi) if self.column.period else parts[0]
        return found


def frames_of(auxiliary: Any) -> list[pd.DataFrame]:
    """The option ``auxiliary`` as a list of DataFrames."""
    several = isinstance(auxiliary, list | tuple)
    frames = [] if auxiliary is None else list(auxiliary) if several else [auxiliary]
    for frame in frames:
        if not isinstance(frame, pd.DataFrame | pd.Series):
            raise OptionError(
                "auxiliary takes a DataFrame indexed by time, or a list of them; got a "
                f"{type(frame).__name__}. Read a file or a Dataset with mipy.read first."
            )
    return [frame.to_frame() if isinstance(frame, pd.Series) else frame for frame in frames]


def columns_of(frames: Sequence[pd.DataFrame]) -> list[Auxiliary]:
    """Every modelled column of every station in the frames, and the length of each vector."""
    found = []
    for number, frame in enumerate(frames, 1):
        table = encode(frame)
        dated = [name for name, cells in table.aside.items() if cells.dtype.kind == "M"]
        table = table.timed_by(dated[0]) if table.time is None and len(dated) == 1 else table
        if table.time is None:
            raise DataError(
                f"Auxiliary record {number} is not indexed by time. Give it a DatetimeIndex."
            )
        stations = find_stations(table)
        for label, rows in stations.rows(table).items():
            times, first = np.unique(seconds(table.time[rows]), return_index=True)
            values = table.values[rows[first]]
            for column, series in _with_lengths(table.columns, values):
                seen = ~np.isnan(series)
                if seen.sum() >= _FEWEST_SHARED and np.ptp(series[seen]):
                    name = column.name if label is None else f"{column.name} at {label}"
                    plain = replace(column, name=name, lower=-np.inf, upper=np.inf, integer=False)
                    found.append(Auxiliary(plain, times[seen], series[seen]))
    return found


def _with_lengths(columns: Sequence[Column], values: Floats) -> list[tuple[Column, Floats]]:
    found = list(zip(columns, values.T, strict=True))
    numbers = {str(column.name): series for column, series in found if column.kind in NUMERIC_KINDS}
    for name, east in numbers.items():
        partners = (re.sub(pattern, north, name, count=1) for pattern, north in _EASTWARD)
        if other := next((each for each in partners if each != name and each in numbers), None):
            length = Column(f"the length of ({name}, {other})", -1, "positive")
            found.append((length, np.hypot(east, numbers[other])))
    return found


def useful(
    candidates: Sequence[Auxiliary], grid: Grid, values: Floats, log: Log
) -> list[Auxiliary]:
    """Those that vary while the record (slots × columns) is observed, and not too many."""
    series, observed = [each.on(grid) for each in candidates], ~np.isnan(values).all(axis=1)
    shared = [each[observed & ~np.isnan(each)] for each in series]
    kept = [n for n, each in enumerate(shared) if len(each) >= _FEWEST_SHARED and np.ptp(each)]
    if not kept:
        raise DataError(
            "The auxiliary records have no column that varies at times when the data were "
            "observed, so no relation can be learnt. Check their dates, or leave them out."
        )
    for n in sorted(set(range(len(series))) - set(kept)):
        message = "shares too few times with the data, and was not used"
        log.repair("auxiliary", f"auxiliary {candidates[n].column.name!r} {message}")
    if len(kept) > MOST_AUXILIARY:
        both = pd.DataFrame(np.column_stack([values, *(series[n] for n in kept)]))
        links = both.corr().abs().fillna(0).to_numpy()[: values.shape[1], values.shape[1] :]
        # Each column of the record takes its best remaining match in turn.
        turns = np.argsort(np.argsort(-links, axis=1), axis=1).min(axis=0) - links.max(axis=0)
        kept = sorted(kept[n] for n in np.argsort(turns, kind="stable")[:MOST_AUXILIARY])
    names = ", ".join(str(candidates[n].column.name) for n in kept)
    log.note("auxiliary", f"{len(kept)} of {len(series)} auxiliary columns predict: {names}")
    return [candidates[n] for n in kept]


@dataclass(frozen=True, eq=False)
class Composite:
    """A sum of auxiliary columns that all but copies the record's column ``target``.

    It is given that column's own code. Coded apart, the parts would no longer add up to it.
    """

    target: int
    parts: list[int]
    weights: Floats

    def of(self, values: Floats) -> Floats:
        """Its values in a record (slots × columns)."""
        return self.weights[0] + values[:, self.parts] @ self.weights[1:]


def composites(values: Floats, columns: Sequence[Column], wanted: int) -> list[Composite]:
    """One for each of the first ``wanted`` columns that the later ones explain almost wholly."""
    numbers, found = [p for p, c in enumerate(columns) if c.kind in NUMERIC_KINDS], []
    counts = (~np.isnan(values)).sum(axis=0)
    parts = [p for p in numbers if p >= wanted and counts[p] > 0.9 * counts[wanted:].max()]
    for target in (p for p in numbers if p < wanted and parts):
        rows = values[:, [*parts, target]]
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) < 50 * len(parts) or not rows.std(axis=0).all():
            continue
        means, sizes = rows.mean(axis=0), rows.std(axis=0)
        scores = (rows - means) / sizes
        slopes = np.linalg.lstsq(scores[:, :-1], scores[:, -1], rcond=1e-5)[0]
        if (scores[:, :-1] @ slopes).var() > _NEAR_COPY:
            slopes *= sizes[-1] / sizes[:-1]
            found.append(Composite(target, parts, np.r_[means[-1] - means[:-1] @ slopes, slopes]))
    return found
