"""Draws for ``famd``: alternate a covariance that leans on its components, and drawing the holes.

The completed table always holds real levels and noisy numbers. Filling it with fitted values, as
the single imputation does, would overstate the relations and understate the noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh

from mipy._types import Bools, Floats
from mipy.imputers.joint.discriminant import Discriminant, log_odds
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.holes import Fit, Holes, State
from mipy.imputers.joint.model import bootstrap_weights
from mipy.imputers.protocols import Draw
from mipy.models.normal.likelihood import FLOOR, floored
from mipy.parallel import stop_if_cancelled
from mipy.table import Log, Table

#: Calibrations change little and cost most, so they are redone this seldom, and at the end.
_CALIBRATE_EVERY = 5


@dataclass(frozen=True, eq=False)
class Sampler:
    """A table that is ready for its bootstraps, which go on from the end of one shared chain.

    Attributes
    ----------
    within
        Coordinates × coordinates: True for two of one column.
    tops
        Each coordinate's largest observed value.
    """

    holes: Holes
    discriminants: dict[int, Discriminant]
    within: Bools
    tops: Floats
    rank: int
    shrinkage: float
    iterations: int
    start: Fit | None = None

    @classmethod
    def of(
        cls, table: Table, rank: int, shrinkage: float, iterations: int, rng: Generator, log: Log
    ) -> "Sampler":
        """Run the shared chain."""
        columns = [
            replace(c, kind="categorical") if c.kind == "ordinal" else c for c in table.columns
        ]
        encoding = Encoding.of(replace(table, columns=tuple(columns)), rng, log, keep_plain=True)
        tops = np.nanmax(encoding.coordinates(table), axis=0)
        owners, discriminants = np.arange(len(tops)), {}
        for place, part in enumerate(encoding.parts):
            owners[part.span] = part.span.start
            if part.support is not None:
                discriminants[place] = Discriminant.of(part, table.values[:, place])
        holes, within = Holes(table, encoding, tops), owners[:, None] == owners
        sampler = cls(holes, discriminants, within, tops, rank, shrinkage, iterations)
        state, weights = holes.start(table, rng), np.ones(len(table))
        return replace(sampler, start=sampler._run(state, weights, {}, 2 * iterations, rng, log))

    def fit(self, table: Table, rng: Generator, log: Log) -> "Model":
        """Go on with reweighted rows."""
        assert self.start is not None
        state, calibrations = self.start.state.copy(), dict(self.start.calibrations)
        weights = bootstrap_weights(len(table), rng)
        return Model(self, self._run(state, weights, calibrations, self.iterations, rng, log), True)

    def estimate(self) -> "Model":
        """The shared chain's last fit, for every imputation."""
        assert self.start is not None
        return Model(self, self.start, False)

    def calibrate(self, fit: Fit, holes: Holes) -> None:
        """Bring the fit's calibrations up to date, for the columns that have these holes."""
        for place in holes.rows:
            if (discriminant := self.discriminants.get(place)) is not None:
                scores = discriminant.scores(fit.state.coordinates, fit.mean, fit.precision)
                start = fit.calibrations.get(place)
                fit.calibrations[place] = discriminant.calibrate(scores, fit.weights, start)

    def sweep(self, holes: Holes, state: State, fit: Fit, rng: Generator, log: Log) -> None:
        """Redraw every hole once."""
        for place, rows in holes.rows.items():
            if (discriminant := self.discriminants.get(place)) is not None:
                scores = discriminant.scores(state.coordinates[:, rows], fit.mean, fit.precision)
                logs = log_odds(scores, fit.calibrations[place])
                holes.draw_among(state, fit, place, logs, rng, log)
        holes.draw_numbers(state, fit, rng)

    def _run(
        self,
        state: State,
        weights: Floats,
        calibrations: dict[int, Floats],
        iterations: int,
        rng: Generator,
        log: Log,
    ) -> Fit:
        for iteration in range(iterations):
            stop_if_cancelled()
            fit = Fit(state, weights, *self._moments(state.coordinates, weights), calibrations)
            if iteration % _CALIBRATE_EVERY == 0 or iteration == iterations - 1:
                self.calibrate(fit, self.holes)
            self.sweep(self.holes, state, fit, rng, log)
        return fit

    def _moments(self, coordinates: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and precision, with the covariance between columns moved to the components'.

        FAMD's eigenvalues λ are those of the covariance relative to its blocks within columns.
        """
        width, rows = coordinates.shape
        mean, rooted = coordinates @ weights / rows, coordinates * np.sqrt(weights / rows)
        cov = rooted @ rooted.T - np.outer(mean, mean) + FLOOR * np.eye(width)
        blocks, common = cov * self.within, np.zeros_like(cov)
        if self.rank:
            roots, axes = eigh(cov, blocks, subset_by_index=(width - self.rank, width - 1))
            noise = (width - roots.sum()) / (min(width, rows - 1) - self.rank)
            loadings = blocks @ axes * np.sqrt(np.maximum(roots - noise, 0))
            common = loadings @ loadings.T
        cov += self.shrinkage * (common - cov) * ~self.within
        return mean, np.linalg.inv(floored(cov))


@dataclass(frozen=True, eq=False)
class Model:
    """One fit. If it is an imputation's ``own``, its state is that imputation."""

    sampler: Sampler
    fitted: Fit
    own: bool

    def fit(self, table: Table, rng: Generator, log: Log) -> "Model":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """The chain's last state, or for other rows a chain with the fit held fixed."""
        sampler, fit = self.sampler, self.fitted
        if self.own and table is sampler.holes.table:
            return Draw(fit.state.values)
        holes = Holes(table, sampler.holes.encoding, sampler.tops)
        state = holes.start(sampler.holes.table, rng)
        fit = replace(fit, calibrations=dict(fit.calibrations))
        sampler.calibrate(fit, holes)
        for _ in range(2 * sampler.iterations):
            sampler.sweep(holes, state, fit, rng, log)
        return Draw(state.values)
