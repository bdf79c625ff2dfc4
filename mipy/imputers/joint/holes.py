"""Redrawing the holes of a completed table, each given the rest of its row under a normal."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.located import Located
from mipy.imputers.joint.model import tempered
from mipy.imputers.joint.support import log_no_value_within
from mipy.models.normal.conditional import Normal, blocks_of
from mipy.models.normal.likelihood import floored
from mipy.sampling import categorical, truncated_normal
from mipy.table import Log, Table
from mipy.table.encoded import random_start


@dataclass(eq=False)
class State:
    """A completed table: its encoded values, and its coordinates × rows."""

    values: Floats
    coordinates: Floats

    def copy(self) -> "State":
        """One that can be changed."""
        return State(self.values.copy("F"), self.coordinates.copy())


@dataclass(frozen=True, eq=False)
class Fit:
    """The coordinates' mean and precision, from a ``state`` with these row weights."""

    state: State
    weights: Floats
    mean: Floats
    precision: Floats
    #: By place, the latest calibration of each column that is drawn among its observed values.
    calibrations: dict[int, Floats] = field(default_factory=dict)


class Holes:
    """A table's missing cells, and how each is drawn given the rest of its row."""

    def __init__(self, table: Table, encoding: Encoding, tops: Floats) -> None:
        self.table, self.encoding, self._tops = table, encoding, tops
        coordinates = encoding.coordinates(table)
        # A level that the fit never saw is drawn too, though only to predict the others.
        unknown = np.isnan(coordinates[:, [part.span.start for part in encoding.parts]])
        self.rows = {p: np.flatnonzero(own) for p, own in enumerate(unknown.T) if own.any()}
        self.numbers = [place for place in self.rows if encoding.parts[place].support is None]
        self._spans = np.array([encoding.parts[p].span.start for p in self.numbers], np.intp)
        self._incomplete = np.flatnonzero(unknown[:, self.numbers].any(axis=1))
        self._observed = coordinates[self._incomplete][:, self._spans]
        self._blocks = blocks_of(self._observed) if self.numbers else []

    def start(self, training: Table, rng: Generator) -> State:
        """The table with the training rows' values at random in its holes."""
        values = random_start(self.table, training, rng)
        coordinates = self.encoding.coordinates(replace(self.table, values=values.copy()))
        return State(values, np.nan_to_num(coordinates.T.copy()))

    def draw_numbers(self, state: State, fit: Fit, rng: Generator) -> None:
        """Draw a row's numbers together, since close relatives would hold each other in place."""
        if not self.numbers:
            return
        spans, rows = self._spans, self._incomplete
        cov = floored(np.linalg.inv(fit.precision[spans][:, spans]))
        slopes, current = cov @ fit.precision[spans], state.coordinates.take(rows, axis=1)
        offsets = current[spans] - slopes @ (current - fit.mean[:, None])
        located, normal = Located(self._observed, offsets.T), Normal.single(0 * cov[0], cov)
        drawn = located.fill(normal, rng, self._blocks).T
        limited = [place for place in self.numbers if self.table.columns[place].bounded]
        inside: Bools = np.ones(len(rows), bool)
        for place in limited:
            low, high = map(
                self.encoding.parts[place].limit, self.table.columns[place].limits(rows)
            )
            own = drawn[self.numbers.index(place)]
            inside &= ((own >= low) & (own <= high)) | ~self.table.missing[rows, place]
        state.coordinates[spans[:, None], rows] = np.where(inside, drawn, current[spans])
        for place in self.numbers:
            part, own = self.encoding.parts[place], self.rows[place]
            if place in limited:
                self._draw_between(state, fit, place, own, rng)
            else:
                state.values[own, place] = part.backward(state.coordinates[part.span.start, own])

    def draw_among(
        self, state: State, fit: Fit, place: int, logs: Floats, rng: Generator, log: Log
    ) -> None:
        """Draw a column among its observed values, from the log odds of cells × holes."""
        part, rows, column = self.encoding.parts[place], self.rows[place], self.table.columns[place]
        assert part.support is not None
        if column.levels is not None:
            cells = categorical(np.exp(logs - logs.max(axis=0)).T, rng)
            state.values[:, place][rows] = part.support.values.take(part.support.edges.take(cells))
            state.coordinates[part.span, rows] = part.support.points.T.take(cells, axis=1)
            return
        lower, upper = (np.broadcast_to(edge, len(rows)) for edge in column.limits(rows))
        values = part.support.draw(column, logs.T, lower, upper, rng)
        state.values[rows, place], state.coordinates[part.span, rows] = (
            values,
            part.forward(values).T,
        )
        if (left := np.isnan(values)).any():
            log_no_value_within(column, log)
            self._draw_between(state, fit, place, rows[left], rng)

    def _draw_between(self, state: State, fit: Fit, place: int, rows: Ints, rng: Generator) -> None:
        part, limits = self.encoding.parts[place], self.table.columns[place].limits(rows)
        at, precision = part.span.start, fit.precision[part.span.start]
        state.coordinates[at, rows] = fit.mean[at]
        pulls = precision @ (state.coordinates.take(rows, axis=1) - fit.mean[:, None])
        sd = precision[at] ** -0.5
        means = tempered(part, fit.mean[at] - pulls * sd**2, sd, self._tops[at])
        drawn = truncated_normal(means, sd, part.limit(limits[0]), part.limit(limits[1]), rng)
        state.coordinates[at, rows] = drawn
        state.values[rows, place] = np.clip(part.backward(drawn), *limits)
