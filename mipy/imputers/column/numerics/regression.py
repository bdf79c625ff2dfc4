"""Bayesian linear regression from a matrix of cross-products."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.table import Log

#: A predictor is aliased if the earlier ones leave less than this share of its sum of squares.
_ALIASED = 1e-10
#: With fewer residual degrees of freedom than this, the coefficients are given a ridge prior.
_LEAST_DF = 5
#: Up to this size a general solver is about as quick as a triangular one.
_SMALL = 24


@dataclass(eq=False)
class Regression:
    """The estimated coefficients, and one posterior draw of them and of the residual deviation.

    ``regularised`` says that a ridge prior was used.
    """

    estimate: Floats
    coefficients: Floats
    sd: float
    regularised: bool = False


def draw_regression(
    products: Floats, rng: Generator, log: Log, name: Hashable, count: int | None = None
) -> Regression:
    """Regress the last column on the others, given Z′Z with the constant first in Z.

    Under the flat prior, σ² is the residual sum of squares over a χ² draw, and the coefficients
    are normal about the least-squares estimate with covariance σ²(X′X)⁻¹ (Rubin 1987, p. 167).
    ``count`` is the number of rows, if they are weighted so that Z′Z does not tell it.
    """
    count, width = count or round(products.item(0)), len(products) - 1
    if width > 1 and count - width < _LEAST_DF:
        log.repair("ridge", "too few observed rows for its predictors; used a ridge prior", name)
        return _draw_ridge(products, count, rng)
    # The last row of the whole matrix's Cholesky factor is the projected outcome, and then the
    # root of the residual sum of squares.
    factor, kept = _sound_factor(products), None
    if factor is not None:
        projected, residual = factor[-1, :-1], factor.item(-1) ** 2
        factor = factor[:-1, :-1]
    else:
        kept, factor = independent_columns(products[:-1, :-1], log, name)
        projected = _solve(factor, products[-1, kept], False)
        residual = max(products.item(-1) - float(projected.dot(projected)), 0.0)
    df = max(count - len(projected), 1)
    sd = math.sqrt(residual / rng.chisquare(df))
    both = np.array([projected, projected + rng.normal(0, sd, len(projected))])
    solved = _solve(factor, both.T, True).T
    if kept is not None:
        solved, narrow = np.zeros((2, width)), solved
        solved[:, kept] = narrow
    return Regression(solved[0], solved[1], sd)


def _sound_factor(products: Floats) -> Floats | None:
    """The Cholesky factor, if no column comes near to being determined by the earlier ones."""
    try:
        factor = np.linalg.cholesky(products)
    except np.linalg.LinAlgError:
        return None
    # Lists are quicker than arrays at this size, and this runs at every visit.
    least, most = min(factor.diagonal().tolist()), max(products.diagonal().tolist())
    return factor if least**2 > _ALIASED * most else None


def _solve(factor: Floats, sides: Floats, transposed: bool) -> Floats:
    """Solve with a lower triangular matrix. A small first job is spared the import of scipy."""
    if len(factor) <= _SMALL:
        return np.linalg.solve(factor.T if transposed else factor, sides)
    from scipy.linalg.lapack import dtrtrs

    return dtrtrs(factor, sides, 1, int(transposed))[0]


def independent_columns(products: Floats, log: Log, name: Hashable) -> tuple[Ints, Floats]:
    """The predictors that add to the earlier ones, and the Cholesky factor of their X′X."""
    width = len(products)
    if (factor := _sound_factor(products)) is not None:
        return np.arange(width), factor
    # Predictors are on a scale near 1, so the row count is the yardstick for one that is flat.
    floor = _ALIASED * np.maximum(products.diagonal(), products[0, 0])
    factor, chosen = np.zeros((width, width)), []
    for place in range(width):
        remainder = products[place:, place] - factor[place:, :place] @ factor[place, :place]
        if remainder[0] > floor[place]:
            factor[place:, place] = remainder / np.sqrt(remainder[0])
            chosen.append(place)
    if len(chosen) < width:
        log.repair("collinear", "dropped predictors that others determine where it is seen", name)
    kept = np.array(chosen)
    return kept, factor[np.ix_(kept, kept)]


def _draw_ridge(products: Floats, count: int, rng: Generator) -> Regression:
    """Slopes are N(0, σ²/λ) a priori, and λ is drawn too, under a flat prior on the implied R²."""
    weight, slopes = products[0, 0], len(products) - 2
    means = products[0, 1:] / weight
    centred = products[1:, 1:] - weight * np.outer(means, means)
    eigenvalues, vectors = np.linalg.eigh(centred[:-1, :-1])
    eigenvalues = np.maximum(eigenvalues, 0)
    rotated = vectors.T @ centred[:-1, -1]
    explained = np.linspace(0.01, 0.99, 50)
    penalties = slopes * (1 - explained) / explained
    precisions = eigenvalues + penalties[:, None]
    residuals = np.maximum(centred[-1, -1] - (rotated**2 / precisions).sum(axis=1), 1e-12)
    evidence = -np.log(precisions / penalties[:, None]).sum(axis=1) - (count - 1) * np.log(
        residuals
    )
    pick = np.argmax(evidence / 2 + rng.gumbel(size=len(evidence)))
    sd = float(np.sqrt(residuals[pick] / rng.chisquare(max(count - 1, 1))))
    estimate = vectors @ (rotated / precisions[pick])
    # The symmetric square root does not depend on how the eigenvectors happen to be signed.
    noise = vectors @ (vectors.T @ rng.standard_normal(slopes) / np.sqrt(precisions[pick]))
    drawn = estimate + sd * noise
    level = means[-1] + sd * rng.standard_normal() / np.sqrt(weight)
    return Regression(
        np.r_[means[-1] - means[:-1] @ estimate, estimate],
        np.r_[level - means[:-1] @ drawn, drawn],
        sd,
        regularised=True,
    )
