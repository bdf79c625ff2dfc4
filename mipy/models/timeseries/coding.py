"""How each kind of column is written as latent normal series, and read back."""

import math
from dataclasses import dataclass

import numpy as np

from mipy._types import Floats
from mipy.models.timeseries.margins import Margin, level_margin

#: A categorical column gets at most this many series; its rarest levels share the last.
MOST_SPLITS = 6


@dataclass(frozen=True, eq=False)
class Scored:
    """A number or an ordered level, as one series of normal scores."""

    margin: Margin
    levels: bool = False
    width = 1

    def encode(self, values: Floats) -> tuple[Floats, Floats]:
        """Slots × width: the least and the greatest latent value, NaN where missing."""
        low, high = self.margin.interval(values)
        return low[:, None], high[:, None]

    def decode(self, latent: Floats) -> Floats:
        """The column's values."""
        if self.levels:
            place = self.margin.scores[2::2].searchsorted(latent[:, 0])
            return self.margin.values[::2][place]
        return self.margin.value(latent[:, 0])


@dataclass(frozen=True, eq=False)
class Splits:
    """Unordered levels as a sequence of probits: the commonest or not, the next or not, ..."""

    order: Floats
    splits: tuple[Scored, ...]

    @property
    def width(self) -> int:
        """The number of latent series."""
        return len(self.splits)

    @classmethod
    def learn(cls, codes: Floats) -> "Splits":
        """Order the observed levels by how common they are."""
        levels, which, counts = np.unique(codes, return_inverse=True, return_counts=True)
        order = np.argsort(-counts, kind="stable")
        ranks, width = np.argsort(order)[which], min(len(levels) - 1, MOST_SPLITS)
        answers = [cls._answers(ranks, split, width) for split in range(width)]
        splits = (Scored(level_margin(each[~np.isnan(each)]), True) for each in answers)
        return cls(levels[order], tuple(splits))

    @staticmethod
    def _answers(ranks: np.ndarray, split: int, width: int) -> Floats:
        beyond = ranks - split
        return np.where(beyond < 0, np.nan, np.minimum(beyond, 1 if split < width - 1 else np.inf))

    def encode(self, values: Floats) -> tuple[Floats, Floats]:
        """Slots × width: the least and the greatest latent value, NaN where it is free."""
        ranks = np.full(len(values), np.nan)
        for rank, level in enumerate(self.order):
            ranks[values == level] = rank
        lows, highs = zip(
            *(
                each.encode(self._answers(ranks, j, self.width))
                for j, each in enumerate(self.splits)
            ),
            strict=True,
        )
        return np.hstack(lows), np.hstack(highs)

    def decode(self, latent: Floats) -> Floats:
        """The level at which each slot's sequence stops."""
        ranks = np.zeros(len(latent))
        for j, split in enumerate(self.splits):
            ranks += (ranks == j) * split.decode(latent[:, j : j + 1])
        return self.order[ranks.astype(np.intp)]


@dataclass(frozen=True, eq=False)
class Compass:
    """A direction as its cosine and sine, and as a vector if it has a speed.

    Attributes
    ----------
    centre, scale
        They standardise the series, with one scale for both parts of a pair.
    speed, usual_speed
        The speed's place among the record's columns, and its mean.
    """

    centre: Floats
    scale: Floats
    speed: int | None = None
    usual_speed: float = 1.0

    @property
    def width(self) -> int:
        """The number of latent series."""
        return len(self.centre)

    @classmethod
    def learn(cls, values: Floats, place: int, speed: int | None) -> "Compass":
        """Standardise the direction in column ``place`` of a record."""
        usual = 1.0 if speed is None else float(np.nanmean(values[:, speed]))
        raw = cls._raw(values[:, place], None if speed is None else values[:, speed] / usual)
        spread = np.sqrt(np.nanvar(raw, axis=0).reshape(-1, 2).mean(axis=1))
        return cls(np.nanmean(raw, axis=0), np.repeat(np.maximum(spread, 1e-9), 2), speed, usual)

    @staticmethod
    def _raw(angles: Floats, speeds: Floats | None) -> Floats:
        unit = np.column_stack([np.cos(angles), np.sin(angles)])
        return unit if speeds is None else np.hstack([unit, unit * speeds[:, None]])

    def encode(self, angles: Floats, speeds: Floats | None) -> tuple[Floats, Floats]:
        """Slots × width: the latent values, twice over, with NaN where missing."""
        raw = self._raw(angles, None if speeds is None else speeds / self.usual_speed)
        latent = (raw - self.centre) / self.scale
        return latent, latent

    def steer(self, scatter: Floats, means: Floats) -> Floats:
        """Turn the scatter of drawn (cosine, sine) pairs about their means to follow the circle.

        A normal pair scatters as much along its mean as across it. A point on a circle scatters
        only across once its mean is long: for a von Mises law of mean length R, the share across is
        close to (1 + R^2.6) / 2. Without this, well-predicted directions would be too certain.
        """
        mean = (means * self.scale[:2] + self.centre[:2]) @ [1, 1j]
        heading, excess = np.exp(1j * np.angle(mean)), np.minimum(np.abs(mean), 1) ** 2.6
        scatter = (scatter @ [1, 1j]) / heading
        scatter = heading * (
            scatter.real * np.sqrt(1 - excess) + 1j * scatter.imag * np.sqrt(1 + excess)
        )
        return np.column_stack([scatter.real, scatter.imag])

    def decode(self, latent: Floats) -> Floats:
        """The direction of the pairs' sum."""
        raw = latent * self.scale + self.centre
        return np.arctan2(raw[:, 1::2].sum(axis=1), raw[:, ::2].sum(axis=1)) % math.tau


@dataclass(frozen=True, eq=False)
class Indicators:
    """Levels that were always observed, and so only predict. A probit would blur their effects."""

    levels: Floats
    shares: Floats

    @property
    def width(self) -> int:
        """The number of latent series."""
        return len(self.shares)

    @classmethod
    def learn(cls, codes: Floats) -> "Indicators":
        """Give a series to each level but the commonest."""
        levels, counts = np.unique(codes, return_counts=True)
        order = np.argsort(-counts, kind="stable")
        return cls(levels[order], counts[order[1:]] / len(codes))

    def encode(self, values: Floats) -> tuple[Floats, Floats]:
        """Slots × width: the latent values, twice over, with NaN where missing."""
        latent = 2 * ((values[:, None] == self.levels[1:]) - self.shares)
        latent[np.isnan(values)] = np.nan
        return latent, latent

    def decode(self, latent: Floats) -> Floats:
        """The nearest level, for a gap in new rows."""
        raw = latent / 2 + self.shares
        return self.levels[np.column_stack([1 - raw.sum(axis=1), raw]).argmax(axis=1)]


Code = Scored | Splits | Compass | Indicators
