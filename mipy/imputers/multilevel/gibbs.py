"""A Gibbs sampler for y = Xβ + Zu + e, with u ~ N(0, Σ) in each cluster, from sums alone.

Σ has the prior of Huang and Wand (2013): half-t standard deviations and uniform correlations. A
sweep draws β with u integrated out, then u, then Σ, and then rescales u and Σ together, which keeps
the sampler moving when a variance is near 0 (Liu and Wu 1999).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.linalg import lapack

from mipy._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sums:
    """With D = [X, y] and weights W: D′WD, and Z′WD for each cluster."""

    whole: Floats
    by_cluster: Floats


class Layout:
    """The rows of a fit. Z is the ``random`` columns of X.

    Attributes
    ----------
    present, own
        The codes of the clusters that have rows, and each row's place among those.
    """

    def __init__(self, matrix: Floats, random: Ints, clusters: Ints) -> None:
        self.matrix, self.random = matrix, random
        self.present, self.own = np.unique(clusters, return_inverse=True)
        self._slopes, self._both = matrix[:, random], np.column_stack([matrix, matrix[:, 0]])
        count, size = self._slopes.shape
        places = (self.own[:, None] * size + np.arange(size)).ravel()
        starts = np.arange(0, count * size + 1, size)
        self._transposed = sparse.csc_array((self._slopes.ravel(), places, starts))

    def sums(self, outcome: Floats, weights: Floats | None = None) -> Sums:
        """All that a sweep needs of the rows."""
        both = self._both
        both[:, -1] = outcome
        weighted = both if weights is None else both * weights[:, None]
        return Sums(both.T @ weighted, self.totals(weighted))

    def totals(self, columns: Floats) -> Floats:
        """Z′ times these columns, for each cluster."""
        return (self._transposed @ columns).reshape(len(self.present), len(self.random), -1)

    def scores(self, coefficients: Floats, effects: Floats) -> Floats:
        """Xβ + Zu."""
        own = effects.take(self.own, axis=0)
        return self.matrix @ coefficients + np.einsum("ij,ij->i", self._slopes, own)


@dataclass(frozen=True, eq=False)
class Sweep:
    """β, u, Σ⁻¹, and the weighted sum of the squared residuals that they leave."""

    coefficients: Floats
    effects: Floats
    precision: Floats
    residual: float


def sweep(
    sums: Sums,
    random: Ints,
    precision: Floats,
    variance: float,
    prior: Floats,
    spread: float,
    rng: Generator,
) -> Sweep:
    """One sweep from Σ⁻¹, given the ``variance`` of e.

    ``prior`` is the precision of each coefficient, and ``spread`` the scale of Σ's prior.
    """
    whole, crossed = sums.whole / variance, sums.by_cluster / variance
    count, size, width = crossed.shape
    own = crossed[:, :, random]
    roots = _inverse_roots(own + precision)
    whitened = roots @ crossed
    flat = whitened.reshape(-1, width)
    marginal = whole - flat.T @ flat
    coefficients = _normal(marginal[:-1, :-1] + np.diag(prior), marginal[-1, :-1], rng)
    contrast = np.append(-coefficients, 1)
    noisy = (flat @ contrast + rng.standard_normal(count * size)).reshape(count, size)
    effects = np.einsum("gij,gi->gj", roots, noisy)

    scales = rng.chisquare(size + 2, size) / (precision.diagonal() + spread**-2)
    precision = _wishart(count + size + 1, np.diag(scales) + effects.T @ effects, rng)

    square = np.einsum("gi,gij,gj->ij", effects, own, effects)
    linear = np.einsum(
        "gi,gi->i", effects, (crossed.reshape(-1, width) @ contrast).reshape(-1, size)
    )
    factors = _normal(square + np.diag(scales / spread**2), linear, rng)
    residual = contrast @ whole @ contrast - 2 * factors @ linear + factors @ square @ factors
    precision /= factors * factors[:, None]
    return Sweep(coefficients, effects * factors, precision, max(float(residual), 0) * variance)


def _inverse_roots(matrices: Floats) -> Floats:
    """The inverse Cholesky factor of each of many small matrices, an entry at a time for all."""
    size = matrices.shape[1]
    left, roots = matrices.transpose(1, 2, 0).copy(), np.zeros((size, size, len(matrices)))
    for k in range(size):
        roots[k, k] = 1
        pivot = np.sqrt(np.maximum(left[k, k], 1e-13 * matrices[:, k, k]))
        roots[k] /= pivot
        if k + 1 < size:
            below = left[k + 1 :, k] / pivot
            left[k + 1 :, k + 1 :] -= below * below[:, None]
            roots[k + 1 :] -= below[:, None] * roots[k]
    return np.ascontiguousarray(roots.transpose(2, 0, 1))


def _root(matrix: Floats) -> Floats:
    """The Cholesky factor, of a matrix that rounding may have left just short of having one."""
    factor, failed = lapack.dpotrf(matrix, 1)
    ridge = 1e-12 * np.abs(matrix).max() if failed else 0.0
    while failed and ridge < np.inf:
        factor, failed = lapack.dpotrf(matrix + ridge * np.eye(len(matrix)), 1)
        ridge = 10 * ridge + 1e-300
    return factor


def _normal(precision: Floats, linear: Floats, rng: Generator) -> Floats:
    """A draw from N(P⁻¹b, P⁻¹)."""
    factor = _root(precision)
    half = lapack.dtrtrs(factor, linear, 1)[0] + rng.standard_normal(len(linear))
    return lapack.dtrtrs(factor, half, 1, 1)[0]


def _wishart(df: int, inverse_scale: Floats, rng: Generator) -> Floats:
    factor = _root(inverse_scale)
    half = lapack.dtrtrs(factor, rng.standard_normal((len(factor), df)), 1, 1)[0]
    return half @ half.T


def new_effects(precision: Floats, count: int, rng: Generator) -> Floats:
    """Effects for ``count`` clusters of which nothing is known."""
    if not count:
        return np.empty((0, len(precision)))
    return lapack.dtrtrs(_root(precision), rng.standard_normal((len(precision), count)), 1, 1)[0].T
