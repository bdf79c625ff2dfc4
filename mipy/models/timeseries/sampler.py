"""Data augmentation for one record: parameters given the series, then the gaps given both."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.models.timeseries import autoregression as var
from mipy.models.timeseries.bridge import Process, draw_gaps, draw_within, redraw_within
from mipy.models.timeseries.record import Coding, Record
from mipy.models.timeseries.sensors.grouping import find_channels
from mipy.models.timeseries.sensors.sensor import Sensor
from mipy.sampling import truncated_normal


@dataclass(frozen=True, eq=False)
class Sampler:
    """What a record's imputations share: the state after the burn-in, and the sensors' models."""

    record: Record
    coding: Coding
    lags: int
    state: Floats
    sensors: tuple[Sensor, ...] = ()

    @classmethod
    def burn_in(cls, record: Record, coding: Coding, lags: int, rng: Generator) -> "Sampler":
        """Run the chain from a rough fill until it has forgotten that."""
        sampler = cls(record, coding, lags, _rough_fill(record, lags, rng))
        # Ties move one cell at a time, and so take longer to settle than gaps do.
        for _ in range(25 if record.tied.mean(axis=0).max() > 0.1 else 6):
            _sweep(sampler._parameters(sampler.state, rng), record, sampler.state, rng)
        latent = sampler.state.copy()
        coding.reconcile(record.values, latent)
        found = [
            Sensor.learn(each, record, coding, latent, rng)
            for each in find_channels(record, coding)
        ]
        return replace(sampler, sensors=tuple(sensor for sensor in found if sensor))

    def fit(self, iterations: int, rng: Generator) -> "Fitted":
        """Carry the shared chain on, to one imputation's own parameters."""
        latent = self.state.copy()
        model = self._parameters(latent, rng)
        for _ in range(iterations - 1):
            _sweep(model, self.record, latent, rng)
            model = self._parameters(latent, rng)
        second = tuple(sensor.posterior.draw(len(latent), rng) for sensor in self.sensors)
        return Fitted(self, model, second, latent)

    def _parameters(self, latent: Floats, rng: Generator) -> var.Autoregression:
        inputs, seen = self.record.inputs, ~self.record.unknown
        spans = tuple((lag, lag) for lag in range(1, self.lags + 1))
        products = var.cross_products(var.design(latent, inputs, spans), seen)
        groups = np.minimum(np.arange(inputs.shape[1]), 1)
        posterior = var.Posterior.learn(products, seen.sum(axis=0), groups, spans, rng)
        start = var.start_precision(latent, self.lags)
        return replace(posterior.draw(len(latent), rng), start=start)


@dataclass(frozen=True, eq=False)
class Fitted:
    """One draw of a record's parameters: the joint model's, and each sensor's."""

    sampler: Sampler
    joint: var.Autoregression
    sensors: tuple[var.Autoregression, ...]
    state: Floats

    def draw(self, record: Record, rng: Generator) -> Floats:
        """Complete the fitted record, or another with the same columns."""
        coding, training = self.sampler.coding, record is self.sampler.record
        latent = self.state.copy() if training else _within_ties(record, rng)
        for _ in range(1 if training or not record.tied.any() else 10):
            means = _sweep(self.joint, record, latent, rng)
        coding.steer(latent, means, record.unknown)
        for sensor, model in zip(self.sampler.sensors, self.sensors, strict=True):
            coding.reconcile(record.values, latent)
            between = sensor.redraw(model, record, latent, rng, training=training)
            if between is not None:
                process = self.joint.on(record.inputs, record.weights)
                means = draw_within(process, latent, between, (record.low, record.high), rng)
                coding.steer(latent, means, between)
        return coding.complete(record.values, latent)


def _sweep(model: var.Autoregression, record: Record, latent: Floats, rng: Generator) -> Floats:
    """Draw the gaps, then the ties; return the gaps' conditional means."""
    process, limits = model.on(record.inputs, record.weights), (record.low, record.high)
    means = draw_within(process, latent, record.unknown, limits, rng)
    redraw_within(process, latent, record.tied, limits, rng)
    return means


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
