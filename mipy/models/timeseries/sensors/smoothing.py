"""Running means with an exponential memory, without the long import of scipy.signal."""

from functools import cache

import numpy as np

from mipy._types import Floats

_BLOCK = 32


def past_mean(series: Floats, memory: int) -> Floats:
    """Series × slots: the weighted mean of what precedes each slot, with zeros before the start."""
    width, count = series.shape
    blocks = -(-count // _BLOCK)
    padded = np.zeros((width, blocks * _BLOCK), series.dtype)
    padded[:, :count] = series
    pieces, kernel = padded.reshape(-1, _BLOCK), _kernel(memory, series.dtype)
    # What each block hands on to the next, summed over all earlier blocks by doubling.
    carried = np.zeros((width, blocks), series.dtype)
    carried[:, 1:] = (pieces @ kernel[:, -1]).reshape(width, blocks)[:, :-1]
    decay, reach = (1 - 1 / memory) ** _BLOCK, 1
    while reach < blocks and decay > 1e-7:
        carried[:, reach:] += decay * carried[:, :-reach]
        decay, reach = decay**2, 2 * reach
    means = pieces @ kernel[:, :-1]
    means += carried.reshape(-1, 1) * (memory * kernel[0, 1:])
    return means.reshape(padded.shape)[:, :count]


def both_means(series: Floats, memory: int) -> tuple[Floats, Floats]:
    """The running means of each slot's past and of its future."""
    return past_mean(series, memory), past_mean(series[:, ::-1], memory)[:, ::-1]


def beside(series: Floats) -> tuple[Floats, Floats]:
    """The values one slot before and one slot after; the ends are repeated."""
    padded = np.hstack([series[:, :1], series, series[:, -1:]])
    return padded[:, :-2], padded[:, 2:]


@cache
def _kernel(memory: int, dtype: np.dtype) -> Floats:
    ages = np.arange(_BLOCK + 1) - np.arange(_BLOCK)[:, None] - 1
    return np.where(ages >= 0, (1 - 1 / memory) ** np.abs(ages) / memory, 0).astype(dtype)
