"""Running means with an exponential memory, without the long import of scipy.signal."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mipy._types import Floats

_BLOCK = 32


def running_means(series: Floats, memories: Sequence[int], out: Floats | None = None) -> Floats:
    """The weighted means of what precedes each slot and of what follows it, for each memory.

    ``series`` is series × slots, with zeros beyond both ends. The result is (memories, 2) × series
    × slots, and is written to ``out`` if that is given.
    """
    (width, count), sides = series.shape, 2 * len(memories)
    out = np.empty((sides, width, count), series.dtype) if out is None else out
    whole, rest = divmod(count, _BLOCK)
    handed, kernels = _kernels(tuple(memories), series.dtype)
    # As many series at a time as stay in the processor's cache.
    for first in range(0, width, batch := 1 + 100_000 // count):
        own, means = series[first : first + batch], out[:, first : first + batch]
        # A block's values are followed by what all other blocks hand on to it.
        blocks = np.zeros((len(own), whole + 1, _BLOCK + sides), series.dtype)
        blocks[:, :whole, :_BLOCK] = own[:, : count - rest].reshape(len(own), whole, _BLOCK)
        blocks[:, whole, :rest] = own[:, count - rest :]
        sums = handed @ blocks[:, :, :_BLOCK].transpose(0, 2, 1)
        for side in range(sides):
            ahead = slice(None, None, -1 if side % 2 else 1)
            carried = _accumulated(sums[:, side, ahead], (1 - 1 / memories[side // 2]) ** _BLOCK)
            blocks[:, ahead, _BLOCK + side][:, 1:] = carried[:, :-1]
        body = means[:, :, : count - rest].reshape(sides, len(own), whole, _BLOCK)
        np.matmul(blocks[:, :whole], kernels[:, None], out=body)
        means[:, :, count - rest :] = blocks[:, whole] @ kernels[:, :, :rest]
    return out


def beside(series: Floats) -> tuple[Floats, Floats]:
    """The values one slot before and one slot after; the ends are repeated."""
    padded = np.hstack([series[:, :1], series, series[:, -1:]])
    return padded[:, :-2], padded[:, 2:]


def _accumulated(sums: Floats, decay: float) -> Floats:
    """Add to each block's sum those of all before it as they fade, by doubling."""
    reach = 1
    while reach < sums.shape[1] and decay > 1e-7:
        sums[:, reach:] += decay * sums[:, :-reach]
        decay, reach = decay**2, 2 * reach
    return sums


@cache
def _kernels(memories: tuple[int, ...], dtype: np.dtype) -> tuple[Floats, Floats]:
    """For each side: the weights of what a block hands on, and those of the means within it."""
    sides, places = 2 * len(memories), np.arange(_BLOCK)
    handed, kernels = np.empty((sides, _BLOCK)), np.zeros((sides, _BLOCK + sides, _BLOCK))
    for side in range(sides):
        memory, own = memories[side // 2], places[::-1] if side % 2 else places
        kept, ages = 1 - 1 / memory, own - own[:, None] - 1
        kernels[side, :_BLOCK] = np.where(ages >= 0, kept ** np.abs(ages) / memory, 0)
        kernels[side, _BLOCK + side], handed[side] = kept**own, kept ** own[::-1] / memory
    return handed.astype(dtype), kernels.astype(dtype)
