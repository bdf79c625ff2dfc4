"""Innovations for long gaps, borrowed in runs from the same season of the record.

Over weeks, real innovations are neither normal nor independent: storms come in series, and calm
spells last. Driving the model with a stretch of its own residuals keeps all that, while the draw
still joins both edges and follows whatever was observed meanwhile.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.grid import DAY, YEAR, Grid
from mipy.models.timeseries.process.drift import Path
from mipy.table.patterns import runs

#: A gap is long from this many steps on.
LONG = 168
#: One stretch lasts at most this long, and at most this share of what was observed.
_LONGEST, _MOST_SHARE = 45 * DAY, 0.1
#: The season is widened until it holds about this many separate stretches.
_DONORS = 20
_MOST_STARTS = 4000
#: Stretches are drawn together within so many slots.
_BATCH = 4096
#: With K separate donors, a stretch's log scale varies by this over K times as much as the record's
#: does from month to month. That stands for the donors that a short record lacks.
_DOUBT, _MOST_DOUBT = 14, 0.4


def long_runs(flags: Bools, least: int = LONG) -> Bools:
    """Slots × series: the flags that stand in a run of at least ``least``."""
    found = np.zeros(flags.shape, bool)
    for own, column in zip(found.T, flags.T, strict=True):
        starts, lengths = runs(column)
        for start, length in zip(starts[lengths >= least], lengths[lengths >= least], strict=True):
            own[start : start + length] = True
    return found


class _Stretch(NamedTuple):
    """Slots to fill; each series' doubt; their donors' first slots and cumulative chances."""

    start: int
    length: int
    doubt: Floats
    donors: Ints
    cumulative: Floats


class _Batch(NamedTuple):
    """Stretches laid end to end. The chances of the one numbered k run from k to k + 1."""

    starts: Ints
    lengths: Ints
    doubts: Floats
    steps: Ints
    donors: Ints
    cumulative: Floats

    @classmethod
    def of(cls, stretches: Iterable[_Stretch]) -> "_Batch":
        starts, lengths, doubts, donors, chances = zip(*stretches, strict=True)
        steps = np.concatenate([np.arange(length) for length in lengths])
        cumulative = np.concatenate([number + own for number, own in enumerate(chances)])
        sizes = np.array(starts), np.array(lengths)
        return cls(*sizes, np.array(doubts), steps, np.concatenate(donors), cumulative)


class Donors:
    """For each stretch of a record's long gaps, where its innovations may come from.

    ``gaps``, ``seen`` and ``latent`` are slots × series. ``slots`` marks those that borrow, which
    include the ``order`` after each gap.
    """

    def __init__(self, grid: Grid, gaps: Bools, seen: Bools, latent: Floats, order: int) -> None:
        self.slots, self._seen = np.zeros(len(grid), bool), seen
        found = list(_stretches(grid, gaps, seen, latent, order)) if gaps.any() else []
        for start, length, *_ in found:
            self.slots[start : start + length] = True
        batches = groupby(found, lambda stretch: stretch.start // _BATCH)
        self._batches = [_Batch.of(stretches) for _, stretches in batches]

    def lend(
        self,
        drift: Floats,
        innovations: Floats,
        paths: tuple[Path, Path],
        rng: Generator,
        scales: Floats | None = None,
    ) -> None:
        """In the ``slots``, add innovations from elsewhere to the drift (slots × series).

        ``paths`` are the drifts of the gaps and of the donors. What a donor's did between its own
        edges is borrowed too, as that moves all series together. With ``scales``, innovations are
        rescaled to their new place, and those of imputed cells are drawn afresh.
        """
        for starts, lengths, doubts, steps, donors, cumulative in self._batches:
            firsts = donors[
                cumulative.searchsorted(np.arange(len(starts)) + rng.random(len(starts)))
            ]
            slots, lent = starts.repeat(lengths) + steps, firsts.repeat(lengths) + steps
            borrowed = innovations.take(lent, axis=0) - paths[1].bridge(firsts, lengths, steps)
            if scales is not None:
                borrowed /= scales[lent]
                imputed = ~self._seen[lent]
                borrowed[imputed] = rng.standard_normal(np.count_nonzero(imputed))
                borrowed *= scales[slots]
            # The factor is bounded, and leaves the variance as it was on average.
            logs = doubts * math.sqrt(3) * rng.uniform(-1, 1, (len(starts), 1)) - doubts**2
            borrowed *= np.exp(logs).repeat(lengths, axis=0)
            drift[slots] = borrowed + paths[0].bridge(starts, lengths, steps)


def _stretches(
    grid: Grid, gaps: Bools, seen: Bools, latent: Floats, order: int
) -> Iterator[_Stretch]:
    variety, observed = _variety(grid, latent, seen), dict[bytes, Floats]()
    cuts = np.flatnonzero((gaps[1:] != gaps[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *cuts.tolist(), len(grid)]):
        if not (wanted := gaps[start]).any():
            continue
        if (key := wanted.tobytes()) not in observed:
            observed[key] = np.r_[0, np.cumsum(seen[:, wanted].mean(axis=1))]
        longest = min(max(_LONGEST / grid.step, LONG / 4), _MOST_SHARE * observed[key][-1])
        if longest < LONG / 8:
            continue
        if not gaps[stop : stop + order].any():
            stop = min(stop + order, len(grid))
        edges = np.linspace(start, stop, math.ceil((stop - start) / longest) + 1).astype(int)
        for first, last in pairwise(edges):
            if stretch := _stretch(grid, first, last - first, observed[key], variety):
                yield stretch


def _stretch(
    grid: Grid, start: int, length: int, observed: Floats, variety: Floats
) -> _Stretch | None:
    time = grid.times[start]
    starts = np.arange(0, len(grid) - length, 1 + len(grid) // _MOST_STARTS)
    if grid.step < DAY and len(grid) * grid.step > 20 * DAY:
        starts += np.rint((time - grid.times[starts]) % DAY / grid.step).astype(np.intp)
        starts = np.unique(starts[starts + length <= len(grid)])
    shares = (observed[starts + length] - observed[starts]) / length
    if not shares.any():
        return None
    separate = observed[-1] / length
    # A normal curve is 2.5 standard deviations wide.
    width = max(_DONORS / separate * YEAR / 2.5, 10 * DAY)
    apart = np.abs((grid.times[starts] - time + YEAR / 2) % YEAR - YEAR / 2)
    weights = (shares / shares.max()) ** 4 * (np.exp(-((apart / width) ** 2) / 2) + 1e-6)
    doubt = np.minimum(variety * math.sqrt(_DOUBT / separate), _MOST_DOUBT)
    cumulative = np.cumsum(weights)
    return _Stretch(start, length, doubt, starts, cumulative / cumulative[-1])


def _variety(grid: Grid, latent: Floats, seen: Bools) -> Floats:
    """For each series, the standard deviation from month to month of its log standard deviation."""
    starts = np.arange(0, len(grid), max(int(min(30 * DAY / grid.step, len(grid) / 12)), 20))
    values = np.where(seen, latent, 0)
    counts = np.add.reduceat(seen, starts, dtype=float)
    sums, squares = np.add.reduceat(values, starts), np.add.reduceat(values**2, starts)
    full, counts = counts > counts.max(axis=0) / 2, np.maximum(counts, 1)
    logs = np.log(np.maximum(squares / counts - (sums / counts) ** 2, 1e-6)) / 2
    months = np.maximum(full.sum(axis=0), 2)
    centred = (logs - (logs * full).sum(axis=0) / months) * full
    return np.sqrt((centred**2).sum(axis=0) / (months - 1))
