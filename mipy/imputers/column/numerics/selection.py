"""The lasso, solved exactly by an active-set method, and the predictors that it selects."""

import math

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack
from scipy.special import ndtri

from mipy._types import Floats, Ints

#: This much ridge, per row, lets copies of a predictor be active together.
_RIDGE = 1e-8
#: At most this many predictors join the active set at once.
_BATCH = 8
#: The scaled lasso updates its noise level at most this many times.
_ROUNDS = 8
#: A predictor is left out once no more than this share of its variance is its own.
_ALIASED = 1e-8
#: The second lasso sees the residuals plus noise of this many times their standard deviation.
_SHAKE = 0.4


def lasso(predictors: Floats, values: Floats, penalty: float, start: Floats) -> Floats:
    """Minimise ½ |y − X′β|² + λ |β|₁, for ``predictors`` X (p × n), from the slopes ``start``.

    With the signs of the nonzero slopes fixed, the minimum solves a linear system. Each move goes
    towards it until a slope reaches zero and leaves. Once it is reached, the predictors whose
    product with the residuals exceeds λ join, and if there are none that is the solution.
    """
    active = np.flatnonzero(start)
    slopes, ridge = start[active], _RIDGE * len(values)
    signs = np.sign(slopes)
    for _ in range(20 * len(values)):
        chosen = predictors.take(active, axis=0)
        products, pulls = chosen.dot(chosen.T), chosen.dot(values) - penalty * signs
        products.flat[:: len(active) + 1] += ridge
        while len(active):
            goal = lapack.dposv(products, pulls)[1]
            crossing = np.flatnonzero(goal * signs < 0)
            if not len(crossing):
                slopes = goal
                break
            reach = slopes[crossing] / (slopes[crossing] - goal[crossing])
            slopes = slopes + reach.min() * (goal - slopes)
            stay = np.ones(len(active), bool)
            stay[crossing[reach == reach.min()]] = False
            active, slopes, signs, pulls = active[stay], slopes[stay], signs[stay], pulls[stay]
            products = products[stay][:, stay]
        gradient = predictors.dot(values - slopes.dot(predictors.take(active, axis=0)))
        gradient[active] = 0
        sizes = np.abs(gradient)
        joining = np.flatnonzero(sizes > penalty * (1 + 1e-6))
        if not len(joining):
            break
        joining = joining[np.argsort(-sizes[joining], kind="stable")[:_BATCH]]
        active, slopes = np.append(active, joining), np.append(slopes, np.zeros(len(joining)))
        signs = np.append(signs, np.sign(gradient[joining]))
    solution = np.zeros(len(predictors))
    solution[active] = slopes
    return solution


def scaled_lasso(predictors: Floats, values: Floats, by_chance: float) -> Floats:
    """The lasso with λ = z |residuals|, for standardised predictors (p × n) and centred values.

    z is the normal score that ``by_chance`` of p unrelated predictors are expected to pass, so
    nothing need be cross-validated.
    """
    score = -float(ndtri(min(by_chance / len(predictors), 0.9) / 2))
    slopes: Floats = np.zeros(len(predictors))
    length = math.sqrt(values.dot(values))
    for _ in range(_ROUNDS):
        slopes = lasso(predictors, values, score * length, slopes)
        residuals = values - slopes.dot(predictors)
        before, length = length, math.sqrt(residuals.dot(residuals))
        if length >= 0.95 * before:
            break
    return slopes


def _selected(predictors: Floats, values: Floats, by_chance: float, most: int) -> Ints:
    """The places of the ``most`` largest slopes, among centred predictors on a scale near 1."""
    variances = np.einsum("pn,pn->p", predictors, predictors) / len(values)
    if not len(usable := np.flatnonzero(variances > _ALIASED)):
        return usable
    standard = predictors[usable] / np.sqrt(variances[usable, None])
    sizes = np.abs(scaled_lasso(standard, values, by_chance))
    return usable[np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), most)]]


def select(predictors: Floats, values: Floats, by_chance: float, most: int, rng: Generator) -> Ints:
    """Draw the places of at most ``most`` centred predictors (p × n) that bear on ``values``.

    A first lasso takes the clear ones. Its shrinkage hides others, above all those that matter
    only beside the first, so a second looks at what least squares on the first leaves. Noise is
    added for it, so that a doubtful predictor is taken in some draws and not in others.
    """
    centred = values - values.mean()
    first = _selected(predictors, centred, 1, most)
    basis = np.linalg.qr(predictors[first].T)[0]
    residuals = centred - basis.dot(centred.dot(basis))
    noise = rng.standard_normal(len(values))
    if residuals.dot(residuals) <= _ALIASED * centred.dot(centred):
        return first
    residuals += _SHAKE * residuals.std() * (noise - noise.mean() - basis.dot(noise.dot(basis)))
    left = predictors - predictors.dot(basis).dot(basis.T)
    return np.append(first, _selected(left, residuals, by_chance, most - len(first)))
