"""The slow part of a process: warm months, stormy years, a sensor's creeping offset.

An autoregression that is fitted to one step's changes forgets within days. So each equation's
constant also wanders, from block to block of time, as an Ornstein–Uhlenbeck process. Its memory and
its variance, relative to the innovations', are drawn from their posterior on a grid.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpttrf, dpttrs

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

    def sums(self, values: Floats) -> Floats:
        """The sums of slots × anything within each block."""
        return np.add.reduceat(values, self.starts, axis=0)


class Drift:
    """The posterior of one equation's drift under some of the grid's ``choices``.

    ``counts`` are the observed slots in each block. Sums are of innovations with variance 1.
    """

    def __init__(self, blocks: Blocks, counts: Floats, choices: Ints | None = None) -> None:
        choices = np.arange(len(RATIOS)) if choices is None else choices
        links = np.exp(-np.diff(blocks.times, append=np.inf) / MEMORIES[choices, None])
        ratios, fresh = RATIOS[choices, None] / blocks.slots, 1 - links**2
        # All choices make one tridiagonal system, as each one's last link is zero.
        diagonal = (1 / fresh + np.roll(links**2 / fresh, 1, axis=1)) / ratios + counts
        below = np.r_[(-links / fresh / ratios).ravel()[:-1], 0]
        # LAPACK wants two rows at least.
        self._factor = dpttrf(np.r_[diagonal.ravel(), 1], below)[:2]
        self._shape, self._counts = diagonal.shape, counts
        pivots = self._factor[0][:-1].reshape(self._shape)
        self._log_prior = LOG_PRIOR[choices] - np.log(pivots * fresh * ratios).sum(axis=1) / 2

    def _solve(self, sums: Floats) -> Floats:
        padded = np.vstack([sums.reshape(len(sums), -1), np.zeros((1, sums[0].size))])
        return dpttrs(*self._factor, padded)[0][:-1].reshape(sums.shape)

    def chances(self, sums: Floats) -> Floats:
        """The posterior probability of each choice, whatever the constant is.

        A long drift can stand in for the constant, so given that, it would never be given up.
        """
        both = np.column_stack([sums, self._counts])
        solved = self._solve(np.tile(both, (self._shape[0], 1))).reshape(*self._shape, 2)
        (explained, shared), (_, own) = np.einsum("bi,cbj->ijc", both, solved)
        precision = np.maximum(self._counts.sum() - own, 1e-9)
        explained += (sums.sum() - shared) ** 2 / precision
        logs = self._log_prior + (explained - np.log(precision)) / 2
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
        return self._solve(sums + noise)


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
            observed = innovations * seen
            sums, counts = blocks.sums(observed), blocks.sums(seen.astype(np.int32))
            sizes = np.sqrt((np.einsum("ij,ij->j", observed, observed) + 20) / (counts.sum(0) + 20))
            for j in np.flatnonzero(choices):
                drift = Drift(blocks, counts[:, j], choices[j : j + 1])
                values[:, j] = sizes[j] * drift.draw(sums[:, j] / sizes[j], rng)
        return cls(blocks, choices, values)

    def by_slot(self, count: int) -> Floats:
        """Slots × series."""
        return np.repeat(self.values, np.diff(self.blocks.starts, append=count), axis=0)

    def bridge(self, stretch: slice) -> Floats:
        """Its expected course through some slots, given only its values on either side."""
        length, margin = stretch.stop - stretch.start, self.blocks.slots / 2
        ends = [max(stretch.start - margin, 0), stretch.stop + margin]
        before, after = self.values[self.blocks.starts.searchsorted(ends, "right") - 1]
        memories = MEMORIES[self.choices] * max(self.blocks.slots, 1)
        near = np.exp(-(np.arange(length)[:, None] + margin + 0.5) / memories)
        far, across = near[::-1], near[0] * near[-1]
        return (before * (near - across * far) + after * (far - across * near)) / (1 - across**2)
