"""One record on its grid, as values and as what they say about the latent series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.coding import Code, Compass, Scored
from mipy.models.timeseries.grid import Grid


@dataclass(frozen=True, eq=False)
class Coding:
    """The codes of a record's columns, side by side."""

    codes: tuple[Code, ...]

    @cached_property
    def parts(self) -> list[slice]:
        """Each column's latent series."""
        stops = np.cumsum([code.width for code in self.codes]).tolist()
        return [slice(stop - c.width, stop) for c, stop in zip(self.codes, stops, strict=True)]

    def encode(self, values: Floats) -> tuple[Floats, Floats]:
        """Slots × series: the least and the greatest latent value, NaN where it is free."""
        low, high = np.empty((2, len(values), self.parts[-1].stop))
        for code, part, series in zip(self.codes, self.parts, values.T, strict=True):
            if isinstance(code, Compass):
                speeds = None if code.speed is None else values[:, code.speed]
                low[:, part], high[:, part] = code.encode(series, speeds)
            else:
                low[:, part], high[:, part] = code.encode(series)
        return low, high

    def complete(self, values: Floats, latent: Floats) -> Floats:
        """``values``, with the missing ones read from the latent series."""
        completed = values.copy(order="F")
        for code, part, series in zip(self.codes, self.parts, completed.T, strict=True):
            holes = np.flatnonzero(np.isnan(series))
            series[holes] = code.decode(latent[holes, part])
        return completed

    def steer(
        self, latent: Floats, means: Floats, drawn: Bools, series: Ints | None = None
    ) -> None:
        """Apply ``Compass.steer`` to the cells just ``drawn``, of all series or the given ones."""
        held = list(range(latent.shape[1])) if series is None else series.tolist()
        for code, part in zip(self.codes, self.parts, strict=True):
            if isinstance(code, Compass) and part.start in held:
                first = held.index(part.start)
                cells = np.flatnonzero(drawn[:, first]), slice(first, first + 2)
                latent[cells] = code.steer(latent[cells], means[cells])

    def reconcile(self, values: Floats, latent: Floats) -> None:
        """Put the drawn directions back on their circles, as observed ones are."""
        for place, (code, part) in enumerate(zip(self.codes, self.parts, strict=True)):
            if isinstance(code, Compass):
                speed = place if code.speed is None else code.speed
                holes = np.flatnonzero(np.isnan(values[:, place] + values[:, speed]))
                angles = self._read(place, values, latent, holes)
                speeds = None if code.speed is None else self._read(speed, values, latent, holes)
                latent[holes, part] = code.encode(angles, speeds)[0]

    def _read(self, place: int, values: Floats, latent: Floats, slots: Ints) -> Floats:
        seen, drawn = (
            values[slots, place],
            self.codes[place].decode(latent[slots, self.parts[place]]),
        )
        return np.where(np.isnan(seen), drawn, seen)


@dataclass(frozen=True, eq=False)
class Record:
    """A record that is ready for sampling.

    Attributes
    ----------
    values
        Slots × columns, NaN where missing.
    inputs
        Slots × inputs: the constant, and the daily and yearly cycles.
    low, high
        Slots × series: the limits of each latent cell. They are equal where it is known.
    unknown, tied
        The latent cells that are missing, and those that are known only as an interval.
    """

    grid: Grid
    values: Floats
    inputs: Floats
    low: Floats
    high: Floats
    unknown: Bools
    tied: Bools

    @classmethod
    def build(
        cls,
        grid: Grid,
        values: Floats,
        limits: tuple[Floats, Floats],
        coding: Coding,
        periods: tuple[float, ...],
    ) -> "Record":
        """Encode ``values``; ``limits`` holds the bounds of their draws, in the same shape."""
        low, high = coding.encode(values)
        unknown, tied = np.isnan(low), low < high
        low[unknown], high[unknown] = -np.inf, np.inf
        for place, (code, part) in enumerate(zip(coding.codes, coding.parts, strict=True)):
            if isinstance(code, Scored) and not code.levels:
                holes, margin = np.flatnonzero(unknown[:, part.start]), code.margin
                lower, upper = limits[0][holes, place], limits[1][holes, place]
                least, most = margin.interval(lower)[0], margin.interval(upper)[1]
                low[holes, part.start] = np.where(lower > margin.values[0], least, -np.inf)
                high[holes, part.start] = np.where(upper < margin.values[-1], most, np.inf)
        inputs = np.column_stack([np.ones(len(grid)), grid.cycles(periods)])
        return cls(grid, values, inputs, low, high, unknown, tied)

    def take(self, slots: Ints) -> "Record":
        """The record of some slots, as if they followed one another."""
        grid = replace(self.grid, times=self.grid.times[slots], lead_in=self.grid.lead_in[slots])
        numbers = self.values[slots], self.inputs[slots], self.low[slots], self.high[slots]
        return Record(grid, *numbers, self.unknown[slots], self.tied[slots])

    @property
    def weights(self) -> Floats:
        """Slots × 1: an innovation's precision, which is 0 in a lead-in and 1 elsewhere."""
        return (~self.grid.lead_in)[:, None].astype(float)
