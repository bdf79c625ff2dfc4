"""Checks of a fit: squared correlations, ranks in cross-validation, and the spread of counts."""

import itertools
import math
from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import chdtrc

from mipy import circular
from mipy._types import Floats
from mipy.errors import DataError
from mipy.models.em import Parameters
from mipy.models.regimes.emission.emissions import Emissions
from mipy.models.regimes.emission.laws import Poisson
from mipy.models.regimes.emission.margins import Margin
from mipy.models.regimes.problem import Problem
from mipy.models.regimes.transition.switching import Independent

#: What to tell the user of a column that ``overdispersed`` names.
TOO_WIDE = (
    "varies far more within a class than a Poisson count can; give it the family 'gamma' or "
    "'normal' with families="
)


def squared_correlations(margins: list[Margin], weights: Floats, values: Floats) -> pd.DataFrame:
    """For each pair of columns with an order or a direction, the observed and the implied."""
    usable = [place for place, margin in enumerate(margins) if margin.column.kind != "categorical"]
    moments = {place: margins[place].moments() for place in usable}
    records = []
    for pair in itertools.combinations(usable, 2):
        first, second = sorted(pair, key=lambda place: margins[place].column.kind == "circular")
        directions = sum(margins[place].column.kind == "circular" for place in pair)
        x, y = values[:, first], values[:, second]
        both = ~(np.isnan(x) | np.isnan(y))
        records.append(
            (
                *(margins[place].column.name for place in pair),
                ("Pearson", "Mardia", "Fisher-Lee")[directions],
                _observed(x[both], y[both], directions) ** 2,
                _implied(weights, moments[first], moments[second], directions),
                both.sum(),
            )
        )
    names = ["first", "second", "measure", "observed", "expected", "rows"]
    return pd.DataFrame(records, columns=names).set_index(names[:2])


def _observed(x: Floats, y: Floats, directions: int) -> float:
    if len(x) < 3 or not (np.ptp(x) and np.ptp(y)):
        return math.nan
    if directions == 0:
        return float(np.corrcoef(x, y)[0, 1])
    return (circular.mardia if directions == 1 else circular.fisher_lee)(x, y, math.tau)


def _implied(
    weights: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats], directions: int
) -> float:
    """Columns are independent within a class, so E[uv′] = Σ π E[u] E[v]′ over the classes."""
    cross = (first[0].T * weights) @ second[0]
    own, other = (np.tensordot(weights, part[1], 1) for part in (first, second))
    if directions == 2:
        return float(np.linalg.det(cross) ** 2 / (np.linalg.det(own) * np.linalg.det(other)))
    u, v = weights @ first[0], weights @ second[0]
    covariance = cross - np.outer(u, v)
    explained = covariance @ np.linalg.solve(other - np.outer(v, v), covariance.T)
    return float((explained / (own - u**2)).item())


def rank_check(
    problem: Problem, parameters: Parameters, folds: int, draws: int, rng: Generator
) -> pd.DataFrame:
    """Hide each fold of the observed cells, refit, and rank each hidden value among its draws."""
    layout, values = problem.emissions.layout, problem.emissions.values
    dealt = np.full(values.shape, -1)
    for place, seen in enumerate(~np.isnan(values.T)):
        dealt[seen, place] = rng.permutation(seen.sum()) % folds
    places = [place for place, column in enumerate(layout.columns) if column.kind != "categorical"]
    counts = np.zeros((values.shape[1], draws + 1))
    for fold in range(folds):
        emissions = Emissions(layout, np.where(dealt == fold, np.nan, values))
        for factor in layout.factors:
            if not factor.values(emissions.values[:, factor.place])[0].any():
                raise DataError(
                    f"{layout.columns[factor.place].name!r} has too few values, or too few above "
                    "zero, to refit without a fold. Leave it out of the model for this check."
                )
        switching = problem.switching
        if isinstance(switching, Independent):
            switching = Independent(emissions.informative.astype(float))
        roots, theta = Problem(emissions, switching).run(parameters, 500, 1e-4).parameters
        logs, margins = emissions.log_density(theta), Margin.all(layout, theta)
        classes = np.array([switching.draw(roots, logs, rng) for _ in range(draws)])
        for place in places:
            hidden = dealt[:, place] == fold
            drawn = margins[place].draw(classes[:, hidden].ravel(), -np.inf, np.inf, rng)
            together = np.vstack([values[hidden, place], drawn.reshape(draws, -1)])
            if layout.columns[place].kind == "circular":
                centre = np.angle(np.nansum(np.exp(1j * values[:, place])))
                together = circular.difference(together, centre, math.tau)
            elif layout.columns[place].integer:
                together = np.rint(together)
            below, tied = (together[1:] < together[0]).sum(0), (together[1:] == together[0]).sum(0)
            counts[place] += np.bincount(below + rng.integers(tied + 1), minlength=draws + 1)
    counts = counts[places]
    even = counts.mean(axis=1, keepdims=True)
    names = pd.Index([layout.columns[place].name for place in places], name="column")
    table = pd.DataFrame(counts / counts.sum(axis=1, keepdims=True), names, range(1, draws + 2))
    table["cells"] = counts.sum(axis=1).astype(int)
    table["p_value"] = chdtrc(draws, ((counts - even) ** 2 / even).sum(axis=1))
    return table


def overdispersed(problem: Problem, parameters: Parameters) -> list[Hashable]:
    """The Poisson columns whose variance within classes is over three times their mean."""
    layout, found = problem.emissions.layout, []
    for factor in layout.factors:
        if isinstance(factor.law, Poisson):
            seen, counts = factor.values(problem.emissions.values[:, factor.place])
            rates = factor.law.report(parameters[1][:, factor.span])
            weights = problem.expect(parameters)[1][:, seen]
            if (weights * (counts - rates) ** 2).sum() > 3 * counts.sum():
                found.append(layout.columns[factor.place].name)
    return found
