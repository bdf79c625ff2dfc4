"""The second pass: each sensor's gaps are drawn again, given the completed course of the others.

A sensor is a set of columns that go missing together. With the others held fixed, its model can
afford what the joint one cannot: long lags, non-linear predictors and innovations of changing size.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries import autoregression as var
from mipy.models.timeseries.bridge import Process, draw_within
from mipy.models.timeseries.coding import Compass
from mipy.models.timeseries.record import Coding, Record
from mipy.models.timeseries.sensors.grouping import FEWEST_SLOTS, Channel
from mipy.models.timeseries.sensors.proxy import Proxy, context
from mipy.models.timeseries.sensors.smoothing import beside, both_means, past_mean
from mipy.models.timeseries.sensors.volatility import Volatility

_SPANS: var.Spans = ((1, 1), (2, 2), (3, 3), (4, 6), (7, 12), (13, 24))
#: The longest lags are dropped until factorising costs no more products than this for each slot.
_MOST_WORK = 40_000
#: The greatest standard deviation of an innovation to a number, on the scale of its normal scores.
_LARGEST_INNOVATION = 1.2


@dataclass(frozen=True, eq=False)
class _View:
    """Which latent series are a sensor's own, and what it takes from the others.

    ``owners`` numbers the column that each of its own series belongs to.
    """

    own: Ints
    owners: Ints
    others: Ints
    proxy: Proxy | None = None

    @classmethod
    def of(cls, columns: tuple[int, ...], coding: Coding) -> "_View":
        own, owners, others = list[int](), list[int](), list[int]()
        for place, (code, part) in enumerate(zip(coding.codes, coding.parts, strict=True)):
            series = range(part.start, part.stop)
            if place in columns:
                own += series
                owners += [columns.index(place)] * len(series)
            else:
                # A vector would give away the speed that is being drawn.
                tells = isinstance(code, Compass) and code.speed in columns
                others += series[:2] if tells else series
        return cls(np.array(own), np.array(owners), np.array(others, np.intp))

    def given(self, record: Record, latent: Floats) -> tuple[Floats, Floats]:
        """The other series and the cycles, each as features × slots."""
        return latent.T[self.others].astype(np.float32), record.inputs.T.astype(np.float32, "C")

    def features(
        self, record: Record, latent: Floats, training: bool
    ) -> tuple[list[Floats], Floats]:
        """The groups of inputs to the mean, and the signs of volatility."""
        others, cycles = self.given(record, latent)
        inputs, signs = [cycles[:1], cycles[1:]], [cycles]
        if self.proxy is not None:
            known, (before, after) = context(others, cycles), beside(others)
            told = self.proxy.predict(known, training=training)
            inputs += [others, before, after, known[1 + len(others) : 1 + 3 * len(others)]]
            inputs += [told, *beside(told), *both_means(told, 4), past_mean(told, 16)]
            changes = np.abs(others - before) + np.abs(after - others)
            signs += [others, np.abs(others), told, told**2]
            signs += [np.log(0.05 + changes + np.add(*both_means(changes, 3)))]
        return inputs, np.vstack(signs)

    def sizes(self, innovations: Floats) -> Floats:
        """Columns × slots: the root mean square of each column's innovations."""
        member = np.arange(self.owners[-1] + 1)[:, None] == self.owners
        return np.sqrt((member / member.sum(axis=1, keepdims=True)) @ (innovations**2).T)

    def by_column(self, seen: Bools) -> list[Bools]:
        """For each column, the slots in which all its series are seen."""
        return [np.logical_and.reduce(seen.T[self.owners == i]) for i in range(self.owners[-1] + 1)]


@dataclass(frozen=True, eq=False)
class Sensor:
    """The model of one sensor given the others."""

    channel: Channel
    coding: Coding
    view: _View
    posterior: var.Posterior
    volatilities: tuple[Volatility, ...]

    @classmethod
    def learn(
        cls, channel: Channel, record: Record, coding: Coding, latent: Floats, rng: Generator
    ) -> "Sensor | None":
        """Fit the model to one completion of the record; None if there is too little to go on."""
        view = _View.of(channel.columns, coding)
        if channel.stride > 1:
            beats = channel.beats(record)
            record, latent = record.take(beats), latent[beats]
        unknown, width = record.unknown[:, view.own], len(view.own)
        work = unknown.mean() * width**3
        spans = tuple(s for s in _SPANS if s[1] <= 3 or work * s[1] ** 2 <= _MOST_WORK)
        live = record.grid.settled(spans[-1][1])
        seen, own = ~unknown & live[:, None], latent[:, view.own].copy("C")
        whole = seen.all(axis=1)
        if whole.sum() < FEWEST_SLOTS // 2:
            return None
        if len(view.others):
            others, cycles = view.given(record, latent)
            targets = own.T.astype(np.float32)
            proxy = Proxy.learn(context(others, cycles), len(others), targets, seen, rng)
            view = replace(view, proxy=proxy)
        parts, signs = view.features(record, latent, True)
        inputs = np.vstack(parts).T
        groups = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        matrix, counts = var.design(own, inputs, spans), seen.sum(axis=0)

        # First with equal weights, then with less weight on the slots that proved rough.
        weights = np.ones((len(own), 1))
        for last in (False, True):
            if last:
                products = [_products(matrix, seen[:, j], weights[:, j]) for j in range(width)]
            else:
                products = var.cross_products(matrix, seen)
            posterior = var.Posterior.learn(products, counts, groups, spans, rng, main=(2, 3))
            innovations = posterior.mean().on(inputs, weights).innovations(own)[: len(own)]
            # Skewed innovations must still average zero, or long gaps would drift.
            offsets = (innovations * seen).sum(axis=0) / counts
            fits = [
                Volatility.learn(signs, sizes, slots, min(int((view.owners == i).sum()), 2))
                for i, (sizes, slots) in enumerate(
                    zip(view.sizes(innovations - offsets), view.by_column(seen), strict=True)
                )
            ]
            weights = np.array([expected for _, expected in fits]).T[:, view.owners] ** -2
        # Predictors that were themselves filled in tell less than their number suggests.
        real = 1 - record.unknown[whole][:, view.others].mean() if len(view.others) else 1.0
        posterior = posterior.adjusted(offsets, 1 / np.sqrt(max(real, 0.2)))
        return cls(channel, coding, view, posterior, tuple(volatility for volatility, _ in fits))

    def redraw(
        self,
        model: var.Autoregression,
        record: Record,
        latent: Floats,
        rng: Generator,
        *,
        training: bool,
    ) -> Bools | None:
        """Draw this sensor's gaps in ``latent`` again, from one draw of its parameters.

        A slow sensor is drawn at its own rate. The cells between its beats are then returned, and
        have to be drawn again to fit.
        """
        if self.channel.stride == 1:
            self._redraw(model, record, latent, rng, training)
            return None
        beats = self.channel.beats(record)
        part = latent[beats]
        self._redraw(model, record.take(beats), part, rng, training)
        latent[beats] = part
        between = record.unknown & np.isin(np.arange(latent.shape[1]), self.view.own)
        between[beats[~record.grid.lead_in[beats]]] = False
        return between

    def _redraw(
        self,
        model: var.Autoregression,
        record: Record,
        latent: Floats,
        rng: Generator,
        training: bool,
    ) -> None:
        view, order = self.view, len(model.filters) - 1
        live = record.grid.settled(order)[:, None]
        unknown = record.unknown[:, view.own] & live
        if not unknown.any():
            return
        parts, signs = view.features(record, latent, training)
        own, weights = latent[:, view.own].copy("C"), np.zeros(unknown.shape)
        drift = (model.effects.T.astype(np.float32) @ np.vstack(parts)).T.astype(float, "C")
        process = Process(model.filters, drift, weights)
        sizes = view.sizes(process.innovations(own)[: len(own)])
        felt = np.convolve(unknown.any(axis=1), np.ones(order + 1))[: len(own)] > 0
        slots = np.flatnonzero(felt & live[:, 0])
        for i, seen in enumerate(view.by_column(~unknown & live)):
            variances = self.volatilities[i].draw(signs, sizes[i], seen, slots, rng)
            if len(series := np.flatnonzero(view.owners == i)) == 1:
                # Normal scores have variance 1, and even a jump must stay on that scale.
                largest = (_LARGEST_INNOVATION * model.filters[0, series[0], series[0]]) ** 2
                variances = np.minimum(variances, largest)
            weights[np.ix_(slots, series)] = 1 / variances[:, None]
        limits = record.low[:, view.own], record.high[:, view.own]
        means = draw_within(process, own, unknown, limits, rng)
        self.coding.steer(own, means, unknown, view.own)
        latent[:, view.own] = own


def _products(matrix: Floats, seen: Bools, weights: Floats) -> Floats:
    rows = matrix[seen]
    rows *= np.sqrt(weights[seen] / weights[seen].mean())[:, None]
    return rows.T @ rows
