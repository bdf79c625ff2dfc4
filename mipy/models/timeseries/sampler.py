"""Data augmentation for one record: parameters given the series, then the gaps given both."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.models.timeseries.process.autoregression import Autoregression, design, start_precision
from mipy.models.timeseries.process.borrowing import Donors, long_runs
from mipy.models.timeseries.process.bridge import draw_gaps, draw_within, redraw_within
from mipy.models.timeseries.process.drift import Blocks, Path
from mipy.models.timeseries.process.gaussian import Process
from mipy.models.timeseries.process.posterior import Posterior, moments_by_series
from mipy.models.timeseries.process.slicing import slice_within, slices_for
from mipy.models.timeseries.record import Record
from mipy.models.timeseries.sensors.grouping import find_channels
from mipy.models.timeseries.sensors.sensor import Sensor
from mipy.sampling import truncated_normal

#: From this many slots on, the observed rows leave little for further sweeps to settle.
LONG_RECORD = 50_000


@dataclass(frozen=True, eq=False)
class Joint:
    """The first pass over one record: all its series in one autoregression."""

    record: Record
    lags: int
    blocks: Blocks
    donors: Donors

    @classmethod
    def of(cls, record: Record, lags: int, like: Blocks | None = None) -> "Joint":
        """Lay out the drift's blocks, as long as ``like``'s if given, and the long gaps' donors."""
        gaps = long_runs(record.unknown & ~record.grid.lead_in[:, None])
        donors = Donors(record.grid, gaps, ~record.unknown, record.high.clip(-4, 4), lags)
        return cls(record, lags, Blocks.of(record.grid, like), donors)

    def posterior(self, latent: Floats, rng: Generator, like: Posterior | None = None) -> Posterior:
        """Of the parameters, given the completed series; ``like`` is that of an earlier sweep."""
        inputs, seen = self.record.inputs, ~self.record.unknown
        spans = tuple((lag, lag) for lag in range(1, self.lags + 1))
        moments = moments_by_series(design(latent, inputs, spans), seen, self.blocks)
        groups = np.minimum(np.arange(inputs.shape[1]), 1)
        return Posterior.learn(moments, seen.sum(axis=0), groups, spans, self.blocks, rng, (), like)

    def parameters(self, posterior: Posterior, latent: Floats, rng: Generator) -> Autoregression:
        """One draw of them."""
        return replace(posterior.draw(len(latent), rng), start=start_precision(latent, self.lags))

    def sweep(
        self, model: Autoregression, latent: Floats, rng: Generator
    ) -> tuple[Process, Floats]:
        """Draw the drift, the gaps and the ties; return the process and the gaps' means."""
        record, limits = self.record, (self.record.low, self.record.high)
        process = driven = model.on(record.inputs, record.weights)
        innovations = process.innovations(latent)[: len(latent)]
        path = Path.draw(self.blocks, model.drifts, innovations, ~record.unknown, rng)
        drift = path.by_slot(len(latent))
        if self.donors.slots.any():
            # Donors lend their imputed cells' innovations too, which belong with the observed ones.
            live = np.broadcast_to(~record.grid.lead_in[:, None], latent.shape)
            theirs = Path.draw(self.blocks, model.drifts, innovations, live, rng)
            borrowed = drift.copy()
            self.donors.lend(borrowed, innovations, (path, theirs), rng)
            borrowed += process.drift
            driven = replace(process, drift=borrowed, given=self.donors.slots)
        process.drift[:] += drift
        del innovations, drift
        means = draw_within(driven, latent, record.unknown, limits, rng)
        for _ in range(slices_for(record.censored)):
            slice_within(process, latent, record.censored, limits, rng)
            redraw_within(process, latent, record.censored, limits, rng, sweeps=2)
        redraw_within(process, latent, record.tied, limits, rng)
        return process, means

    def settle(self, rng: Generator, start: Floats | None = None) -> Floats:
        """Run the chain from a rough fill, or the values ``start``, until it has forgotten that."""
        record = self.record
        state = _rough_fill(record, self.lags, rng)
        state = state if start is None else _state_of(record, start, state)
        # Ties move one cell at a time, and so take longer to settle than gaps do.
        sweeps = 25 if (record.tied & ~record.censored).mean(axis=0).max() > 0.1 else 6
        posterior = None
        for _ in range(sweeps // 2 if len(state) > LONG_RECORD else sweeps):
            posterior = self.posterior(state, rng, posterior)
            self.sweep(self.parameters(posterior, state, rng), state, rng)
        return state


@dataclass(frozen=True, eq=False)
class Sampler:
    """What a record's imputations share: the state after the burn-in, and the sensors' models."""

    joint: Joint
    state: Floats
    posterior: Posterior
    sensors: tuple[Sensor, ...]

    @classmethod
    def burn_in(
        cls, record: Record, lags: int, wanted: int, rng: Generator, start: Floats | None = None
    ) -> "Sampler":
        """Let the chain settle, and learn the sensors' models from its state.

        Columns after the first ``wanted`` only predict, and get no second pass.
        """
        joint = Joint.of(record, lags)
        state = joint.settle(rng, start)
        latent = state.copy()
        record.reconcile(latent)
        channels = find_channels(record, wanted)
        found = [Sensor.learn(channel, record, latent, rng) for channel in channels]
        return cls(joint, state, joint.posterior(state, rng), tuple(filter(None, found)))

    def fit(
        self,
        iterations: int,
        rng: Generator,
        watch: Callable[[Floats], None],
        start: Floats | None = None,
    ) -> "Fitted":
        """Carry the chain on from the shared state, or from the values ``start``.

        ``watch`` is given the completed values after each sweep but the last, which ``draw`` makes.
        """
        joint, latent, posterior = self.joint, self.state, self.posterior
        if start is not None:
            latent = _state_of(joint.record, start, latent)
            posterior = joint.posterior(latent, rng)
        model = joint.parameters(posterior, latent, rng)
        for _ in range(iterations - 1):
            latent = latent.copy()
            joint.sweep(model, latent, rng)
            watch(joint.record.complete(latent))
            posterior = joint.posterior(latent, rng, posterior)
            model = joint.parameters(posterior, latent, rng)
        second = tuple(sensor.posterior.draw(len(latent), rng) for sensor in self.sensors)
        return Fitted(self, model, second, latent)


@dataclass(frozen=True, eq=False)
class Fitted:
    """One draw of a record's parameters: the joint model's, and each sensor's."""

    sampler: Sampler
    joint: Autoregression
    sensors: tuple[Autoregression, ...]
    state: Floats

    def draw(
        self, record: Record, rng: Generator, watch: Callable[[Floats], None] | None
    ) -> Floats:
        """Complete the fitted record, or another with the same columns."""
        joint, limits = self.sampler.joint, (record.low, record.high)
        if training := record is joint.record:
            latent = self.state.copy()
        else:
            joint, latent = Joint.of(record, joint.lags, joint.blocks), _within_ties(record, rng)
            draw_gaps(self.joint.on(record.inputs, record.weights), latent, record.unknown, rng)
        for _ in range(1 if training or not record.tied.any() else 10):
            process, means = joint.sweep(self.joint, latent, rng)
        if watch:
            watch(record.complete(latent))
        record.steer(latent, means, record.unknown)
        del means
        for sensor, model in zip(self.sampler.sensors, self.sensors, strict=True):
            record.reconcile(latent)
            between = sensor.redraw(model, record, latent, rng, training=training)
            if between is not None:
                record.steer(latent, draw_within(process, latent, between, limits, rng), between)
        return record.complete(latent)


def _state_of(record: Record, values: Floats, shared: Floats) -> Floats:
    """The shared state, with its gaps replaced by ``values`` wherever those fix a latent cell."""
    latent = shared.copy()
    for place, part in enumerate(record.coding.parts):
        low, high = record.encode(place, values, slice(None))
        usable = (record.unknown | record.censored)[:, part] & ~np.isnan(low)
        latent[:, part] = np.where(usable, np.clip(latent[:, part], low, high), latent[:, part])
    return latent


def _within_ties(record: Record, rng: Generator) -> Floats:
    latent, tied = np.where(record.unknown, 0, record.low), record.tied
    latent[tied] = truncated_normal(
        np.zeros(tied.sum()), 1, record.low[tied], record.high[tied], rng
    )
    return latent


def _rough_fill(record: Record, lags: int, rng: Generator) -> Floats:
    """Fill each series from a first-order autoregression of its own."""
    latent = _within_ties(record, rng)
    width = latent.shape[1]
    memory = np.zeros(width)
    for series in range(width):
        slots = np.flatnonzero(~record.unknown[:, series])
        if len(slots) > 10:
            spacing = np.quantile(np.diff(slots), 0.5, method="lower")
            changes = np.diff(latent[slots, series])[np.diff(slots) == spacing]
            memory[series] = np.clip(1 - np.mean(changes**2) / 2, 0, 0.9999) ** (1 / spacing)
    filters = np.zeros((lags + 1, width, width))
    filters[0], filters[1] = np.eye(width), -np.diag(memory)
    filters /= np.sqrt(1 - memory**2)[:, None]
    process = Process(filters, np.zeros_like(latent), record.weights, np.eye(lags * width))
    draw_gaps(process, latent, record.unknown, rng)
    return latent
