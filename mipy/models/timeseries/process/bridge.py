"""Drawing the unknown cells of a Gaussian autoregression, given all the known ones.

The innovations  e(t) = Σ C(l) z(t − l) − d(t),  l = 0 ... p,  are independent normals
with precisions w(t). The unknown cells, taken in time order, then have a banded precision matrix.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.linalg import cholesky_banded
from scipy.linalg.blas import dtbsv

from mipy._types import Bools, Floats, Ints
from mipy.sampling import truncated_normal

#: Cells are worked on in batches of about this many, to stay within the processor's cache.
_BATCH = 1024


@dataclass(frozen=True, eq=False)
class Process:
    """An autoregression on a grid.

    Attributes
    ----------
    filters
        (p + 1) × innovations × series: the matrices C.
    drift
        Slots × innovations: the known part d.
    weights
        Slots × (1 or innovations): the precisions w, which are zero in a lead-in.
    start
        The precision of a lead-in's p × series cells, if they are unknown.
    given
        The slots whose innovations have been drawn already, and are part of ``drift``.
    """

    filters: Floats
    drift: Floats
    weights: Floats
    start: Floats | None = None
    given: Bools | None = None

    @property
    def order(self) -> int:
        """The longest lag."""
        return len(self.filters) - 1

    def innovations(self, latent: Floats, slots: Ints | None = None) -> Floats:
        """(Slots + p) × innovations: e(t) in the given slots or in all, and zero elsewhere."""
        slots = np.arange(self.order, len(latent)) if slots is None else slots
        innovations = np.zeros((len(latent) + self.order, latent.shape[1]))
        stacked = np.vstack(list(self.filters[::-1].transpose(0, 2, 1)))
        innovations[slots] = (
            _window_products(latent, slots - self.order, stacked) - self.drift[slots]
        )
        return innovations

    def padded_weights(self) -> Floats:
        """The weights, and p rows of zeros for the slots after the last."""
        return np.vstack([self.weights, np.zeros((self.order, self.weights.shape[1]))])


def _windows(array: Floats, rows: int) -> Floats:
    """A view in which each row is followed by the next ones, ``rows`` in all."""
    width = array.shape[1]
    return np.ndarray((len(array) - rows + 1, rows * width), float, array, 0, (8 * width, 8))


def _window_products(array: Floats, firsts: Ints, matrix: Floats) -> Floats:
    """For each first row, the rows from there on, laid end to end, times ``matrix``."""
    windows = _windows(np.ascontiguousarray(array), len(matrix) // array.shape[1])
    products = np.empty((len(firsts), matrix.shape[1]))
    for start in range(0, len(firsts), _BATCH):
        batch = slice(start, start + _BATCH)
        np.matmul(windows[firsts[batch]], matrix, out=products[batch])
    return products


def draw_within(
    process: Process, latent: Floats, unknown: Bools, limits: tuple[Floats, Floats], rng: Generator
) -> Floats:
    """Like ``draw_gaps``, but where a cell breaks its limits, sample the truncated law."""
    means = draw_gaps(process, latent, unknown, rng)
    outside = unknown & ((latent < limits[0]) | (latent > limits[1]))
    if outside.any():
        np.clip(latent, *limits, out=latent, where=unknown)
        near = np.convolve(outside.any(axis=1), np.ones(7))[3:-3] > 0
        redraw_within(process, latent, unknown & near[:, None], limits, rng, sweeps=10)
    return means


def draw_gaps(process: Process, latent: Floats, unknown: Bools, rng: Generator) -> Floats:
    """Replace the unknown cells of ``latent`` (slots × series) with one exact joint draw.

    Returns a copy of ``latent`` that has their conditional means instead.
    """
    order, width = process.order, latent.shape[1]
    cells = np.flatnonzero(unknown)
    if len(cells) == 0:
        return latent.copy()
    latent.put(cells, 0)
    slots, weights = cells // width, process.padded_weights()
    slots = slots[np.r_[True, slots[1:] > slots[:-1]]]
    touched = np.zeros(len(weights), bool)
    touched[slots[:, None] + np.arange(order + 1)] = True
    pulls = weights * process.innovations(latent, np.flatnonzero(touched & (weights[:, 0] > 0)))
    slope = _window_products(pulls, slots, process.filters.reshape(-1, width))[unknown[slots]]

    # Gaps more than p slots apart are independent, so the system splits between them.
    splits = np.flatnonzero(np.diff(cells // width) > order) + 1
    splits = splits[np.unique(splits // _BATCH, return_index=True)[1]]
    precision = _Precision(process, weights, unknown)
    noise, means = rng.standard_normal(len(cells)), np.empty(len(cells))
    if process.given is not None:
        noise[process.given[cells // width]] = 0
    for start, stop in zip(np.r_[0, splits], np.r_[splits, len(cells)], strict=True):
        band = precision.band(cells[start:stop])
        factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
        half = dtbsv(len(band) - 1, factor, -slope[start:stop], lower=1)
        means[start:stop] = dtbsv(len(band) - 1, factor, half, lower=1, trans=1)
        noise[start:stop] = dtbsv(len(band) - 1, factor, noise[start:stop], lower=1, trans=1)
    centre = latent.copy()
    centre.put(cells, means)
    latent.put(cells, means + noise)
    return centre


class _Precision:
    """Builds the precision matrix of some cells, in LAPACK's lower banded layout."""

    def __init__(self, process: Process, weights: Floats, unknown: Bools) -> None:
        filters, order, width = process.filters, process.order, process.filters.shape[2]
        # links[j, l, e, d, i]: what innovation e at t + l adds between cells (t, j) and (t + d, i).
        # One more d, all zeros, stands for every cell that is further off.
        lags = np.arange(order + 1)[:, None] - np.arange(order + 2)
        later = np.where((lags >= 0)[:, :, None, None], filters[lags], 0).transpose(0, 2, 1, 3)
        first = filters.transpose(2, 0, 1)
        if weights.shape[1] == 1:
            links = np.einsum("jle,ledi->jldi", first, later)
        else:
            links = first[..., None, None] * later
        self.links = links.reshape(width, -1, (order + 2) * width)
        self.weights, self.start = _windows(weights, order + 1), process.start
        self.width, self.reach = width, (order + 1) * width
        self.lead_in = np.flatnonzero(weights[:, 0] == 0)
        # Inside a long gap, a slot's part of the band repeats that of the slot before it.
        changes = (weights[1:] != weights[:-1]).any(axis=1) | (weights[1:, 0] == 0)
        changes[: len(unknown) - 1] |= (unknown[1:] != unknown[:-1]).any(axis=1)
        changes = np.convolve(np.r_[True, changes], np.ones(order + 2, np.int32))[order + 1 :]
        self.fresh = changes > 0

    def band(self, cells: Ints) -> Floats:
        slots, series = np.divmod(cells, self.width)
        origins = slots * self.width
        depth = int((cells.searchsorted(origins + self.reach) - np.arange(len(cells))).max())
        later = sliding_window_view(np.r_[cells, np.full(depth, cells[-1] + self.reach)], depth)
        band, leading = np.empty((len(cells), depth)), self.weights[slots, 0] == 0
        fresh = self.fresh[slots]
        for j in range(self.width):
            every = np.flatnonzero(series == j)
            own, copies = every[fresh[every]], every[~fresh[every]]
            for first in range(0, len(own), _BATCH // 4):
                batch = own[first : first + _BATCH // 4]
                rows = self.weights[slots[batch]] @ self.links[j]
                for row in np.flatnonzero(leading[batch]) if self.start is not None else ():
                    self._add_start(rows[row], slots[batch[row]], j)
                places = later[batch]
                places -= origins[batch, None]
                np.minimum(places, self.reach, out=places)
                places += np.arange(0, rows.size, rows.shape[1])[:, None]
                band[batch] = rows.take(places, mode="clip")
            band[copies] = band[own[own.searchsorted(copies) - 1]]
        return band.T

    def _add_start(self, row: Floats, slot: int, series: int) -> None:
        assert self.start is not None
        first = self.lead_in.searchsorted(slot) * self.width % len(self.start)
        row[: len(self.start) - first] += self.start[first + series, first:]


def redraw_within(
    process: Process,
    latent: Floats,
    chosen: Bools,
    limits: tuple[Floats, Floats],
    rng: Generator,
    sweeps: int = 1,
) -> None:
    """Gibbs sweeps over the chosen cells, each drawn within its limits given all other cells."""
    if not chosen.any():
        return
    span, width = process.order + 1, latent.shape[1]
    weights = np.broadcast_to(process.padded_weights(), (len(latent) + span - 1, width))
    innovations, steps = process.innovations(latent), []
    for series in np.flatnonzero(chosen.any(axis=0)):
        own, effect = np.flatnonzero(chosen[:, series]), process.filters[:, :, series].ravel()
        # Cells more than p slots apart share no innovation, and can be drawn together.
        for phase in np.unique(own % span):
            steps.append((series, own[own % span == phase], effect))
    felt, trust = _windows(innovations, span), _windows(np.ascontiguousarray(weights), span)
    for _ in range(sweeps):
        for series, slots, effect in steps:
            local, weight, old = felt[slots], trust[slots], latent[slots, series]
            precision = weight @ effect**2
            mean = old - (weight * local) @ effect / precision
            low, high = limits[0][slots, series], limits[1][slots, series]
            latent[slots, series] = new = truncated_normal(mean, precision**-0.5, low, high, rng)
            felt[slots] = local + np.outer(new - old, effect)
