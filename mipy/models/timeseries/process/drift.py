"""The slow part of a process: warm months, stormy years, a sensor's creeping offset.

An autoregression that is fitted to one step's changes forgets within days. So each equation's
constant also wanders, from block to block of time, as an Ornstein–Uhlenbeck process. Its memory and
its variance, relative to the innovations', are drawn from their posterior on a grid.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.sparse import csr_array

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.grid import DAY, Grid

_FEWEST_SLOTS, _MOST_BLOCKS = 300, 1000
#: The memory in blocks, and the variance over that of a block's mean innovation. The first is none.
MEMORIES, RATIOS = np.array(
    [(1.0, 1e-9)] + [(m, r) for m in (1.5, 4, 12, 36, 110) for r in 0.1 * 2.5 ** np.arange(10)]
).T
LOG_PRIOR = np.log(np.r_[25, np.ones(len(RATIOS) - 1)])


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block's first slot, its time in blocks, and the slots in a whole one."""

    starts: Ints
    times: Floats
    slots: float

    @classmethod
    def of(cls, grid: Grid, like: "Blocks | None" = None) -> "Blocks":
        """Cut a grid into blocks of about five days, or as long as another grid's."""
        slots = max(len(grid) / _MOST_BLOCKS, min(len(grid) / 60, max(10, 5 * DAY / grid.step)))
        slots = like.slots if like else slots if len(grid) >= _FEWEST_SLOTS else 0
        numbers = np.maximum.accumulate(grid.times - grid.times[0]) // (slots * grid.step or np.inf)
        times, starts = np.unique(numbers, return_index=True)
        return cls(starts, times, slots)

    @cached_property
    def priors(self) -> Floats:
        """As choices × blocks: the prior precision's diagonal, the one below, and its pivots."""
        links = np.exp(-np.diff(self.times, append=np.inf) / MEMORIES[:, None])
        pivots = self.slots / (RATIOS[:, None] * (1 - links**2))
        return np.array([pivots + np.roll(links**2 * pivots, 1, axis=1), -links * pivots, pivots])

    def sums(self, values: Floats) -> Floats:
        """The sums of slots × anything within each block."""
        count = len(values)
        members = np.ones(count), np.arange(count), np.append(self.starts, count)
        return csr_array(members) @ values


class Drift:
    """The posterior of one equation's drift under one ``choice`` on the grid, or under all.

    ``counts`` are the observed slots in each block. Sums are of innovations with variance 1.
    Several equations are drawn at once if each has a choice and a row of counts.
    """

    def __init__(self, blocks: Blocks, counts: Floats, choice: int | Ints | None = None) -> None:
        diagonal, below, _ = blocks.priors if choice is None else blocks.priors[:, choice]
        # All choices make one tridiagonal system, as each one's last link is zero. LAPACK wants
        # two rows at least, so it gets one more.
        self._factor = dpttrf(np.append(diagonal + counts, 1), below.ravel(), overwrite_d=1)[:2]
        self._blocks, self._counts = blocks, counts

    def _solve(self, sums: Floats) -> Floats:
        """From blocks × variables to (choices, blocks) × variables."""
        padded = np.zeros((sums.shape[-1], len(self._factor[0])))
        padded[:, :-1].reshape(len(padded), -1, len(sums))[:] = sums.T[:, None]
        return dpttrs(*self._factor, padded.T, overwrite_b=1)[0][:-1]

    @cached_property
    def _constant(self) -> tuple[Floats, Floats, Floats]:
        """By choice: the drift's part of a constant, that one's precision, and the log weight."""
        counts, priors = self._counts, self._blocks.priors[2]
        solved = self._solve(counts[:, None]).reshape(priors.shape)
        precision = np.maximum(counts.sum() - solved @ counts, 1e-9)
        determinants = np.log(self._factor[0][:-1].reshape(priors.shape) / priors).sum(axis=1)
        return solved, precision, LOG_PRIOR - (determinants + np.log(precision)) / 2

    def chances(self, sums: Floats) -> Floats:
        """The posterior probability of each choice, whatever the constant is.

        A long drift can stand in for the constant, so given that, it would never be given up.
        """
        solved, precision, logs = self._constant
        explained = self._solve(sums[:, None]).reshape(solved.shape) @ sums
        logs = logs + (explained + (sums.sum() - solved @ sums) ** 2 / precision) / 2
        chances = np.exp(logs - logs.max())
        return chances / chances.sum()

    def absorbed(self, sums: Floats) -> Floats:
        """For one choice: what the drift takes from the cross-products of blocks × variables."""
        return sums.T @ self._solve(sums)

    def draw(self, sums: Floats, rng: Generator) -> Floats:
        """For one choice: the drift in each block."""
        pivots, below = self._factor
        noise = np.sqrt(pivots[:-1]) * rng.standard_normal(len(sums))
        noise[1:] += below[:-1] * noise[:-1]
        return self._solve((sums + noise)[:, None])[:, 0]


@dataclass(frozen=True, eq=False)
class Path:
    """One draw of every equation's drift, as blocks × series."""

    blocks: Blocks
    choices: Ints
    values: Floats

    @classmethod
    def draw(
        cls, blocks: Blocks, choices: Ints, innovations: Floats, seen: Bools, rng: Generator
    ) -> "Path":
        """Given the innovations in the slots ``seen``."""
        values = np.zeros((len(blocks.starts), len(choices)))
        if choices.any():
            counts = blocks.sums(observed := seen.astype(float))
            sums = blocks.sums(np.multiply(observed, innovations, out=observed))
            sizes = np.sqrt((np.einsum("ij,ij->j", observed, observed) + 20) / (counts.sum(0) + 20))
            some = np.flatnonzero(choices)
            drift = Drift(blocks, counts.T[some], choices[some])
            drawn = drift.draw((sums / sizes).T[some].ravel(), rng)
            values[:, some] = sizes[some] * drawn.reshape(len(some), -1).T
        return cls(blocks, choices, values)

    def by_slot(self, count: int) -> Floats:
        """Slots × series."""
        return np.repeat(self.values, np.diff(self.blocks.starts, append=count), axis=0)

    def bridge(self, starts: Ints, lengths: Ints, steps: Ints) -> Floats:
        """Its expected course through stretches of slots, given only its values on either side.

        The stretches are laid end to end, and ``steps`` counts the slots within each.
        """
        slots, margin = max(self.blocks.slots, 1), self.blocks.slots / 2
        ends = [np.maximum(starts - margin, 0), starts + lengths + margin]
        before, after = self.values[self.blocks.starts.searchsorted(ends, "right") - 1]
        near = _decays(slots, int(lengths.max()).bit_length()).take(self.choices, axis=1)
        across = near[0] * near[lengths - 1]
        first, last = np.array([before - across * after, after - across * before]) / (1 - across**2)
        course = first.repeat(lengths, axis=0) * near.take(steps, axis=0)
        left = (lengths - 1).repeat(lengths) - steps
        return course + last.repeat(lengths, axis=0) * near.take(left, axis=0)


@lru_cache(maxsize=8)
def _decays(slots: float, bits: int) -> Floats:
    """Steps × choices: what is left of a drift, from the middle of a block of so many slots."""
    return np.exp(-(np.arange(1 << bits)[:, None] + slots / 2 + 0.5) / (MEMORIES * slots))
