"""The projected normal's likelihood, through the unseen length of each direction.

A unit vector u in d dimensions is the direction of r·u ~ N(μ, I). Given u, the length r has density
∝ r^(d−1) exp(rt − r²/2) with t = u′μ, and the integral of that is all that the likelihood needs
(Presnell, Morrison and Littell 1998).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import erfcx, log_ndtr

from mipy._types import Floats


def length_moments(along: Floats, dimensions: int = 2) -> tuple[Floats, Floats, Floats]:
    """The log of the integral at t = ``along``, and the mean and the variance of r.

    With Iₖ the integral of r^k exp(rt − r²/2), the ratios Rₖ = Iₖ/Iₖ₋₁ obey Rₖ₊₁ = t + k/Rₖ.
    """
    near = np.maximum(along, -6)
    ratios = [near + math.sqrt(2 / math.pi) / erfcx(-near / math.sqrt(2))]
    for order in range(1, dimensions + 1):
        ratios.append(near + order / ratios[-1])
    far = along < -6
    if far.any():
        # There the recurrence cancels, and is stable when run downwards.
        ratio = np.zeros(far.sum())
        for order in range(dimensions + 30, 0, -1):
            ratio = order / (ratio - along[far])
            if order <= len(ratios):
                ratios[order - 1][far] = ratio
    log_integral = math.log(math.tau) / 2 + along**2 / 2 + log_ndtr(along)
    for ratio in ratios[: dimensions - 1]:
        log_integral += np.log(ratio)
    mean = ratios[dimensions - 1]
    return log_integral, mean, np.clip(mean * (ratios[dimensions] - mean), 0, 1)


def log_posterior(
    matrix: Floats, units: Floats, precision: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """The concave log-likelihood of μ = B′x, less a constant, and a function for its derivatives.

    ``point`` holds B column by column. ``precision`` is X′X, plus any prior precision. The
    derivatives are the gradient and the negative Hessian.
    """
    dimensions = units.shape[1]
    coefficients = point.reshape(dimensions, -1).T
    along = np.einsum("ij,ij->i", matrix @ coefficients, units)
    log_integral, mean, variance = length_moments(along, dimensions)
    pulled = precision @ coefficients

    def derivatives() -> tuple[Floats, Floats]:
        gradient = matrix.T @ (mean[:, None] * units) - pulled
        weighted = (units * np.sqrt(variance)[:, None])[:, :, None] * matrix[:, None, :]
        flat = weighted.reshape(len(matrix), -1)
        return gradient.T.ravel(), np.kron(np.eye(dimensions), precision) - flat.T @ flat

    return float(log_integral.sum() - (coefficients * pulled).sum() / 2), derivatives


def first_lengths(along: Floats, dimensions: int, rng: Generator) -> Floats:
    """Lengths with about the right mean and variance, from which to start sampling."""
    _, mean, variance = length_moments(along, dimensions)
    return np.abs(mean + np.sqrt(variance) * rng.standard_normal(len(along)))


def step_lengths(lengths: Floats, along: Floats, dimensions: int, rng: Generator) -> Floats:
    """One slice-sampling step for every length (Hernandez-Stumpfhauser and others 2017)."""
    half = np.sqrt((lengths - along) ** 2 + 2 * rng.standard_exponential(len(along)))
    low, high = np.maximum(along - half, 0) ** dimensions, (along + half) ** dimensions
    return (low + rng.random(len(along)) * (high - low)) ** (1 / dimensions)
