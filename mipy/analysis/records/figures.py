"""The figures that are taken of a period, from its values and the hours that each stands for."""

from collections.abc import Callable, Hashable
from functools import partial
from numbers import Real

import numpy as np

from mipy import circular
from mipy._types import Floats
from mipy.analysis.records.tracks import Track
from mipy.errors import OptionError, unknown


def _mean(values: Floats, hours: Floats) -> float:
    return float(np.average(values, weights=hours))


def _spread(values: Floats, hours: Floats) -> float:
    if len(values) < 2:
        return np.nan
    squares = _mean((values - _mean(values, hours)) ** 2, hours)
    return float(np.sqrt(squares * len(values) / (len(values) - 1)))


def _quantile(q: float, values: Floats, hours: Floats) -> float:
    """With equal hours, this is numpy's."""
    order = values.argsort()
    places = np.cumsum(hours[order]) - hours[order] / 2
    return float(np.interp(places[0] + q * np.ptp(places), places, values[order]))


_FIGURES: dict[str, Callable[[Floats, Floats], float]] = {
    "mean": _mean,
    "std": _spread,
    "median": partial(_quantile, 0.5),
    "max": lambda values, hours: values.max(),
    "min": lambda values, hours: values.min(),
    "sum": lambda values, hours: values.sum(),
}


def figure_of(
    statistic: str | float, track: Track, column: Hashable
) -> Callable[[Floats, Floats], float]:
    """The function that a statistic's name or a probability means for this column."""
    if statistic == "mean" and (period := track.period(column)):
        return lambda values, hours: circular.mean(values, period, weights=hours)
    if isinstance(statistic, Real) and not isinstance(statistic, bool):
        if not 0 < float(statistic) < 1:
            raise OptionError(f"A quantile lies between 0 and 1, as 0.9 does; got {statistic!r}.")
        track.check_linear(column, "quantile")
        return partial(_quantile, float(statistic))
    if not isinstance(statistic, str) or statistic not in _FIGURES:
        raise unknown("statistic", statistic, _FIGURES)
    track.check_linear(column, statistic)
    return _FIGURES[statistic]
