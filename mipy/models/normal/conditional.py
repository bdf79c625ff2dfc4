"""The normal distribution of each row's missing cells, given its observed ones.

With precision K = Σ⁻¹, and d the row's deviations from the mean with 0 in the missing cells m,

    covariance  C = (K_mm)⁻¹        mean  μ_m − C (K d)_m        log |Σ_oo| = log |Σ| + log |K_mm|

so only the missing block is inverted. Rows with equally many missing cells are handled together,
whatever their patterns. Shapes are written with c components, p columns, k missing cells, R rows
and P patterns; rows and patterns come last, where numpy's loops are fastest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from mipy._types import Bools, Floats, Ints

#: To stay in cache, a block has at most this many rows, and numbers in a component's largest array.
_BLOCK_ROWS, _BLOCK_CELLS = 2000, 60_000


@dataclass(frozen=True, eq=False)
class CellPriors:
    """A normal prior for each cell of an array; a precision of 0 is none.

    It counts as a noisy measurement of a missing cell, and so adds its precision to K_mm.
    """

    means: Floats
    precisions: Floats

    def __getitem__(self, cells: Any) -> "CellPriors":
        return CellPriors(self.means[cells], self.precisions[cells])


@dataclass(frozen=True, eq=False)
class Block:
    """Rows that each lack k cells.

    Attributes
    ----------
    rows, pattern
        R: the rows' positions in the table, and the ascending number of each one's pattern.
    values, seen
        p × R: the values with 0 where missing, and 1 where observed.
    columns, cells
        k × R: the ascending columns of the missing cells, and their flat places in ``values``.
    firsts, pairs
        P, and k × k × P: each pattern's first row, and its block's flat places in a p × p matrix.
    priors
        k × R: those of the missing cells, if any. Each row then has a pattern of its own.
    """

    rows: Ints
    pattern: Ints
    values: Floats
    seen: Floats
    columns: Ints
    cells: Ints
    firsts: Ints
    pairs: Ints
    priors: CellPriors | None = None

    def informed(self, priors: CellPriors) -> "Block":
        """The block with its part of the table's priors (rows × p)."""
        each, pairs = np.arange(len(self.rows)), self.pairs.take(self.pattern, axis=2)
        own = priors[self.rows, self.columns]
        return replace(self, pattern=each, firsts=each, pairs=pairs, priors=own)

    def less(self, offsets: Floats) -> "Block":
        """The block once ``offsets`` (rows × p) is subtracted from the table."""
        priors = self.priors
        if priors is not None:
            priors = replace(priors, means=priors.means - offsets[self.rows, self.columns])
        return replace(self, values=self.values - offsets[self.rows].T * self.seen, priors=priors)


def blocks_of(
    values: Floats, wanted: Bools | None = None, priors: CellPriors | None = None
) -> list[Block]:
    """Sort the rows of a table (rows × p), or the wanted ones, into blocks."""
    if priors is not None:
        wanted = np.ones(len(values), bool) if wanted is None else wanted
        informed = wanted & ((priors.precisions > 0) & np.isnan(values)).any(axis=1)
        # Inverting once for each row costs less than a second set of blocks, if they are few.
        if wanted.sum() <= _BLOCK_ROWS:
            informed = wanted & np.isnan(values).any(axis=1)
        others = blocks_of(values, wanted & ~informed)
        return others + [block.informed(priors) for block in blocks_of(values, informed)]
    width = values.shape[1]
    rows = np.arange(len(values)) if wanted is None else np.flatnonzero(wanted)
    missing = np.isnan(values)[rows]
    counts, packed = missing.sum(axis=1), np.packbits(missing, axis=1)
    order = np.lexsort((*packed.T, counts))
    rows, counts, packed = rows[order], counts[order], packed[order]
    fresh = np.append(True, (packed[1:] != packed[:-1]).any(axis=1))
    blocks = []
    for low, high in pairwise(np.flatnonzero(np.diff(counts, prepend=-1, append=-1))):
        count = int(counts[low])
        size = max(8, min(_BLOCK_ROWS, _BLOCK_CELLS // max(width, count**2)))
        for start in range(low, high, size):
            span = slice(start, min(start + size, high))
            part, new = np.ascontiguousarray(values[rows[span]].T), fresh[span].copy()
            new[0] = True
            holes, length, firsts = np.isnan(part), len(new), np.flatnonzero(new)
            part[holes] = 0
            columns = np.ascontiguousarray(np.flatnonzero(holes.T).reshape(length, count).T % width)
            own = columns.take(firsts, axis=1)
            cells, pairs = columns * length + np.arange(length), own[:, None] * width + own
            pattern = np.cumsum(new) - 1
            blocks.append(
                Block(rows[span], pattern, part, 1.0 - holes, columns, cells, firsts, pairs)
            )
    return blocks


def invert(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and log-determinants of positive definite matrices, c × k × k × P.

    The argument may be overwritten.
    """
    components, size, _, count = matrices.shape
    if size == 1:
        return 1 / matrices, np.log(matrices[:, 0, 0])
    if components * count < 40 or size > 16:
        stack = matrices.transpose(0, 3, 1, 2)
        return np.linalg.inv(stack).transpose(0, 2, 3, 1), np.linalg.slogdet(stack)[1]
    # For many small matrices, bordering steps across the stack beat a LAPACK call for each.
    pivots = np.empty((components, size, count))
    for j in range(size):
        # The top left j × j corner holds its own inverse, and is bordered by one more row.
        corner, border = matrices[:, :j, :j], matrices[:, j, :j]
        slopes = np.einsum("cijp,cjp->cip", corner, border)
        pivots[:, j] = matrices[:, j, j] - np.einsum("cip,cip->cp", slopes, border)
        matrices[:, j, j] = 1 / pivots[:, j]
        matrices[:, :j, j] = matrices[:, j, :j] = -slopes * matrices[:, j, j, None]
        corner -= slopes[:, :, None] * matrices[:, None, j, :j]
    return matrices, np.log(pivots).sum(axis=1)


def _times(covs: Floats, pattern: Ints, vectors: Floats) -> Floats:
    if covs.shape[3] == 1:
        return covs[..., 0] @ vectors
    return np.einsum("cijr,cjr->cir", covs.take(pattern, axis=3), vectors)


@dataclass(frozen=True, eq=False)
class Conditional:
    """A block's missing cells, given its observed ones.

    Attributes
    ----------
    deviations
        c × p × R: the rows less each component's mean, with conditional means in the holes.
    covs
        c × k × k × P: the conditional covariances.
    responsibilities, loglike
        c × R, and R: each component's posterior probability, and each row's log-density.
    """

    block: Block
    normal: "Normal"
    deviations: Floats
    covs: Floats
    responsibilities: Floats
    loglike: Floats

    @property
    def means(self) -> Floats:
        """c × k × R: the conditional means."""
        shifts = self.deviations.reshape(len(self.covs), -1).take(self.block.cells, axis=1)
        return shifts + self.normal.means.take(self.block.columns, axis=1)

    def mean(self) -> Floats:
        """k × R: the conditional mean over all components."""
        return np.einsum("cr,ckr->kr", self.responsibilities, self.means)

    def cov(self) -> Floats:
        """k × k × R: the conditional covariance, within plus between components."""
        apart = self.means - self.mean()
        total = self.covs.take(self.block.pattern, axis=3) + apart[:, :, None] * apart[:, None]
        return np.einsum("cr,cijr->ijr", self.responsibilities, total)

    def draw(self, rng: np.random.Generator) -> Floats:
        """k × R: one draw for each row."""
        block, count = self.block, len(self.covs)
        # If e has covariance K, then C e_m has covariance C, so no pattern needs factorising.
        noise = self.normal.roots @ rng.standard_normal(block.values.shape)
        noise = noise.reshape(count, -1).take(block.cells, axis=1)
        if block.priors is not None:
            noise += np.sqrt(block.priors.precisions) * rng.standard_normal(block.cells.shape)
        draws = self.means + _times(self.covs, block.pattern, noise)
        if count == 1:
            return draws[0]
        cumulative = self.responsibilities.cumsum(axis=0)[:-1]
        chosen = (cumulative <= rng.random(len(block.rows))).sum(axis=0)
        return np.take_along_axis(draws, chosen[None, None], axis=0)[0]


@dataclass(frozen=True, eq=False)
class Normal:
    """c normals, often one: ``weights`` (c), ``means`` (c × p) and ``covs`` (c × p × p)."""

    weights: Floats
    means: Floats
    covs: Floats

    @classmethod
    def single(cls, mean: Floats, cov: Floats) -> "Normal":
        """One normal distribution."""
        return cls(np.ones(1), mean[None], cov[None])

    @cached_property
    def roots(self) -> Floats:
        """c × p × p: triangular matrices U with U U′ = K."""
        return np.linalg.inv(np.linalg.cholesky(self.covs)).transpose(0, 2, 1)

    def reordered(self, order: Ints) -> "Normal":
        """The distribution of the given columns."""
        return Normal(self.weights, self.means[:, order], self.covs[:, order][:, :, order])

    def given(self, blocks: list[Block]) -> Iterator[Conditional]:
        """Condition on the observed cells of each block in turn."""
        count, width = self.means.shape
        precisions = self.roots @ self.roots.transpose(0, 2, 1)
        constants = np.log(self.weights) + np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1)
        for block in blocks:
            # In C order, so that the reshape below is a view that can be written through.
            deviations = np.subtract(block.values, self.means[:, :, None], order="C")
            deviations *= block.seen
            pulls = precisions @ deviations
            squares = np.einsum("cpr,cpr->cr", deviations, pulls)
            covs: Floats = precisions.reshape(count, -1).take(block.pairs, axis=1)
            if len(block.cells):
                pulls = pulls.reshape(count, -1).take(block.cells, axis=1)
                if (priors := block.priors) is not None:
                    apart = priors.means - self.means.take(block.columns, axis=1)
                    diagonal = np.arange(len(block.cells))
                    covs[:, diagonal, diagonal] += priors.precisions
                    pulls -= priors.precisions * apart
                    squares += (priors.precisions * apart**2).sum(axis=1)
                covs, logdets = invert(covs)
                shifts = _times(covs, block.pattern, pulls)
                squares += logdets.take(block.pattern, axis=1)
                squares -= np.einsum("ckr,ckr->cr", shifts, pulls)
                for flat, shift in zip(deviations.reshape(count, -1), shifts, strict=True):
                    flat[block.cells] = -shift
            offsets = constants - (width - len(block.cells)) * math.log(math.tau) / 2
            joint = offsets[:, None] - squares / 2
            if count == 1:
                yield Conditional(block, self, deviations, covs, np.ones_like(joint), joint[0])
                continue
            top = joint.max(axis=0)
            odds = np.exp(np.maximum(joint - top, -300))
            total = odds.sum(axis=0)
            yield Conditional(block, self, deviations, covs, odds / total, top + np.log(total))

    def fill(
        self, values: Floats, rng: np.random.Generator | None, blocks: list[Block] | None = None
    ) -> Floats:
        """A copy of the table with draws in its holes, or conditional means if ``rng`` is None."""
        filled = values.copy()
        if blocks is None:
            blocks = blocks_of(values, np.isnan(values).sum(axis=1) > 0)
        for part in self.given([block for block in blocks if len(block.cells)]):
            cells = part.mean() if rng is None else part.draw(rng)
            filled[part.block.rows, part.block.columns] = cells
        return filled
