"""The second pass: each sensor's gaps are drawn again, given the completed course of the others.

A sensor is a set of columns that go missing together. With the others held fixed, its model can
afford what the joint one cannot: long lags, non-linear predictors and innovations of changing size.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.coding import Compass
from mipy.models.timeseries.process import autoregression as var
from mipy.models.timeseries.process.borrowing import Donors, long_runs
from mipy.models.timeseries.process.bridge import draw_within
from mipy.models.timeseries.process.drift import Blocks, Path
from mipy.models.timeseries.process.gaussian import Process
from mipy.models.timeseries.process.posterior import Moments, Posterior, moments_by_series
from mipy.models.timeseries.record import Coding, Record
from mipy.models.timeseries.sensors.grouping import FEWEST_SLOTS, Channel
from mipy.models.timeseries.sensors.proxy import Proxy, context
from mipy.models.timeseries.sensors.smoothing import beside, running_means
from mipy.models.timeseries.sensors.volatility import Volatility
from mipy.parallel import map_parts

_SPANS: var.Spans = ((1, 1), (2, 2), (3, 3), (4, 6), (7, 12), (13, 24))
#: The longest lags are dropped until factorising costs no more products than this for each slot.
_MOST_WORK = 40_000
#: Where all other series are out for this many steps, they tell nothing: the joint draw stands.
_BLIND = 48
_NEAR = 12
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
        self, record: Record, latent: Floats, changed: Bools | None
    ) -> tuple[list[Floats], Floats]:
        """The groups of inputs to the mean, and the signs of volatility; see ``Proxy.predict``."""
        others, cycles = self.given(record, latent)
        inputs, signs = [cycles[:1], cycles[1:]], [cycles]
        if self.proxy is not None:
            known = context(record.coded(latent)[self.others], cycles)
            told, pushes = np.vsplit(self.proxy.predict(known, changed), 2)
            del known
            before, after = beside(others)
            record.standardise(told, self.own)
            inputs += [others, before, after, running_means(others, [3]).reshape(-1, len(latent))]
            inputs += [told, *beside(told), *running_means(told, [4, 16])[:3]]
            inputs += [pushes, *beside(pushes)]
            changes = np.abs(others - before) + np.abs(after - others)
            signs += [others, np.abs(others), told, told**2]
            signs += [np.log(0.05 + changes + np.add(*running_means(changes, [3])))]
        return inputs, np.vstack(signs)

    def sizes(self, innovations: Floats) -> Floats:
        """Columns × slots: the root mean square of each column's innovations."""
        member = np.arange(self.owners[-1] + 1)[:, None] == self.owners
        return np.sqrt((member / member.sum(axis=1, keepdims=True)) @ (innovations**2).T)

    def by_column(self, seen: Bools) -> list[Bools]:
        """For each column, the slots in which all its series are seen."""
        return [np.logical_and.reduce(seen.T[self.owners == i]) for i in range(self.owners[-1] + 1)]


class _Gaps(NamedTuple):
    """A sensor's observed cells, and those that it draws.

    ``near`` marks the slots around the gaps, beyond which its model is only compared with what was
    observed. ``slots`` are those whose innovations the gaps change and that borrow none.
    """

    seen: Bools
    unknown: Bools
    near: Bools
    slots: Ints
    donors: Donors
    blocks: Blocks

    @classmethod
    def of(cls, record: Record, view: _View, own: Floats, order: int, like: Blocks) -> "_Gaps":
        live = record.grid.settled(order)[:, None]
        seen = ~record.unknown[:, view.own] & live
        blind = long_runs(np.all(record.unknown[:, view.others], axis=1, keepdims=True), _BLIND)
        unknown = ~seen & live & ~(blind & bool(len(view.others)))
        holes, reach = unknown.any(axis=1), order + _NEAR
        near = np.convolve(holes, np.ones(2 * reach + 1))[reach:] > 0
        donors = Donors(record.grid, long_runs(unknown), seen, own, order)
        felt = np.convolve(holes, np.ones(order + 1))[: len(own)] > 0
        slots = np.flatnonzero(felt & live[:, 0] & ~donors.slots)
        return cls(seen, unknown, near, slots, donors, Blocks.of(record.grid, like))


@dataclass(frozen=True, eq=False)
class Sensor:
    """The model of one sensor given the others."""

    channel: Channel
    blocks: Blocks
    view: _View
    posterior: Posterior
    volatilities: tuple[Volatility, ...]
    gaps: _Gaps

    @classmethod
    def learn(
        cls, channel: Channel, record: Record, latent: Floats, rng: Generator
    ) -> "Sensor | None":
        """Fit the model to one completion of the record; None if there is too little to go on."""
        view = _View.of(channel.columns, record.coding)
        if channel.stride > 1:
            beats = channel.beats(record)
            record, latent = record.take(beats, channel.stride), latent[beats]
        unknown, width = record.unknown[:, view.own], len(view.own)
        work = unknown.mean() * width**3
        spans = tuple(s for s in _SPANS if s[1] <= 3 or work * s[1] ** 2 <= _MOST_WORK)
        live = record.grid.settled(spans[-1][1])
        seen, own = ~unknown & live[:, None], latent[:, view.own].copy("C")
        whole = seen.all(axis=1)
        if whole.sum() < FEWEST_SLOTS // 2:
            return None
        if len(view.others):
            # Physics links the columns as they are, and not their anomalies.
            coded, cycles = record.coded(latent), view.given(record, latent)[1]
            known = context(coded[view.others], cycles)
            # What pushes a series is not what sets its level, so its changes are predicted too.
            changes = 2 * (own.T - running_means(own.T, [2])[0]).astype(np.float32)
            targets = np.vstack([coded[view.own], changes])
            proxy = Proxy.learn(known, len(view.others), targets, np.tile(seen, 2), rng)
            view = replace(view, proxy=proxy)
            del coded, known
        parts, signs = view.features(record, latent, np.zeros(len(own), bool))
        groups = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        matrix, counts = var.design(own, np.vstack(parts).T, spans), seen.sum(axis=0)
        inputs = matrix[:, : len(groups)]
        del parts

        # First with equal weights, then with less weight on the slots that proved rough.
        weights, blocks = np.ones((len(own), 1)), Blocks.of(record.grid)
        for last in (False, True):
            if last:
                moments = _weighted_moments(matrix, seen, blocks, weights)
            else:
                moments = moments_by_series(matrix, seen, blocks)
            posterior = Posterior.learn(moments, counts, groups, spans, blocks, rng, main=(2, 3))
            innovations = posterior.mean().on(inputs, weights).innovations(own)[: len(own)]
            # Skewed innovations must still average zero, or long gaps would drift.
            offsets = (innovations * seen).sum(axis=0) / counts
            freedoms = np.bincount(view.owners).clip(max=2).tolist()
            columns = zip(
                view.sizes(innovations - offsets), view.by_column(seen), freedoms, strict=True
            )
            fits = map_parts(partial(Volatility.learn, signs), list(columns))
            weights = np.array([expected for _, expected in fits]).T[:, view.owners] ** -2
        # Predictors that were themselves filled in tell less than their number suggests.
        real = 1 - record.unknown[whole][:, view.others].mean() if len(view.others) else 1.0
        posterior = posterior.adjusted(offsets, 1 / np.sqrt(max(real, 0.2)))
        gaps = _Gaps.of(record, view, own, spans[-1][1], blocks)
        return cls(channel, blocks, view, posterior, tuple(each for each, _ in fits), gaps)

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
        self._redraw(model, record.take(beats, self.channel.stride), part, rng, training)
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
        view, own = self.view, latent[:, self.view.own].copy("C")
        seen, unknown, near, slots, donors, blocks = (
            self.gaps
            if training
            else _Gaps.of(record, view, own, len(model.filters) - 1, self.blocks)
        )
        if not unknown.any():
            return
        parts, signs = view.features(record, latent, near if training else None)
        weights = np.zeros(unknown.shape)
        drift = (model.effects.T.astype(np.float32) @ np.vstack(parts)).T.astype(float, "C")
        process = Process(model.filters, drift, weights, given=donors.slots)
        residuals = process.innovations(own)[: len(own)]
        path = Path.draw(blocks, model.drifts, residuals, seen, rng)
        slow = path.by_slot(len(own))
        sizes = view.sizes(residuals - slow)
        usual = np.array([each.usual(signs) for each in self.volatilities])
        for i, observed in enumerate(view.by_column(seen)):
            variances = self.volatilities[i].draw(usual[i], sizes[i], observed, slots, rng)
            if len(series := np.flatnonzero(view.owners == i)) == 1:
                # Anomalies have variance 1, and even a jump must stay on that scale.
                largest = (_LARGEST_INNOVATION * model.filters[0, series[0], series[0]]) ** 2
                variances = np.minimum(variances, largest)
            weights[np.ix_(slots, series)] = 1 / variances[:, None]
        if donors.slots.any():
            donors.lend(slow, residuals, (path, path), rng, usual.T[:, view.owners])
            weights[donors.slots] = 1
        drift += slow
        limits = record.low[:, view.own], record.high[:, view.own]
        means = draw_within(process, own, unknown, limits, rng)
        record.steer(own, means, unknown, view.own)
        latent[:, view.own] = own


def _weighted_moments(
    matrix: Floats, seen: Bools, blocks: Blocks, weights: Floats
) -> list[Moments]:
    """For each series; those of one column mostly have the same slots and weights."""
    found: list[Moments] = []
    for series, (slots, own) in enumerate(zip(seen.T, weights.T, strict=True)):
        same = (
            series
            and (slots == seen[:, series - 1]).all()
            and (own == weights[:, series - 1]).all()
        )
        found.append(found[-1] if same else Moments.of(matrix, slots, blocks, own))
    return found
