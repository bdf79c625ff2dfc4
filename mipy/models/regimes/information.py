"""Estimates with standard errors from the observed information.

The score of the observed cells is the expected score of the complete data (Fisher's identity), so
one E-step gives it. The information is minus its derivative, taken by central differences. It is
the matrix that Louis's formula gives, and serves hidden Markov states as well as classes.
"""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.errors import FitWarning, warn
from mipy.models.em import Parameters
from mipy.models.regimes.emission.emissions import FEWEST_VALUES
from mipy.models.regimes.emission.laws import Categorical, VonMises, share_steps, shares
from mipy.models.regimes.problem import Problem
from mipy.models.regimes.transition.switching import Markov


def estimates(problem: Problem, parameters: Parameters) -> pd.DataFrame:
    """Each ``estimate`` and its ``std_error``, by component, column and parameter."""
    roots, theta = parameters
    _, weights, counts = problem.expect(parameters)
    root_steps, steps = share_steps(roots, counts[: len(roots)].sum(axis=1)), np.zeros_like(theta)
    layout = problem.emissions.layout
    for factor, sizes in zip(layout.factors, problem.emissions.sizes(weights), strict=True):
        own = factor.law.steps(theta[:, factor.span], sizes)
        steps[:, factor.span] = own * (sizes > FEWEST_VALUES)[:, None]

    def unpack(point: Floats) -> Parameters:
        return point[: roots.size].reshape(roots.shape), point[roots.size :].reshape(theta.shape)

    def score(point: Floats) -> Floats:
        at = unpack(point)
        _, weights, counts = problem.expect(at)
        slopes = problem.switching.slopes(at[0], counts)
        slopes = slopes - shares(at[0]) * slopes.sum(axis=1, keepdims=True)
        by_root = np.divide(2 * slopes, at[0], out=np.zeros(roots.shape), where=root_steps > 0)
        return np.r_[by_root.ravel(), problem.emissions.score(at[1], weights, steps).ravel()]

    point, moves = np.r_[roots.ravel(), theta.ravel()], np.r_[root_steps.ravel(), steps.ravel()]
    free = np.flatnonzero(moves)
    keys, values = _reported(problem, parameters)
    hessian, jacobian = np.empty((len(free), len(free))), np.empty((len(free), values.size))
    for row, place in enumerate(free):
        move = moves * (np.arange(len(point)) == place)
        hessian[row] = (score(point + move) - score(point - move))[free] / (2 * moves[place])
        up, down = (_reported(problem, unpack(point + sign * move))[1] for sign in (1, -1))
        jacobian[row] = (up - down).ravel() / (2 * moves[place])
    errors = _errors(-(hessian + hessian.T) / 2, jacobian).reshape(values.shape)
    errors[_held(problem, parameters, root_steps, steps) | (errors == 0)] = np.nan
    for factor in layout.factors:
        if isinstance(factor.law, VonMises):
            column = layout.columns[factor.place]
            mean = keys.index((column.name, "mean"))
            values[:, mean] = column.in_own_unit(values[:, mean])
            errors[:, mean] *= column.period / math.tau
    index = pd.MultiIndex.from_tuples(
        [(k, *key) for k in range(len(theta)) for key in keys],
        names=["component", "column", "parameter"],
    )
    return pd.DataFrame({"estimate": values.ravel(), "std_error": errors.ravel()}, index)


def _reported(
    problem: Problem, parameters: Parameters
) -> tuple[list[tuple[Hashable, str]], Floats]:
    """The (column, parameter) names, and classes × their values."""
    (roots, theta), layout = parameters, problem.emissions.layout
    keys: list[tuple[Hashable, str]] = [("", "weight")]
    parts = [problem.switching.long_run(roots)[:, None]]
    if isinstance(problem.switching, Markov):
        keys += [("", f"to {state}") for state in range(len(roots))]
        parts.append(shares(roots))
    for factor in layout.factors:
        shown = slice(1 if factor.part == "zero" else None)
        keys += [(layout.columns[factor.place].name, name) for name in factor.law.parameters[shown]]
        parts.append(factor.law.report(theta[:, factor.span])[:, shown])
    return keys, np.hstack(parts)


def _held(problem: Problem, parameters: Parameters, root_steps: Floats, steps: Floats) -> Bools:
    """Which reported probabilities lie on the boundary, where they have no standard error."""

    def vanished(roots: Floats, steps: Floats) -> Bools:
        return (steps == 0) & (np.abs(roots) < np.abs(roots).max(axis=1, keepdims=True))

    roots, theta = parameters
    parts = [np.zeros((len(theta), 1), bool)]
    if isinstance(problem.switching, Markov):
        parts.append(vanished(roots, root_steps))
    for factor in problem.emissions.layout.factors:
        own = vanished(theta[:, factor.span], steps[:, factor.span])
        own &= isinstance(factor.law, Categorical)
        parts.append(own[:, :1] if factor.part == "zero" else own)
    return np.hstack(parts)


def _errors(information: Floats, jacobian: Floats) -> Floats:
    """The delta method, on the information scaled to a unit diagonal."""
    scale = np.sqrt(np.abs(information.diagonal())) + 1e-300
    strengths, axes = np.linalg.eigh(information / scale / scale[:, None])
    if not (strengths > 1e-7).all():
        warn(
            "There are no standard errors, because the fit is not an interior maximum of the "
            "likelihood, or its classes cannot be told apart. Use fewer components.",
            FitWarning,
        )
        return np.full(jacobian.shape[1], np.nan)
    return np.sqrt((1 / strengths) @ (axes.T @ (jacobian / scale[:, None])) ** 2)
