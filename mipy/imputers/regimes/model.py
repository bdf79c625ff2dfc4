"""One imputation: refit to a bootstrap, draw the classes, and draw the cells within them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.protocols import Draw
from mipy.models.em import Parameters, Run
from mipy.models.regimes.emission.margins import Margin
from mipy.models.regimes.problem import Problem
from mipy.models.regimes.transition.switching import normalise
from mipy.models.regimes.transition.timeline import Clock
from mipy.table import Log, Table


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fit to the whole table, which all imputations share."""

    problem: Problem
    run: Run
    clock: Clock | None
    draw: str
    max_iterations: int
    tolerance: float

    def fit(self, table: Table, rng: Generator, log: Log) -> "RegimeModel":
        """One imputation's parameters."""
        run = self.run
        if self.draw == "proper":
            switching = self.problem.switching.bootstrap(run.parameters[0], ~table.missing, rng)
            resampled = replace(self.problem, switching=switching)
            run = resampled.run(run.parameters, self.max_iterations, self.tolerance)
        if not run.converged:
            log.repair("convergence", "EM has not converged; raise max_iterations")
        return RegimeModel(self, run.parameters)


@dataclass(frozen=True, eq=False)
class RegimeModel:
    """One draw of the parameters."""

    fitted: Fitted
    parameters: Parameters

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Draw the missing cells of the fitted table, or of another with the same columns."""
        (roots, theta), problem = self.parameters, self.fitted.problem
        layout, learnt = problem.emissions.layout, problem.emissions.values
        if table.values is not learnt:
            problem = Problem.like(layout, table, self.fitted.clock)
        margins, values = Margin.all(layout, theta), table.values.copy(order="F")
        logs = problem.emissions.log_density(theta)
        gaps = [
            (place, rows, table.columns[place].limits(rows))
            for place, rows in enumerate(map(np.flatnonzero, table.missing.T))
            if len(rows)
        ]
        for place, rows, limits in gaps:
            logs[:, rows] += _evidence(margins[place], learnt[:, place], *limits)
        if self.fitted.draw == "mean":
            weights = normalise(problem.switching.log_posterior(roots, logs))[0]
            for place, rows, limits in gaps:
                values[rows, place] = margins[place].expectation(weights[:, rows]).clip(*limits)
            return Draw(values)
        classes = problem.switching.draw(roots, logs, rng)
        for place, rows, limits in gaps:
            values[rows, place] = margins[place].draw(classes[rows], *limits, rng)
        return Draw(values)


def _evidence(
    margin: Margin, observed: Floats, lower: float | Floats, upper: float | Floats
) -> float | Floats:
    """What a missing cell's bounds say about its class, as a log-likelihood.

    Bounds that hold all the observed values are the column's range, and say nothing. Narrower ones
    favour the classes that put the cell within them.
    """
    least, most = np.nanmin(observed), np.nanmax(observed)
    if np.all(lower <= least) and np.all(upper >= most):
        return 0.0
    lower, upper = np.broadcast_arrays(np.atleast_1d(lower), upper)
    inside = margin.mass(lower, upper)
    possible = margin.mass(np.minimum(lower, least), np.maximum(upper, most))
    return np.log(np.maximum(inside, 1e-300) / np.maximum(possible, 1e-12))
