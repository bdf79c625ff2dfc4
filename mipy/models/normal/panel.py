"""A normal whose mean follows a trend of its own in each unit, sampled by Gibbs.

Row i of unit u is normal with mean B_u′ φ_i and covariance Σ, where φ_i holds a constant and q − 1
terms in time. The coefficients B_u (q × p) are normal among the U units, which lets a unit with
few values, or none, borrow from the others.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.models.normal.conditional import Block, Normal
from mipy.models.normal.likelihood import FLOOR, floored
from mipy.models.normal.posterior import draw_normal


@dataclass(frozen=True, eq=False)
class Units:
    """Each row's unit, as a code from 0, and its terms φ (rows × q)."""

    codes: Ints
    terms: Floats

    @property
    def count(self) -> int:
        """U."""
        return int(self.codes.max()) + 1

    def offsets(self, coefficients: Floats) -> Floats:
        """Rows × p: the means that coefficients (U × q × p) give."""
        return np.einsum("rq,rqp->rp", self.terms, coefficients[self.codes])

    def sums(self, values: Floats) -> Floats:
        """U × q × k: each unit's sums of its terms times ``values`` (rows × k)."""
        size, width = self.terms.shape[1], values.shape[1]
        places = self.codes[:, None] * (size * width) + np.arange(size * width)
        products = self.terms[:, :, None] * values[:, None]
        sums: Any = np.bincount(places.ravel(), products.ravel(), self.count * size * width)
        return sums.reshape(-1, size, width)


@dataclass(frozen=True, eq=False)
class Panel:
    """B (U × q × p), the normal of a row about its mean, and that of a unit's flattened B."""

    coefficients: Floats
    within: Normal
    between: Normal

    @classmethod
    def rough(cls, values: Floats, units: Units) -> "Panel":
        """A start without correlations, from each unit's regression of each column on its terms."""
        seen, size = np.isfinite(values), units.terms.shape[1]
        coefficients = np.empty((units.count, size, values.shape[1]))
        sums, ridge = units.sums(np.nan_to_num(values)), np.diag([1e-9, *[0.1] * (size - 1)])
        for place, own in enumerate(seen.T):
            products = units.sums(units.terms * own[:, None]) + ridge
            coefficients[..., place] = np.linalg.solve(products, sums[..., [place]])[..., 0]
        counts = units.sums(seen)[:, :1]
        freedom = np.maximum(counts - size, 0).sum(axis=(0, 1))
        squares = np.nansum((values - units.offsets(coefficients)) ** 2, axis=0)
        noise = np.where(freedom > 0, squares / np.maximum(freedom, 1), 1) + FLOOR
        present = np.broadcast_to(counts > 0, coefficients.shape)
        spread = np.var(coefficients, axis=0, where=present) + noise * units.count / len(values)
        # One or two units say next to nothing of how units differ.
        spread += present.sum(axis=0) < 3
        centre = np.mean(coefficients, axis=0, where=present)
        return cls(
            coefficients,
            Normal.single(np.zeros(len(noise)), np.diag(noise)),
            Normal.single(centre.ravel(), np.diag(spread.ravel())),
        )

    def redrawn(self, units: Units, blocks: list[Block], rng: Generator | None) -> "Panel":
        """Draw B given the observed cells alone, or without ``rng`` take its mean.

        A row with conditional covariance C in its holes has the precision K − K C K, for K = Σ⁻¹.
        """
        count, size, width = units.count, units.terms.shape[1], self.within.means.shape[1]
        inverse = self.within.roots[0] @ self.within.roots[0].T
        filled, used = np.zeros((len(units.codes), width)), np.zeros((len(units.codes), 1))
        places, weights = [np.empty(0, np.intp)], [np.empty((size, size, 0))]
        for part in self.within.given(blocks):
            block = part.block
            filled[block.rows], used[block.rows] = part.deviations[0].T, 1
            terms, covs = units.terms[block.rows].T, part.covs[0].take(block.pattern, axis=2)
            pairs = block.pairs.take(block.pattern, axis=2)
            places.append((pairs + units.codes[block.rows] * width**2).ravel())
            products = (terms[:, None] * terms)[:, :, None, None] * covs
            weights.append(products.reshape(size, size, pairs.size))
        flat, shares = np.concatenate(places), np.concatenate(weights, axis=2)
        hidden = np.array([[np.bincount(flat, w, count * width**2) for w in row] for row in shares])
        hidden = inverse @ hidden.reshape(size, size, count, width, width) @ inverse
        products = units.sums(units.terms * used).transpose(1, 2, 0)[..., None, None]
        precisions = (products * inverse - hidden).transpose(2, 0, 3, 1, 4)
        prior = self.between.roots[0] @ self.between.roots[0].T
        precisions = floored(precisions.reshape(count, *prior.shape) + prior, FLOOR)
        pulls = (units.sums(filled) @ inverse).reshape(count, -1) + prior @ self.between.means[0]
        pulls = pulls[..., None]
        if rng is not None:
            pulls += np.linalg.cholesky(precisions) @ rng.standard_normal(pulls.shape)
        drawn = np.linalg.solve(precisions, pulls)
        return replace(self, coefficients=drawn.reshape(count, size, width))

    def swept(
        self,
        values: Floats,
        units: Units,
        blocks: list[Block],
        rough: "Panel",
        ridge: float,
        rng: Generator,
    ) -> "Panel":
        """One Gibbs sweep: B, the holes, Σ, and then how B varies among the units.

        Each covariance has a prior of some rows with the variances of ``rough``: ``ridge`` rows
        for Σ, and for B's two, or enough to make twice as many as B has coefficients.
        """
        coefficients = self.redrawn(units, blocks, rng).coefficients
        offsets = units.offsets(coefficients)
        incomplete = [block.less(offsets) for block in blocks if len(block.cells)]
        residuals = self.within.fill(values - offsets, rng, incomplete)
        residuals = residuals[np.concatenate([block.rows for block in blocks])]
        shift, cov = _draw_scaled(residuals, rough.within, ridge, rng)
        coefficients[:, 0] += shift
        flat = coefficients.reshape(units.count, -1)
        between = _draw_scaled(flat, rough.between, max(2, 2 * flat.shape[1] - len(flat)), rng)
        return Panel(coefficients, Normal.single(0 * shift, floored(cov)), Normal.single(*between))


def _draw_scaled(
    values: Floats, rough: Normal, ridge: float, rng: Generator
) -> tuple[Floats, Floats]:
    scale = np.sqrt(rough.covs[0].diagonal())
    mean, cov = draw_normal(values / scale, ridge, rng)
    return mean * scale, cov * np.outer(scale, scale)
