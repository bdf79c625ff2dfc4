"""Whether chains have forgotten their start."""

import math
from statistics import NormalDist

import numpy as np

from mipy._types import Floats

#: Chains whose length was not given start with so many iterations, and double up to the most.
FIRST_ITERATIONS, MOST_ITERATIONS = 10, 160
#: At this autocorrelation over a fifth of a chain, 0.5% of its start is left at its end.
_REMEMBERED = 0.35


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


def remembers(chains: Floats, statistics: int) -> bool:
    """Whether the chains may still feel their start: they drift, or each keeps to its own level.

    A false alarm costs only more iterations, so it is allowed a chance of about a tenth, shared
    among the ``statistics``.
    """
    halves = _halves(chains)
    count, length = len(chains), halves.shape[1]
    late = halves.reshape(count, -1) - halves.mean()
    spread = late.std()
    if length < 2 or spread <= 1e-12 * np.abs(halves).max():
        return False
    critical, lag = -NormalDist().inv_cdf(0.05 / statistics), max(chains.shape[1] // 5, 1)
    products = late[:, lag:] * late[:, :-lag] / spread**2
    if products.mean() > max(_REMEMBERED, critical / math.sqrt(products.size)):
        return True
    drifts = (late[:, length:].mean(axis=1) - late[:, :length].mean(axis=1)) / spread
    error = max(math.sqrt(2 / length), drifts.std()) / math.sqrt(count)
    return bool(abs(drifts.mean()) > max(0.25, (critical + 0.3) * error))


def unsettled(chains: Floats, statistics: int) -> bool:
    """Whether R-hat is too large to be chance, when ``statistics`` of them are looked at.

    R-hat from a few short chains is noisy. Its between-to-within ratio is an F statistic for
    independent draws, and six times that for a chain with autocorrelation 0.7, which still forgets
    its start in ten iterations. The limit is six times F's upper 10% point, that chance being
    shared among the statistics, and at least 1.1. A long chain can afford a longer memory, so the
    factor grows to an eighth of its length.
    """
    value = rhat(chains)
    count, length = _halves(chains).shape
    if not value > 1.1 or value**2 < 1 + 5 / length:
        return False

    from scipy.special import fdtri

    critical = fdtri(count - 1, count * (length - 1), 1 - 0.1 / statistics)
    return bool(value**2 > (length - 1 + max(6, chains.shape[1] / 8) * critical) / length)
