"""Posterior draws for normal models."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.models.normal.conditional import invert
from mipy.models.normal.likelihood import FLOOR, floored


def draw_normal(values: Floats, ridge: float, rng: Generator) -> tuple[Floats, Floats]:
    """Draw Σ from inverse Wishart(n − 1 + ridge, S + ridge I), then μ from N(x̄, Σ / n).

    S holds the centred sums of products of the complete table ``values``.
    """
    rows, width = values.shape
    mean = np.ones(rows) @ values / rows
    centred = values - mean
    scatter = floored(centred.T @ centred + ridge * np.eye(width), rows * FLOOR)
    # Bartlett's decomposition: A A′ is a standard Wishart draw.
    bartlett = np.tri(width, k=-1) * rng.standard_normal((width, width))
    bartlett.flat[:: width + 1] = np.sqrt(rng.chisquare(rows - 1 + ridge - np.arange(width)))
    root = np.linalg.solve(bartlett, np.linalg.cholesky(scatter).T).T
    return mean + root @ rng.standard_normal(width) / np.sqrt(rows), root @ root.T


def draw_coefficients(
    targets: Floats, seen: Floats, design: Floats, noise: float, prior: Floats, rng: Generator
) -> Floats:
    """Draw the regression of each row of ``targets`` on ``design``, over the cells in ``seen``.

    ``targets`` is 0 where ``seen`` is, and ``prior`` holds the coefficients' prior precisions.
    The result is rows × coefficients.
    """
    size = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    precisions = (products.T @ seen.T / noise).reshape(size, size, -1) + np.diag(prior)[..., None]
    # Perturbing the data and the prior by their own noise turns the posterior mean into a draw.
    shaken = targets + np.sqrt(noise) * seen * rng.standard_normal(seen.shape)
    pulls = shaken @ design / noise + np.sqrt(prior) * rng.standard_normal((len(seen), size))
    return np.einsum("ijr,rj->ri", invert(precisions[None])[0][0], pulls)
