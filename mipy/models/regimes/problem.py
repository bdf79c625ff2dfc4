"""EM for latent classes and hidden Markov states. Parameters are the pair (roots, theta)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtri

from mipy._types import Floats
from mipy.models import em
from mipy.models.coordinates import expand
from mipy.models.em import Parameters, Run
from mipy.models.regimes.emission.emissions import Emissions, Layout
from mipy.models.regimes.transition.switching import Independent, Markov, Switching
from mipy.models.regimes.transition.timeline import Clock
from mipy.parallel import stop_if_cancelled
from mipy.table import Table

#: k-means sees at most this many rows.
_START_ROWS = 1500
#: Sizes are compared at no finer a tolerance than this, and only the winner is taken further.
_SEARCH_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Problem:
    """Some rows, and a model of them without its parameters."""

    emissions: Emissions
    switching: Switching

    @classmethod
    def of(cls, table: Table, families: Mapping[Any, Any] | None, clock: Clock | None) -> "Problem":
        """The latent-class model of a table or, given a clock, its hidden Markov model."""
        return cls.like(Layout.of(table, families), table, clock)

    @classmethod
    def like(cls, layout: Layout, table: Table, clock: Clock | None) -> "Problem":
        """A table under laws that were chosen before."""
        emissions = Emissions(layout, table.values)
        if clock is None:
            return cls(emissions, Independent(emissions.informative.astype(float)))
        return cls(emissions, Markov(clock.lay(table)))

    @property
    def rows(self) -> int:
        """The number of rows with an observed cell."""
        return int(self.emissions.informative.sum())

    def free(self, parameters: Parameters) -> int:
        """The number of free parameters."""
        roots, theta = parameters
        return roots.size - len(roots) + len(theta) * self.emissions.layout.free

    def expect(self, parameters: Parameters) -> tuple[float, Floats, Floats]:
        """The E-step: the log-likelihood, classes × rows of weights, and the switching's counts."""
        return self.switching.expect(parameters[0], self.emissions.log_density(parameters[1]))

    def log_posterior(self, parameters: Parameters) -> Floats:
        """Classes × rows, up to a constant for each row."""
        logs = self.emissions.log_density(parameters[1])
        return self.switching.log_posterior(parameters[0], logs)

    def step(self, parameters: Parameters, guard: bool) -> tuple[float, Parameters]:
        """The log-likelihood, short of ``emissions.constant``, and the EM update."""
        stop_if_cancelled()
        loglike, weights, counts = self.expect(parameters)
        if guard and not (weights @ self.emissions.informative).min() > 0.5:
            raise em.Degenerate("A class has emptied.")
        roots, theta = parameters
        return loglike, (
            self.switching.update(roots, counts),
            self.emissions.update(weights, theta),
        )

    def run(
        self, start: Parameters, max_iterations: int, tolerance: float, guard: bool = False
    ) -> Run:
        """Iterate until the log-likelihood moves by less than ``tolerance`` for each parameter."""
        tolerance *= self.free(start)
        trace: Floats = np.empty(0)
        while True:
            run = em.run_em(
                partial(self.step, guard=guard),
                start,
                max_iterations=max_iterations - len(trace),
                tolerance=tolerance,
                # A user's parameters have limits that a leap cannot know.
                admit=None if self.emissions.supplied else self._admit,
            )
            # The guards of a thin class can lower the likelihood, which is no sign of convergence.
            if not run.converged or run.trace[-2] - run.trace[-1] < tolerance:
                return replace(run, trace=np.r_[trace, run.trace])
            start, trace = run.parameters, np.r_[trace, run.trace[:-1]]

    def search(
        self,
        counts: Sequence[int] | None,
        starts: int,
        max_iterations: int,
        tolerance: float,
        rng: Generator,
    ) -> tuple[Run, pd.DataFrame]:
        """BIC's choice, with its classes by falling weight, and the table of the sizes tried."""
        rough = partial(self.run, tolerance=max(10 * tolerance, _SEARCH_TOLERANCE), guard=True)
        smaller: dict[int, Parameters] = {}

        def fit(count: int) -> tuple[Run, float, int] | None:
            if count > self.rows:
                return None
            beginnings = self._starts(count, starts, smaller.get(count - 1), rng)
            run = em.best_of_starts(rough, beginnings, max_iterations)
            if run is None:
                return None
            smaller[count] = run.parameters
            return run, run.objective + self.emissions.constant, self.free(run.parameters)

        chosen, table = em.choose_by_bic(fit, counts, self.rows)
        final = chosen
        if chosen.converged:
            final = self.run(chosen.parameters, max_iterations, tolerance)
            final = replace(final, trace=np.r_[chosen.trace[:-1], final.trace])
        roots, theta = final.parameters
        gain = final.objective - chosen.objective
        table.loc[len(theta), ["loglike", "bic"]] += [gain, -2 * gain]
        table.loc[len(theta), "converged"] = final.converged
        order = np.argsort(-self.switching.long_run(roots), kind="stable")
        parameters = (self.switching.reorder(roots, order), theta[order])
        return Run(parameters, final.trace + self.emissions.constant, final.converged), table

    def _admit(self, parameters: Parameters) -> Parameters:
        return parameters[0], self.emissions.admit(parameters[1])

    def _starts(
        self, count: int, starts: int, smaller: Parameters | None, rng: Generator
    ) -> Iterator[Parameters]:
        """k-means partitions and, for half the starts, a smaller fit with one class split."""
        informative = np.flatnonzero(self.emissions.informative)
        splits = 0 if smaller is None else min(starts // 2, count - 1)
        for _ in range(1 if count == 1 else starts - splits):
            rows = rng.permutation(informative)[:_START_ROWS]
            weights = np.zeros((count, len(self._points)))
            weights[em.kmeans_labels(self._points[rows], count, rng, sweeps=4), rows] = 1
            yield self._from_weights(weights)
        if smaller is None or not splits:
            return
        posterior = self.expect(smaller)[1]
        for parent in np.argsort(-posterior.sum(axis=1), kind="stable")[:splits]:
            # The cut is across the direction in which the class's columns vary most together.
            own = posterior[parent]
            centre = own @ np.nan_to_num(self._points) / (own @ ~np.isnan(self._points) + 1e-9)
            offsets = np.nan_to_num(self._points - centre)
            scatter = (offsets.T * own) @ offsets
            scale = np.sqrt(scatter.diagonal()) + 1e-9
            axis = np.linalg.eigh(scatter / np.outer(scale, scale))[1][:, -1] / scale
            weights = np.vstack([posterior, own * (offsets @ axis > 0)])
            weights[parent] -= weights[-1]
            yield self._from_weights(weights)

    def _from_weights(self, weights: Floats) -> Parameters:
        sizes = weights.sum(axis=1) + 1
        theta = self.emissions.update(weights, self.emissions.layout.blank(len(weights)))
        return self.switching.start(sizes / sizes.sum()), theta

    @cached_property
    def _points(self) -> Floats:
        """The rows for k-means, with numbers as normal scores so that no outlier takes a class."""
        parts = []
        for column, values in zip(
            self.emissions.layout.columns, self.emissions.values.T, strict=True
        ):
            if column.kind in ("circular", "categorical"):
                part = expand(column, values)
            else:
                ranks = pd.Series(values).rank().to_numpy()
                part = ndtri(ranks / (np.isfinite(ranks).sum() + 1))[:, None]
            part = part - np.nanmean(part, axis=0)
            parts.append(part / np.sqrt(np.nanmean(part**2, axis=0).sum()))
        return np.hstack(parts)
