"""Choosing each column's code and climatology from a record."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mipy._types import Floats
from mipy.models.timeseries.coding import MOST_SPLITS, Code, Compass, Indicators, Scored, Splits
from mipy.models.timeseries.cycles.climatology import Climatology
from mipy.models.timeseries.cycles.harmonics import covers_year
from mipy.models.timeseries.grid import DAY, Grid
from mipy.models.timeseries.margins import Margin, level_margin, linear_margin, number_margin
from mipy.models.timeseries.record import Coding
from mipy.parallel import map_parts
from mipy.table import NUMERIC_KINDS, Column

#: A column is modelled in its own unit if cycles or a factor explain this share of its variance,
#: unless its bounds are near. Normal scores would bend their effects, and cap a missed season.
_EXPLAINED = 0.2
#: A column with more ties than this share has no climatology. Its equation's harmonics serve.
_MOST_TIES = 0.2


def learn_coding(
    grid: Grid,
    values: Floats,
    columns: list[Column],
    copies: list[int],
    margins: Mapping[int, Margin],
) -> Coding:
    """The codes and climatologies of a record (slots × columns).

    After the ``columns``, it holds near copies of those at the places ``copies``. ``margins`` has
    those that are settled already.
    """
    widened = _with_stand_ins(grid, values, columns)
    complete = (~np.isnan(values)).sum(axis=0) >= np.count_nonzero(np.bincount(grid.slots))
    plain = [
        p for p, c in enumerate(columns) if complete[p] and 0 < c.level_count <= 2 * MOST_SPLITS
    ]
    factors = values[:, plain]

    def learn(place: int, column: Column) -> tuple[Code, Climatology | None]:
        series = widened[:, place]
        seen = series[~np.isnan(series)]
        if column.kind == "circular":
            compass = Compass.learn(values, place, find_speed(values, columns, place))
            speeds = None if compass.speed is None else values[:, compass.speed]
            return compass, Climatology.learn(grid, compass.encode(series, speeds)[0])
        if place in margins:
            scored = Scored(margins[place])
            return scored, Climatology.learn(grid, scored.encode(series)[0])
        if column.levels is None:
            return _number(grid, series, column, factors)
        if place in plain:
            return Indicators.learn(seen), None
        if column.kind == "categorical":
            return Splits.learn(seen), None
        return Scored(level_margin(seen), True), None

    found = map_parts(learn, list(enumerate(columns)))
    return Coding(*zip(*found, *(found[place] for place in copies), strict=True))


def _number(
    grid: Grid, series: Floats, column: Column, factors: Floats
) -> tuple[Code, Climatology | None]:
    lower, upper = float(np.min(column.lower)), float(np.max(column.upper))
    scored, seen = Scored(number_margin(series, lower, upper, column.integer)), ~np.isnan(series)
    low, high = scored.encode(series)
    if (ties := (low < high)[seen].mean()) > _MOST_TIES:
        return scored, None
    climatology = Climatology.learn(grid, _centres(low, high))
    linear = Scored(linear_margin(series[seen]))
    standard = linear.encode(series)[0]

    def keeps_clear(location: Floats, scale: Floats | float) -> bool:
        least, most = (linear.margin.value(location + sign * 3 * scale) for sign in (-1, 1))
        return not ties and ((least < lower) | (most > upper)).mean() < 0.05

    if climatology and climatology.at(grid.times[seen])[0].var() > _EXPLAINED:
        plain = Climatology.learn(grid, standard)
        if plain and keeps_clear(*plain.at(grid.times[seen])):
            return linear, plain
    for factor in factors[seen].T:
        means = pd.Series(standard[seen, 0]).groupby(factor).transform("mean").dropna().to_numpy()
        if means.var() > _EXPLAINED and keeps_clear(means, np.sqrt(max(1 - means.var(), 0))):
            return linear, Climatology.learn(grid, standard)
    return scored, climatology


def _centres(low: Floats, high: Floats) -> Floats:
    """Each score, and for a tie the median of its interval."""
    centres, tied = low.copy(), low < high
    centres[tied] = ndtri((ndtr(low[tied]) + ndtr(high[tied])) / 2)
    return centres


def _with_stand_ins(grid: Grid, values: Floats, columns: list[Column]) -> Floats:
    """Fill a number's gaps from a related one, for the learning of its code alone.

    A near copy then gets the same code, and a column that missed whole seasons gets their shape.
    """
    numbers = [place for place, column in enumerate(columns) if column.kind in NUMERIC_KINDS]
    links = pd.DataFrame(values[:, numbers]).corr(min_periods=20).abs().fillna(0).to_numpy()
    widened, days = values.copy(), grid.times / DAY
    yearly = np.array([covers_year(days[~np.isnan(values[:, place])]) for place in numbers])
    for number, others in enumerate(links * (1 - np.eye(len(numbers)))):
        usable = others * (others > np.where(yearly & ~yearly[number], 0.7, 0.99))
        if usable.any():
            column = columns[place := numbers[number]]
            own, other = values[:, place], values[:, numbers[usable.argmax()]]
            both = ~np.isnan(own + other)
            guess = (other - other[both].mean()) * own[both].std() / other[both].std()
            guess = own[both].mean() + guess * np.sign(guess[both] @ (own[both] - own[both].mean()))
            inside = (guess > np.min(column.lower)) & (guess < np.max(column.upper))
            widened[:, place] = np.where(np.isnan(own) & inside, guess, own)
    return widened


def find_speed(values: Floats, columns: list[Column], place: int) -> int | None:
    """The column that acts as a direction's speed: when it is low, the direction wanders."""
    rows = np.flatnonzero(~np.isnan(values[:, place]))
    turns = np.sqrt(np.abs(np.sin(np.diff(values[rows, place]) / 2)))
    best, strongest = None, -0.1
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
            if correlation < min(strongest, -6 / np.sqrt(both.sum())):
                best, strongest = other, correlation
    return best
