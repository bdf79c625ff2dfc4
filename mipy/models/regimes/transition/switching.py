"""How rows come by their classes: independently, or along a Markov chain.

``roots`` are the square roots of the probabilities: one row of class weights, or the transition
matrix. ``logs`` is classes × rows, the log-density of each row's observed cells.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.regimes.emission.laws import shares
from mipy.models.regimes.transition import markov
from mipy.models.regimes.transition.timeline import Timeline
from mipy.sampling import categorical


def normalise(logs: Floats) -> tuple[Floats, Floats]:
    """Each column as probabilities, and the log of its total. ``logs`` is overwritten."""
    peaks = logs.max(axis=0)
    logs -= peaks
    # Subnormal numbers would slow every later product.
    odds = np.exp(np.maximum(logs, -200, out=logs), out=logs)
    totals = odds.sum(axis=0)
    odds *= 1 / totals
    return odds, np.log(totals) + peaks


@dataclass(frozen=True, eq=False)
class Independent:
    """Each row draws its own class. ``weights`` are the rows' own, and 0 for an empty row."""

    weights: Floats

    def start(self, weights: Floats) -> Floats:
        """Roots under which the classes have these long-run shares."""
        return np.sqrt(weights)[None]

    def long_run(self, roots: Floats) -> Floats:
        """The classes' shares of the rows."""
        return shares(roots[0])

    def reorder(self, roots: Floats, order: Ints) -> Floats:
        """The roots of the classes in another order."""
        return roots[:, order]

    def expect(self, roots: Floats, logs: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, each class's weight in each row, and the counts for ``update``."""
        posterior, loglikes = normalise(self.log_posterior(roots, logs))
        posterior *= self.weights
        return float(loglikes @ self.weights), posterior, posterior.sum(axis=1)[None]

    def update(self, roots: Floats, counts: Floats) -> Floats:
        """The M-step."""
        return np.sqrt(counts / counts.sum())

    def slopes(self, roots: Floats, counts: Floats) -> Floats:
        """The derivative of the expected log-likelihood by the log of each probability."""
        return counts

    def log_posterior(self, roots: Floats, logs: Floats) -> Floats:
        """The log of each row's class probabilities, up to a constant for each row."""
        return logs + np.log(shares(roots)).T

    def draw(self, roots: Floats, logs: Floats, rng: Generator) -> Ints:
        """Draw each row's class from its posterior."""
        return categorical(normalise(self.log_posterior(roots, logs))[0].T, rng)

    def bootstrap(self, roots: Floats, observed: Bools, rng: Generator) -> "Independent":
        """The same rows, with the weights of a Bayesian bootstrap."""
        weights = self.weights * rng.standard_exponential(len(self.weights))
        return Independent(weights * (self.weights.sum() / weights.sum()))


@dataclass(frozen=True, eq=False)
class Markov:
    """Classes follow a stationary chain. ``weights``, if any, go by step and are level in a chain.

    The methods are those of ``Independent``.
    """

    timeline: Timeline
    weights: Floats | None = None

    def start(self, weights: Floats) -> Floats:
        return np.sqrt(0.7 * np.eye(len(weights)) + 0.3 * weights)

    def long_run(self, roots: Floats) -> Floats:
        return markov.stationary(shares(roots))

    def reorder(self, roots: Floats, order: Ints) -> Floats:
        return roots[np.ix_(order, order)]

    def expect(self, roots: Floats, logs: Floats) -> tuple[float, Floats, Floats]:
        """The counts are the moves between states, above one row for the chains' first states."""
        smoothed = self._smooth(roots, self._by_step(logs))
        weights = np.ones(len(smoothed.loglikes)) if self.weights is None else self.weights
        posterior = smoothed.posterior * weights
        counts = np.vstack([smoothed.moves(weights), posterior @ self.timeline.starts])
        by_row = posterior if self._plain else posterior[:, self.timeline.slots]
        return float(smoothed.loglikes @ weights), by_row, counts

    def update(self, roots: Floats, counts: Floats) -> Floats:
        """A step uphill. The first states depend on the matrix too, so there is no closed form."""

        def expected(matrix: Floats) -> float:
            return float(np.vdot(counts, np.log(np.vstack([matrix, markov.stationary(matrix)]))))

        current, target = shares(roots), shares(np.sqrt(self.slopes(roots, counts)))
        level = expected(current)
        for _ in range(6):
            if expected(target) >= level:
                return np.sqrt(target)
            target = (target + current) / 2
        return np.sqrt(current)

    def slopes(self, roots: Floats, counts: Floats) -> Floats:
        # dπ = π dA (I − A + 1π)⁻¹. A constant added to `gains` changes nothing along A's rows.
        matrix, initial = shares(roots), self.long_run(roots)
        gains = np.linalg.solve(np.eye(len(matrix)) - matrix + initial, counts[-1] / initial)
        return counts[:-1] + matrix * np.outer(initial, gains - gains.min())

    def log_posterior(self, roots: Floats, logs: Floats) -> Floats:
        logs = self._by_step(logs)
        smoothed = self._smooth(roots, logs)
        return (logs + np.log(smoothed.predicted * smoothed.backward))[:, self.timeline.slots]

    def draw(self, roots: Floats, logs: Floats, rng: Generator) -> Ints:
        return self._smooth(roots, self._by_step(logs)).draw_path(rng)[self.timeline.slots]

    def most_likely(self, roots: Floats, logs: Floats) -> Ints:
        """Each row's state on Viterbi's path."""
        chain = (self.long_run(roots), shares(roots), self.timeline.starts)
        return markov.most_likely_path(self._by_step(logs), *chain)[self.timeline.slots]

    def bootstrap(self, roots: Floats, observed: Bools, rng: Generator) -> "Markov":
        """Cut the chains into blocks, and give each block the weight of a Bayesian bootstrap.

        A block is as long as four mean stays, or the root of the sparsest column's number of
        values if that is more, but the sparsest column keeps ten blocks.
        """
        slots, steps = self.timeline.slots, len(self.timeline.starts)
        fewest = observed.sum(axis=0).min()
        leaving = 1 - self.long_run(roots) @ shares(roots).diagonal()
        stay = 1 / leaving if leaving > 1e-9 else 1
        spacing = steps / len(slots)
        length = max(min(max(4 * stay, spacing * math.sqrt(fewest)), spacing * fewest / 10), 2)
        cuts = np.arange(steps) % (whole := round(float(length))) == rng.integers(whole)
        starts = self.timeline.starts | cuts
        weights = rng.standard_exponential(starts.sum())[starts.cumsum() - 1]
        return Markov(replace(self.timeline, starts=starts), weights / weights[slots].mean())

    @cached_property
    def _plain(self) -> bool:
        """Whether rows and steps are the same thing."""
        return np.array_equal(self.timeline.slots, np.arange(len(self.timeline.starts)))

    def _by_step(self, logs: Floats) -> Floats:
        if self._plain:
            return logs
        slots, steps = self.timeline.slots, len(self.timeline.starts)
        return np.array([np.bincount(slots, row, steps) for row in logs])

    def _smooth(self, roots: Floats, logs: Floats) -> markov.Smoothed:
        return markov.smooth(logs, self.long_run(roots), shares(roots), self.timeline.starts)


Switching: TypeAlias = Independent | Markov
