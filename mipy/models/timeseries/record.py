"""One record on its grid, as values and as what they say about the latent series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.coding import Code, Compass, Scored
from mipy.models.timeseries.cycles.climatology import Climatology
from mipy.models.timeseries.grid import Grid
from mipy.parallel import map_parts

Slots = Ints | slice


@dataclass(frozen=True, eq=False)
class Coding:
    """The code and the climatology of each column of a record."""

    codes: tuple[Code, ...]
    climatologies: tuple[Climatology | None, ...]

    @cached_property
    def parts(self) -> list[slice]:
        """Each column's latent series."""
        stops = np.cumsum([code.width for code in self.codes]).tolist()
        return [slice(stop - c.width, stop) for c, stop in zip(self.codes, stops, strict=True)]


@dataclass(frozen=True, eq=False)
class Record:
    """A record that is ready for sampling. Its latent series are standardised anomalies.

    Attributes
    ----------
    values
        Slots × columns, NaN where missing.
    baselines
        For each column that has a climatology, its location and scale in every slot.
    inputs
        Slots × inputs: the constant, and the daily and yearly cycles.
    low, high
        Slots × series: the limits of each latent cell. They are equal where it is known.
    unknown, tied
        The latent cells that are missing, and those that are known only as an interval.
    censored
        Those of the tied cells whose value is missing too.
    """

    grid: Grid
    coding: Coding
    values: Floats
    baselines: dict[int, tuple[Floats, Floats]]
    inputs: Floats
    low: Floats
    high: Floats
    unknown: Bools
    tied: Bools
    censored: Bools

    @classmethod
    def build(
        cls,
        grid: Grid,
        values: Floats,
        limits: tuple[Floats, Floats],
        coding: Coding,
        periods: tuple[float, ...],
        censored: Bools | None = None,
    ) -> "Record":
        """Encode ``values``; the bounds of their draws and the censored cells have their shape."""
        cyclic = {
            place: (each, grid.times) for place, each in enumerate(coding.climatologies) if each
        }
        baselines = dict(zip(cyclic, map_parts(Climatology.at, list(cyclic.values())), strict=True))
        inputs = np.column_stack([np.ones(len(grid)), grid.cycles(periods)])
        low, high = np.empty((2, len(values), coding.parts[-1].stop))
        unknown, tied, limited = np.zeros((3, *low.shape), bool)
        record = cls(grid, coding, values, baselines, inputs, low, high, unknown, tied, limited)
        for place, (code, part) in enumerate(zip(coding.codes, coding.parts, strict=True)):
            least, most = record.encode(place, values, slice(None))
            unknown[:, part], tied[:, part] = np.isnan(least), least < most
            low[:, part] = np.where(unknown[:, part], -np.inf, least)
            high[:, part] = np.where(unknown[:, part], np.inf, most)
            if isinstance(code, Scored) and not code.levels:
                holes, margin = np.flatnonzero(unknown[:, part.start]), code.margin
                lower, upper = limits[0][holes, place], limits[1][holes, place]
                least = np.where(lower > margin.values[0], margin.interval(lower)[0], -np.inf)
                most = np.where(upper < margin.values[-1], margin.interval(upper)[1], np.inf)
                low[holes, part] = record._anomalies(place, least[:, None], holes)
                high[holes, part] = record._anomalies(place, most[:, None], holes)
                if censored is not None:
                    limited[:, part.start] = censored[:, place]
        unknown &= ~limited
        tied |= limited
        return record

    def take(self, slots: Ints, stride: int) -> "Record":
        """The record of some slots, about ``stride`` apart, as if they followed one another."""
        grid = self.grid
        grid = replace(
            grid, step=grid.step * stride, times=grid.times[slots], lead_in=grid.lead_in[slots]
        )
        baselines = {p: (a[slots], b[slots]) for p, (a, b) in self.baselines.items()}
        numbers = self.inputs[slots], self.low[slots], self.high[slots]
        flags = self.unknown[slots], self.tied[slots], self.censored[slots]
        return Record(grid, self.coding, self.values[slots], baselines, *numbers, *flags)

    @property
    def weights(self) -> Floats:
        """Slots × 1: an innovation's precision, which is 0 in a lead-in and 1 elsewhere."""
        return (~self.grid.lead_in)[:, None].astype(float)

    def _anomalies(self, place: int, coded: Floats, slots: Slots) -> Floats:
        if place not in self.baselines:
            return coded
        location, scale = self.baselines[place]
        return (coded - location[slots]) / scale[slots]

    def _coded(self, place: int, anomalies: Floats, slots: Slots) -> Floats:
        if place not in self.baselines:
            return anomalies
        location, scale = self.baselines[place]
        return location[slots] + scale[slots] * anomalies

    def coded(self, latent: Floats) -> Floats:
        """Series × slots, in single precision: the latent series with their cycles put back."""
        coded = latent.T.astype(np.float32, "C")
        for place, (location, scale) in self.baselines.items():
            own = coded[self.coding.parts[place]]
            own *= scale.T
            own += location.T
        return coded

    def standardise(self, coded: Floats, series: Ints) -> None:
        """Undo that in place, for the rows of the given series."""
        for place, (location, scale) in self.baselines.items():
            if len(rows := np.flatnonzero(series == self.coding.parts[place].start)):
                own = coded[rows[0] : rows[0] + location.shape[1]]
                own -= location.T
                own /= scale.T

    def encode(self, place: int, rows: Floats, slots: Slots) -> tuple[Floats, Floats]:
        """A column's least and greatest latent values, given all columns' values in the slots."""
        code = self.coding.codes[place]
        if isinstance(code, Compass):
            ends = code.encode(rows[:, place], None if code.speed is None else rows[:, code.speed])
        else:
            ends = code.encode(rows[:, place])
        return self._anomalies(place, ends[0], slots), self._anomalies(place, ends[1], slots)

    def decode(self, place: int, latent: Floats, slots: Ints) -> Floats:
        """A column's values in some slots, read from the latent series."""
        coded = self._coded(place, latent[slots, self.coding.parts[place]], slots)
        return self.coding.codes[place].decode(coded)

    def complete(self, latent: Floats) -> Floats:
        """The values, with the missing ones read from the latent series."""
        completed = self.values.copy(order="F")
        for place, series in enumerate(completed.T):
            holes = np.flatnonzero(np.isnan(series))
            series[holes] = self.decode(place, latent, holes)
        return completed

    def steer(
        self, latent: Floats, means: Floats, drawn: Bools, series: Ints | None = None
    ) -> None:
        """Apply ``Compass.steer`` to the cells just ``drawn``, of all series or the given ones."""
        held = list(range(latent.shape[1])) if series is None else series.tolist()
        for place, (code, part) in enumerate(
            zip(self.coding.codes, self.coding.parts, strict=True)
        ):
            if isinstance(code, Compass) and part.start in held:
                first = held.index(part.start)
                slots, own = np.flatnonzero(drawn[:, first]), slice(first, first + code.width)
                pairs, centres = latent[slots, own], means[slots, own]
                headings = self._coded(place, centres, slots)[:, :2]
                scatter = code.steer((pairs - centres)[:, :2], headings)
                latent[slots, first : first + 2] = centres[:, :2] + scatter

    def reconcile(self, latent: Floats) -> None:
        """Put the drawn directions back on their circles, as observed ones are."""
        for place, code in enumerate(self.coding.codes):
            if isinstance(code, Compass):
                speed = place if code.speed is None else code.speed
                holes = np.flatnonzero(np.isnan(self.values[:, place] + self.values[:, speed]))
                rows = self.values[holes]
                for each in {place, speed}:
                    drawn = self.decode(each, latent, holes)
                    rows[:, each] = np.where(np.isnan(rows[:, each]), drawn, rows[:, each])
                latent[holes, self.coding.parts[place]] = self.encode(place, rows, holes)[0]
