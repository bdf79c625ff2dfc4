"""Imputing a panel, whose units each have their own levels and trends."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.random import Generator

from mipy.errors import DataError
from mipy.imputers.joint.model import JointModel, bootstrap_weights, parameter_traces
from mipy.imputers.joint.placing import Placing
from mipy.imputers.joint.trend import Trend
from mipy.imputers.protocols import Draw
from mipy.models.normal.conditional import Block
from mipy.models.normal.likelihood import informative_blocks
from mipy.models.normal.panel import Panel, Units
from mipy.table import Log, Table

_LEAST_ITERATIONS, _MOST_ITERATIONS = 20, 200
#: A point estimate is the mean of this many chains' length of sweeps.
_AVERAGED = 10
#: The units must have this many rows in all beyond their coefficients.
_LEAST_SPARE = 5


@dataclass(frozen=True, eq=False)
class PanelSampler:
    """A panel that is ready for its chains, which go on from the end of a shared one, ``start``."""

    placing: Placing
    trend: Trend | None
    units: Units
    blocks: list[Block]
    ridge: float
    iterations: int
    rough: Panel
    start: Panel

    @classmethod
    def of(
        cls,
        placing: Placing,
        trend: Trend | None,
        ridge: float,
        iterations: int | None,
        name: Hashable,
        log: Log,
    ) -> "PanelSampler":
        """Run the shared chain; ``name`` is the cluster's."""
        units, values = _units(placing, trend, placing.table), placing.training.coordinates
        sizes = np.bincount(units.codes, np.isfinite(values).any(axis=1))
        if (spare := np.maximum(sizes - units.terms.shape[1], 0).sum()) < _LEAST_SPARE:
            remedy = "Name a coarser grouping, or leave cluster= out"
            if trend is not None:
                remedy = "Lower trend or knots, or pass common_trend=True"
            raise DataError(
                f"The units of {name!r} have {sizes.mean():.1f} rows on average, too few to tell "
                f"noise from their own {'levels' if trend is None else 'trends'}. {remedy}."
            )
        if spare + ridge <= (width := values.shape[1]) + 1:
            ridge = width
            log.repair("ridge", f"the units leave too few rows for the columns; used ridge={width}")
        if iterations is None:
            # A sweep forgets about as much of the one before as is observed.
            needed = math.log(0.01) / math.log(max(np.isnan(values).mean(axis=0).max(), 0.5))
            iterations = min(max(_LEAST_ITERATIONS, math.ceil(needed)), _MOST_ITERATIONS)
        rough, blocks = (
            Panel.rough(values, units),
            informative_blocks(values, placing.training.priors),
        )
        sampler = cls(placing, trend, units, blocks, ridge, iterations, rough, rough)
        # A stream of its own makes the point estimate the same for every seed.
        rng = np.random.default_rng(0)
        for refinement in range(1 + placing.refinements):
            if refinement:
                start = sampler.start
                placing = sampler.placing.refined(start.within, units.offsets(start.coefficients))
                blocks = informative_blocks(values, placing.training.priors)
                sampler = replace(sampler, placing=placing, blocks=blocks)
            *_, last = islice(sampler.chain(rng), iterations)
            sampler = replace(sampler, start=last)
        return sampler

    def chain(self, rng: Generator) -> Iterator[Panel]:
        """The parameters after each sweep, without end."""
        panel, values = self.start, self.placing.training.coordinates
        while True:
            panel = panel.swept(values, self.units, self.blocks, self.rough, self.ridge, rng)
            yield panel

    def fit(self, table: Table, rng: Generator, log: Log) -> "PanelModel":
        """Run one chain."""
        means, variances = [], []
        for panel in islice(self.chain(rng), self.iterations):
            means.append(panel.coefficients[:, 0].mean(axis=0))
            variances.append(panel.within.covs[0].diagonal())
        traces = parameter_traces(
            self.placing.encoding, table, np.array(means), np.array(variances)
        )
        weights = bootstrap_weights(len(table), rng)
        return PanelModel(self, panel, replace(self._joint(panel), weights=weights, traces=traces))

    def estimate(self, random: bool) -> "PanelModel":
        """The model with the covariances at their posterior means, and the trends given those."""
        count, panel = _AVERAGED * self.iterations, self.start
        within, centre, between = (
            np.zeros_like(each)
            for each in (panel.within.covs, panel.between.means, panel.between.covs)
        )
        for panel in islice(self.chain(np.random.default_rng(1)), count):
            within += panel.within.covs / count
            centre += panel.between.means / count
            between += panel.between.covs / count
        panel = replace(
            panel,
            within=replace(panel.within, covs=within),
            between=replace(panel.between, means=centre, covs=between),
        ).redrawn(self.units, self.blocks, None)
        return PanelModel(self, panel, replace(self._joint(panel), random=random))

    def _joint(self, panel: Panel) -> JointModel:
        values, offsets = self.placing.training.coordinates, self.units.offsets(panel.coefficients)
        return JointModel(self.placing.encoding, panel.within, values, offsets=offsets)


@dataclass(frozen=True, eq=False)
class PanelModel:
    """One draw of a panel's parameters."""

    sampler: PanelSampler
    panel: Panel
    joint: JointModel

    def fit(self, table: Table, rng: Generator, log: Log) -> "PanelModel":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill the missing cells. A new unit's coefficients are drawn given its own rows."""
        placing, coefficients = self.sampler.placing, self.panel.coefficients
        located, units = placing.locate(table), _units(placing, self.sampler.trend, table)
        if units.count > len(coefficients):
            blocks = informative_blocks(located.coordinates, located.priors)
            fresh = self.panel.redrawn(units, blocks, rng if self.joint.random else None)
            coefficients = np.vstack([coefficients, fresh.coefficients[len(coefficients) :]])
        located = replace(located, offsets=units.offsets(coefficients))
        return placing.draw(self.joint, table, located, rng, log)


def _units(placing: Placing, trend: Trend | None, table: Table) -> Units:
    clusters, constant = placing.encoding.clusters, np.ones((len(table), 1))
    assert clusters is not None
    terms = constant if trend is None else np.hstack([constant, trend.terms(table)])
    return Units(clusters.codes(table), terms)
