"""Solving with the precision matrix of an autoregression's unknown cells, which is banded.

With LL′ that matrix, each solver replaces the rows b and z of ``both`` by (LL′)⁻¹b and L′⁻¹z.
``cells`` are the flat places of the ``unknown``, and ``weights`` are the process's padded ones.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky_banded
from scipy.linalg.blas import dtbsv

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.process.gaussian import BATCH, Process, windows


def solve_banded(
    process: Process, weights: Floats, unknown: Bools, cells: Ints, both: Floats
) -> None:
    """By LAPACK."""
    # Gaps more than p slots apart are independent, so the system splits between them.
    splits = np.flatnonzero(np.diff(cells // unknown.shape[1]) > process.order) + 1
    splits = splits[np.unique(splits // BATCH, return_index=True)[1]]
    precision = _Precision(process, weights, unknown)
    for start, stop in zip(np.r_[0, splits], np.r_[splits, len(cells)], strict=True):
        band, (means, noise) = precision.band(cells[start:stop]), both[:, start:stop]
        factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
        half = dtbsv(len(band) - 1, factor, means, lower=1)
        means[:] = dtbsv(len(band) - 1, factor, half, lower=1, trans=1)
        noise[:] = dtbsv(len(band) - 1, factor, noise, lower=1, trans=1)


def solve_compiled(
    process: Process, weights: Floats, unknown: Bools, cells: Ints, both: Floats
) -> None:
    """By a compiled loop, which holds no interpreter lock."""
    from mipy.models.timeseries.process.compiled_bridge import solve

    order, width = process.order, unknown.shape[1]
    slots = cells // width
    counts = np.bincount(slots + order + 1, minlength=len(unknown) + order + 1).cumsum()
    firsts, versions = counts.take(slots), _changes(weights).cumsum()
    lengths = np.arange(len(cells)) - firsts + 1
    room = np.add.reduceat(lengths, np.flatnonzero(lengths == 1)).max()
    lead_in, leads = np.flatnonzero(weights[: len(unknown), 0] == 0), np.full(len(weights), -1)
    if process.start is not None:
        leads[lead_in] = np.arange(len(lead_in)) % order
    events = (_changes(unknown) | (leads[: len(unknown)] >= 0)).cumsum()
    before = np.maximum(np.arange(len(unknown)) - order - 1, 0)
    steady = (events == events[before]) & (versions[order:] == versions[before]) & (before > 0)
    filters = np.ascontiguousarray(process.filters.transpose(1, 0, 2)).reshape(width, -1)
    start = np.zeros((0, 0)) if process.start is None else np.ascontiguousarray(process.start)
    parts = filters, np.ascontiguousarray(weights), versions, start, leads
    if not solve(
        parts, (slots, cells - slots * width, firsts, steady[slots]), np.empty(room), both
    ):
        raise np.linalg.LinAlgError("The precision of the gaps is not positive definite.")


def _changes(rows: np.ndarray) -> Bools:
    """Whether each row differs from the one before."""
    changed = np.zeros(len(rows), bool)
    changed[np.flatnonzero(rows[1:] != rows[:-1]) // rows.shape[1] + 1] = True
    return changed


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
        self.weights, self.start = windows(weights, order + 1), process.start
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
            for first in range(0, len(own), BATCH // 4):
                batch = own[first : first + BATCH // 4]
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
