"""Maximum likelihood for one normal or a mixture of them, by EM."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats
from mipy.models.em import Parameters, Run, run_em
from mipy.models.normal.conditional import Block, CellPriors, Normal, blocks_of

#: No direction's variance falls below this, so that exact copies of a column can be conditioned on.
FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class Moments:
    """The E step: each component's expected size, and sums of d and d d′ about its mean."""

    loglike: float
    sizes: Floats
    sums: Floats
    products: Floats

    def centred(self) -> tuple[Floats, Floats]:
        """The move of each mean, and the sums of products about the new means."""
        moves = self.sums / self.sizes[:, None]
        return moves, self.products - moves[:, :, None] * self.sums[:, None]


def informative(values: Floats, priors: CellPriors | None) -> Bools:
    """The rows that hold a value or a prior."""
    known = np.isfinite(values) if priors is None else np.isfinite(values) | (priors.precisions > 0)
    return known.sum(axis=1) > 0


def informative_blocks(values: Floats, priors: CellPriors | None = None) -> list[Block]:
    """The blocks of the rows that hold anything. Empty rows would only slow EM down."""
    return blocks_of(values, informative(values, priors), priors)


def expect(normal: Normal, blocks: list[Block], weights: Floats | None = None) -> Moments:
    """The E step, with an optional weight for each row of the table."""
    count, width = normal.means.shape
    loglike, sizes = 0.0, np.zeros(count)
    sums, products = np.zeros((count, width)), np.zeros((count, width, width))
    for part in normal.given(blocks):
        block = part.block
        own = np.ones(len(block.rows)) if weights is None else weights[block.rows]
        shares = part.responsibilities * own
        loglike += float(part.loglike @ own)
        sizes += shares.sum(axis=1)
        sums += (part.deviations @ shares[:, :, None])[..., 0]
        products += (part.deviations * shares[:, None]) @ part.deviations.transpose(0, 2, 1)
        if len(block.cells):
            hidden = part.covs * np.add.reduceat(shares, block.firsts, axis=1)[:, None, None]
            for total, each in zip(products.reshape(count, -1), hidden, strict=True):
                total += np.bincount(block.pairs.ravel(), each.ravel(), width**2)
    return Moments(loglike, sizes, sums, (products + products.transpose(0, 2, 1)) / 2)


def positive_definite(matrices: Floats) -> bool:
    """Whether every matrix of a stack is."""
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def floored(covs: Floats, floor: float | Floats = FLOOR) -> Floats:
    """The likeliest covariances that are at least diag(floor) in every direction."""
    least = np.broadcast_to(floor, covs.shape[-1])
    if positive_definite(covs - np.diag(least)):
        return covs
    scale = np.sqrt(np.outer(least, least))
    roots, axes = np.linalg.eigh(covs / scale)
    return covs + scale * ((axes * np.maximum(1 - roots, 0)[..., None, :]) @ axes.swapaxes(-1, -2))


def singular(cov: Floats) -> bool:
    """Whether a covariance rests on the floor."""
    return not positive_definite(cov - 2 * FLOOR * np.eye(cov.shape[-1]))


def penalty(normal: Normal, rows: float, scatter: Floats) -> float:
    """The log-prior of ``rows`` made-up rows in each component, with this sum of products."""
    roots = normal.roots
    return float(rows * np.log(roots.diagonal(0, 1, 2)).sum() - (scatter @ roots * roots).sum() / 2)


def _first_guess(blocks: list[Block]) -> Parameters:
    """The covariance over the rows that each pair of columns shares, if it is safely definite."""
    products = sum(block.values @ block.values.T for block in blocks)
    counts = np.asarray(sum(block.seen @ block.seen.T for block in blocks))
    cov, identity = products / np.maximum(counts, 1), np.eye(len(counts))
    usable = counts.min() >= 100 and positive_definite(cov - 0.01 * identity)
    return np.ones(1), np.zeros((1, len(counts))), (cov if usable else identity)[None]


def fit_normal(
    blocks: list[Block],
    *,
    max_iterations: int,
    tolerance: float,
    ridge: float = 0.0,
    weights: Floats | None = None,
    start: Parameters | None = None,
    structure: Callable[[Floats], Floats] | None = None,
    accelerate: bool = True,
) -> Run:
    """EM for one normal; the run's parameters are the arguments of ``Normal``.

    ``ridge`` adds that many rows of uncorrelated, unit-variance columns, and ``structure`` turns
    each new covariance into the model's own. EM stops when no mean or covariance moves by
    ``tolerance`` in whitened units, in which a small residual variance counts like any other.
    """
    identity = np.eye(len(blocks[0].values))

    def step(parameters: Parameters) -> tuple[float, Parameters]:
        normal = Normal(*parameters)
        moments = expect(normal, blocks, weights)
        moves, products = moments.centred()
        covs = (products + ridge * identity) / (moments.sizes[0] + ridge)
        covs = covs if structure is None else structure(covs[0])[None]
        prior = penalty(normal, ridge, ridge * identity) if ridge else 0.0
        return moments.loglike + prior, (normal.weights, normal.means + moves, floored(covs))

    def distance(old: Parameters, new: Parameters) -> float:
        root = Normal(*old).roots[0]
        mean, cov = (new[1] - old[1]) @ root, root.T @ (new[2] - old[2]) @ root
        rounding = 1e-14 * np.abs(root).max() ** 2
        return float(max(np.abs(mean).max(), np.abs(cov).max()) - rounding)

    def admit(leap: Parameters) -> Parameters | None:
        return (np.ones(1), leap[1], floored(leap[2])) if positive_definite(leap[2]) else None

    return run_em(
        step,
        start or _first_guess(blocks),
        max_iterations=max_iterations,
        tolerance=tolerance,
        distance=distance,
        admit=admit if accelerate else None,
    )


def standard_errors(normal: Normal, blocks: list[Block]) -> Parameters:
    """Standard errors in the shapes of the parameters; NaN unless at a proper maximum.

    They come from the observed information, which is the central difference of the exact score.
    """
    count, width = normal.means.shape
    upper = np.triu_indices(width)
    cuts = [count - 1, count - 1 + count * width]

    def unpack(vector: Floats) -> Parameters:
        weights, means, triangles = np.split(vector, cuts)
        covs = np.empty((count, width, width))
        covs[:, upper[0], upper[1]] = covs[:, upper[1], upper[0]] = triangles.reshape(count, -1)
        return np.append(weights, 1 - weights.sum()), means.reshape(count, width), covs

    def score(vector: Floats) -> Floats:
        at = Normal(*unpack(vector))
        moments, precisions = expect(at, blocks), np.linalg.inv(at.covs)
        ratios = moments.sizes / at.weights
        excess = (
            precisions @ (moments.products - moments.sizes[:, None, None] * at.covs) @ precisions
        )
        excess *= 1 - np.eye(width) / 2
        means = precisions @ moments.sums[:, :, None]
        return np.concatenate([ratios[:-1] - ratios[-1], means, excess[:, *upper]], axis=None)

    centre = np.concatenate([normal.weights[:-1], normal.means, normal.covs[:, *upper]], axis=None)
    size = 1e-4 * min(np.linalg.eigvalsh(normal.covs).min(), normal.weights.min())
    cov = np.full((len(centre), len(centre)), np.nan)
    if not singular(normal.covs):
        nudges = size * np.eye(len(centre))
        slopes = np.array([score(centre - nudge) - score(centre + nudge) for nudge in nudges])
        information = (slopes + slopes.T) / (4 * size)
        cov = np.linalg.inv(information) if positive_definite(information) else cov
    weights, means, covs = unpack(np.sqrt(cov.diagonal()))
    weights[-1] = np.sqrt(cov[: count - 1, : count - 1].sum())
    return weights, means, covs
