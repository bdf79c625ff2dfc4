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

    def _run(
        self,
        state: State,
        weights: Floats,
        calibrations: dict[int, Floats],
        iterations: int,
        rng: Generator,
        log: Log,
    ) -> Fit:
        for _ in range(iterations):
            stop_if_cancelled()
            fit = Fit(state, weights, *self._moments(state.coordinates, weights), calibrations)
            for place, rows in self.holes.rows.items():
                if (discriminant := self.discriminants.get(place)) is not None:
                    scores = discriminant.scores(state.coordinates, fit.mean, fit.precision)
                    own = discriminant.calibrate(scores, weights, calibrations.get(place))
                    calibrations[place], logs = own, log_odds(scores.take(rows, axis=1), own)
                    self.holes.draw_among(state, fit, place, logs, rng, log)
            self.holes.draw_numbers(state, fit, rng)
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
        state, drawn = holes.start(sampler.holes.table, rng), {}
        for place in (place for place in holes.rows if place in sampler.discriminants):
            discriminant = sampler.discriminants[place]
            scores = discriminant.scores(fit.state.coordinates, fit.mean, fit.precision)
            start = fit.calibrations.get(place)
            drawn[place] = discriminant, discriminant.calibrate(scores, fit.weights, start)
        for _ in range(2 * sampler.iterations):
            holes.draw_numbers(state, fit, rng)
            for place, (discriminant, calibration) in drawn.items():
                rows = state.coordinates.take(holes.rows[place], axis=1)
                logs = log_odds(discriminant.scores(rows, fit.mean, fit.precision), calibration)
                holes.draw_among(state, fit, place, logs, rng, log)
        return Draw(state.values)
