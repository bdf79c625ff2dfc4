"""Whether chains have forgotten their start."""

import math

import numpy as np

from mipy._types import Floats


def _halves(chains: Floats) -> Floats:
    """Drop each chain's first third, and split the rest in two so that a drift shows."""
    length = (chains.shape[1] - math.ceil(chains.shape[1] / 3)) // 2
    return chains[:, chains.shape[1] - 2 * length :].reshape(2 * len(chains), length)


def rhat(chains: Floats) -> float:
    """Split R-hat of one statistic (chains × iterations); NaN for fewer than six iterations."""
    halves = _halves(chains)
    length = halves.shape[1]
    if length < 2:
        return math.nan
    within, between = halves.var(axis=1, ddof=1).mean(), halves.mean(axis=1).var(ddof=1)
    noise = (1e-12 * np.abs(halves).max()) ** 2
    if within <= noise:
        return 1.0 if between <= noise else math.inf
    return math.sqrt((length - 1) / length + between / within)


def unsettled(chains: Floats, statistics: int) -> bool:
    """Whether R-hat is too large to be chance, when ``statistics`` of them are looked at.

    R-hat from a few short chains is noisy. Its between-to-within ratio is an F statistic for
    independent draws, and six times that for a chain with autocorrelation 0.7, which still forgets
    its start in ten iterations. The limit is six times F's upper 10% point, that chance being
    shared among the statistics, and at least 1.1.
    """
    value = rhat(chains)
    count, length = _halves(chains).shape
    if not value > 1.1 or value**2 < 1 + 5 / length:
        return False

    from scipy.special import fdtri

    critical = fdtri(count - 1, count * (length - 1), 1 - 0.1 / statistics)
    return bool(value**2 > (length - 1 + 6 * critical) / length)
