"""How each kind of column is written as latent normal series, and read back."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.models.timeseries.margins import Margin, level_margin, number_margin
from mipy.table import NUMERIC_KINDS, Column

#: A categorical column gets at most this many series; its rarest levels share the last.
_MOST_SPLITS = 6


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
        ranks, width = np.argsort(order)[which], min(len(levels) - 1, _MOST_SPLITS)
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

    def steer(self, pairs: Floats, means: Floats) -> Floats:
        """Turn the scatter of drawn (cosine, sine) pairs about their means to follow the circle.

        A normal pair scatters as much along its mean as across it. A point on a circle scatters
        only across once its mean is long: for a von Mises law of mean length R, the share across is
        close to (1 + R^2.6) / 2. Without this, well-predicted directions would be too certain.
        """
        mean = (means * self.scale[:2] + self.centre[:2]) @ [1, 1j]
        heading, excess = np.exp(1j * np.angle(mean)), np.minimum(np.abs(mean), 1) ** 2.6
        scatter = ((pairs - means) @ [1, 1j]) / heading
        scatter = heading * (
            scatter.real * np.sqrt(1 - excess) + 1j * scatter.imag * np.sqrt(1 + excess)
        )
        return means + np.column_stack([scatter.real, scatter.imag])

    def decode(self, latent: Floats) -> Floats:
        """The direction of the pairs' sum."""
        raw = latent * self.scale + self.centre
        return np.arctan2(raw[:, 1::2].sum(axis=1), raw[:, ::2].sum(axis=1)) % math.tau


Code = Scored | Splits | Compass


def learn_codes(values: Floats, columns: list[Column]) -> tuple[Code, ...]:
    """The code of each column of a record (slots × columns)."""
    widened = _with_near_copies(values, columns)
    return tuple(_learn_code(values, widened[:, j], columns, j) for j in range(len(columns)))


def _with_near_copies(values: Floats, columns: list[Column]) -> Floats:
    """Fill each number's gaps from its near copy, if it has one, so that both get one margin."""
    numbers = [place for place, column in enumerate(columns) if column.kind in NUMERIC_KINDS]
    links = pd.DataFrame(values[:, numbers]).corr(min_periods=20).abs().fillna(0).to_numpy()
    widened = values.copy()
    for place, others in zip(numbers, links * (1 - np.eye(len(numbers))), strict=True):
        if others.max() > 0.99:
            own, copy = values[:, place], values[:, numbers[others.argmax()]]
            both = ~np.isnan(own + copy)
            guess = (copy - copy[both].mean()) * own[both].std() / copy[both].std()
            guess = own[both].mean() + guess * np.sign(guess[both] @ (own[both] - own[both].mean()))
            inside = (guess > np.min(columns[place].lower)) & (guess < np.max(columns[place].upper))
            widened[:, place] = np.where(np.isnan(own) & inside, guess, own)
    return widened


def _learn_code(values: Floats, series: Floats, columns: list[Column], place: int) -> Code:
    column = columns[place]
    seen = series[~np.isnan(series)]
    if column.kind == "circular":
        return Compass.learn(values, place, find_speed(values, columns, place))
    if column.kind == "categorical":
        return Splits.learn(seen)
    if column.levels is not None:
        return Scored(level_margin(seen), True)
    lower, upper = float(np.min(column.lower)), float(np.max(column.upper))
    return Scored(number_margin(series, lower, upper, column.integer))


def find_speed(values: Floats, columns: list[Column], place: int) -> int | None:
    """The column that acts as a direction's speed: when it is low, the direction wanders."""
    rows = np.flatnonzero(~np.isnan(values[:, place]))
    turns = np.sqrt(np.abs(np.sin(np.diff(values[rows, place]) / 2)))
    best, strongest = None, -0.25
    for other, column in enumerate(columns):
        speeds = values[rows, other]
        if column.levels is not None or column.kind == "circular" or (speeds < 0).any():
            continue
        means = np.sqrt(speeds[1:] + speeds[:-1])
        both = ~np.isnan(means)
        if both.sum() < max(100, 0.8 * len(turns)) or turns[both].std() == 0:
            continue
        # A pressure or a temperature in kelvin never comes near zero, so it is no length.
        if means[both].std() > 0.1 * means[both].mean():
            correlation = np.corrcoef(means[both], turns[both])[0, 1]
            if correlation < strongest:
                best, strongest = other, correlation
    return best
