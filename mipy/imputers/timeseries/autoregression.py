"""The posterior of a vector autoregression, one equation at a time.

Each series is regressed on known inputs, on the past of all series and on the present of those
before it, over the slots in which it was observed. Coefficients fall into groups, and each group
has a normal prior whose variance is learnt.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpotrf, dtrtrs

from mipy._types import Bools, Floats, Ints
from mipy.imputers.timeseries.bridge import Process

#: Lags as (first, last): the series' mean over those lags is one predictor.
Spans = tuple[tuple[int, int], ...]

#: No shock is smaller than this, on the latent scale, so exact copies can be factorised.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Autoregression:
    """One draw of the parameters.

    Attributes
    ----------
    filters
        (p + 1) × shocks × series, scaled so that the shocks have variance 1.
    effects
        Inputs × shocks, on the same scale.
    start
        The precision of p successive slots about which nothing else is known.
    """

    filters: Floats
    effects: Floats
    start: Floats | None

    def on(self, inputs: Floats, weights: Floats) -> Process:
        """The process on a grid with these inputs and these precisions of its shocks."""
        return Process(self.filters, inputs @ self.effects, weights, self.start)


def design(latent: Floats, inputs: Floats, spans: Spans) -> Floats:
    """Slots × predictors: the inputs, each span's means, and the series themselves."""
    count, width = latent.shape
    matrix = np.zeros((count, inputs.shape[1] + (len(spans) + 1) * width))
    matrix[:, : inputs.shape[1]], matrix[:, -width:] = inputs, latent
    sums = None
    for number, (first, last) in enumerate(spans):
        part = matrix[last:, inputs.shape[1] + number * width :][:, :width]
        if first == last:
            part[:] = latent[:-last]
        else:
            sums = np.cumsum(np.vstack([np.zeros(width), latent]), axis=0) if sums is None else sums
            part[:] = (sums[last - first + 1 : -first] - sums[: -last - 1]) / (last - first + 1)
    return matrix


def cross_products(matrix: Floats, seen: Bools) -> list[Floats]:
    """For each series, the design's cross-products over the slots in which it was observed."""
    usable = seen.any(axis=1)
    rows = matrix[usable]
    whole, found = rows.T @ rows, dict[bytes, Floats]()
    for own in seen.T:
        if own.tobytes() not in found:
            few = own.sum() < usable.sum() / 2
            rows = matrix[own if few else usable & ~own]
            found[own.tobytes()] = rows.T @ rows if few else whole - rows.T @ rows
    return [found[own.tobytes()] for own in seen.T]


def draw_parameters(
    products: list[Floats], counts: Ints, groups: Ints, spans: Spans, rng: Generator
) -> tuple[Floats, Floats]:
    """Draw filters and effects. ``groups`` sorts the inputs, of which the first is the constant."""
    width, inputs = len(products), len(groups)
    past = inputs + len(spans) * width
    coefficients, deviations = np.zeros((width, past + width)), np.empty(width)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    lag_groups = groups.max() + 3 + np.repeat(np.arange(len(spans)), width)
    for series, gram in enumerate(products):
        used = np.r_[:past, past + np.flatnonzero(ranks < ranks[series])]
        member = np.r_[groups, lag_groups, np.full(width, groups.max() + 1)]
        member[inputs + series : past : width] = groups.max() + 2
        target = past + series
        coefficients[series, used], deviations[series] = _draw_equation(
            gram[np.ix_(used, used)],
            gram[used, target],
            gram[target, target],
            counts[series],
            member[used],
            rng,
        )
    filters = np.zeros((spans[-1][1] + 1, width, width))
    filters[0] = np.eye(width) - coefficients[:, past:]
    for number, (first, last) in enumerate(spans):
        block = coefficients[:, inputs + number * width :][:, :width]
        filters[first : last + 1] = -block / (last - first + 1)
    return filters / deviations[:, None], coefficients[:, :inputs].T / deviations


def _draw_equation(
    gram: Floats, moment: Floats, total: float, count: int, member: Ints, rng: Generator
) -> tuple[Floats, float]:
    """A short Gibbs run over the coefficients, their groups' precisions and the variance."""
    sizes = np.bincount(member)
    precisions = 2.0 * np.maximum(sizes, 1) * (1 + 10 * len(member) / count)
    variance, diagonal = 0.1 if count > 5 * len(member) else 0.5, np.diag_indices(len(member))
    for _ in range(3 if count > 20 * len(member) else 12):
        precisions[0] = 0.1
        system = gram.copy()
        system[diagonal] += variance * precisions[member] + 1e-10 * count
        factor = dpotrf(system, lower=1, overwrite_a=1)[0]
        half = dtrtrs(factor, moment, lower=1)[0]
        half += np.sqrt(variance) * rng.standard_normal(len(member))
        drawn = dtrtrs(factor, half, lower=1, trans=1)[0]
        squares = max(total - 2 * drawn @ moment + drawn @ gram @ drawn, 0)
        variance = max((squares + 0.01) / rng.chisquare(count), _LEAST_VARIANCE)
        precisions = rng.chisquare(sizes + 1) / (np.bincount(member, drawn**2) + 0.01)
    return drawn, np.sqrt(variance)


def stabilise(filters: Floats, slots: int) -> Floats:
    """Damp an explosive draw until it forgets its past within the length of the record."""
    order, width = len(filters) - 1, filters.shape[1]
    companion = np.eye(order * width, k=-width)
    companion[:width] = -np.linalg.solve(filters[0], np.hstack(list(filters[1:])))
    radius, most = np.abs(np.linalg.eigvals(companion)).max(), 1 - 1 / slots
    if radius <= most:
        return filters
    return filters * ((most / radius) ** np.arange(order + 1))[:, None, None]


def start_precision(latent: Floats, order: int) -> Floats:
    """The inverse of the second moments of ``order`` successive slots."""
    width = latent.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(latent.ravel(), order * width)[::width]
    windows = windows[:: 1 + len(windows) // 2000].copy()
    return np.linalg.inv((windows.T @ windows + np.eye(order * width)) / (len(windows) + 1))
