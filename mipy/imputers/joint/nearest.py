"""Exact nearest donors, under a metric that may differ for every pair.

The squared distance of recipient r from donor d is Δ′ (V_r + V_d)⁻¹ Δ, which is at least
|Δ|² / (λ_r + λ_d) if λ bounds the eigenvalues of V. So a few Euclidean neighbours give a distance
that the answer cannot exceed, and a k-d tree then finds every donor that could come within it.
Donors with like λ share a tree, so that a few diffuse ones do not widen every search.
"""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from mipy._types import Floats, Ints
from mipy.models.normal.conditional import invert

#: About this many numbers are held at once for the pairs under comparison.
_WORKSPACE = 1_000_000
#: Up to this many pairs, comparing them all is quicker than building a tree.
_FEW_PAIRS = 2000
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Points:
    """Locations (k × n), with their covariances (k × k × n) unless the metric is Euclidean."""

    means: Floats
    covs: Floats | None = None

    def __len__(self) -> int:
        return self.means.shape[1]

    def mapped(self, matrix: Floats) -> "Points":
        """The points after a linear map."""
        covs = None if self.covs is None else matrix @ np.tensordot(matrix, self.covs, 1)
        return Points(matrix @ self.means, covs)

    def spreads(self) -> Floats:
        """Gershgorin's bound λ on each covariance's eigenvalues."""
        if self.covs is None:
            return np.full(len(self), 0.5)
        return np.abs(self.covs).sum(axis=0).max(axis=0)


def distances(recipients: Points, donors: Points, left: Ints, right: Ints) -> Floats:
    """The squared distance of each recipient in ``left`` from its donor in ``right``."""
    apart = recipients.means.take(left, axis=1) - donors.means.take(right, axis=1)
    if recipients.covs is None or donors.covs is None:
        return np.einsum("in,in->n", apart, apart)
    total = recipients.covs.take(left, axis=2) + donors.covs.take(right, axis=2)
    return np.einsum("in,ijn,jn->n", apart, invert(total[None])[0][0], apart)


def _spans(sizes: Ints, most: int) -> list[Ints]:
    """Split the recipients into runs that each have about ``most`` pairs, or one recipient."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // most, prepend=-1, append=-1))
    return [np.arange(start, stop) for start, stop in pairwise(cuts)]


def _choose(
    left: Ints, right: Ints, gaps: Floats, ranks: Ints, counts: Ints, rng: Generator
) -> Ints:
    """For each recipient in ``left``, in ascending order, its donor at the wanted rank.

    A donor stands for ``counts`` rows, and every row tied with that rank has the same chance.
    """
    order = np.lexsort((gaps, left))
    left, right, gaps = left[order], right[order], gaps[order]
    fresh = np.diff(left, prepend=-1) > 0
    starts, owner, weights = np.flatnonzero(fresh), np.cumsum(fresh) - 1, counts[right]
    running = np.cumsum(weights)
    wanted = running[starts] - weights[starts] + ranks[left[starts]]
    level = gaps[np.searchsorted(running, wanted, "right")][owner]
    tied = weights * (np.abs(gaps - level) <= _TIE * (level + _TIE))
    totals = np.add.reduceat(tied, starts)
    picks = np.cumsum(totals) - totals + rng.integers(totals)
    return right[np.searchsorted(np.cumsum(tied), picks, "right")]


def nearest(recipients: Points, donors: Points, counts: Ints, among: int, rng: Generator) -> Ints:
    """For each recipient, one of its ``among`` nearest rows, of which each donor has ``counts``."""
    ranks = rng.integers(min(among, counts.sum()), size=len(recipients))
    chosen = np.empty(len(recipients), np.intp)
    size = len(donors.means)
    most = _WORKSPACE // (size if donors.covs is None else size**2) + 1
    if len(recipients) * len(donors) <= _FEW_PAIRS:
        left, right = np.indices((len(recipients), len(donors))).reshape(2, -1)
        return _choose(left, right, distances(recipients, donors, left, right), ranks, counts, rng)
    if recipients.covs is not None and donors.covs is not None:
        typical = recipients.covs.mean(axis=2) + donors.covs.mean(axis=2)
        whiten = np.linalg.inv(np.linalg.cholesky(typical))
        recipients, donors = recipients.mapped(whiten), donors.mapped(whiten)

    places, whole = np.ascontiguousarray(recipients.means.T), _tree(donors.means)
    first, reach = min(among + 3, len(donors)), np.empty(len(recipients))
    for rows in _spans(np.full(len(recipients), first), most):
        near = whole.query(places[rows], first)[1].ravel()
        gaps = distances(recipients, donors, rows.repeat(first), near).reshape(-1, first)
        reach[rows] = np.sort(gaps)[np.arange(len(rows)), np.minimum(ranks[rows], first - 1)]
    reach += 4 * _TIE * (reach + _TIE)

    spreads, own, searches = donors.spreads(), recipients.spreads(), []
    classes = np.floor(np.log(np.maximum(spreads / np.median(spreads), 1) * 2) / np.log(4))
    for label in np.unique(classes):
        members = np.flatnonzero(classes == label)
        tree = whole if len(members) == len(donors) else _tree(donors.means[:, members])
        radii = np.sqrt(reach * (own + spreads[members].max()))
        found = tree.query_ball_point(places, radii, return_length=True)
        searches.append((members, tree, radii, found))
    for rows in _spans(np.sum([search[3] for search in searches], axis=0), most):
        lefts, rights = [], []
        for members, tree, radii, found in searches:
            some = rows[found[rows] > 0]
            inside = tree.query_ball_point(places[some], radii[some], return_sorted=False)
            lefts.append(some.repeat(found[some]))
            rights.append(members[np.fromiter(chain.from_iterable(inside), np.intp)])
        left, right = np.concatenate(lefts), np.concatenate(rights)
        gaps = distances(recipients, donors, left, right)
        close = gaps <= reach[left]
        chosen[rows] = _choose(left[close], right[close], gaps[close], ranks, counts, rng)
    return chosen


def _tree(means: Floats) -> KDTree:
    return KDTree(means.T, balanced_tree=False)
