"""From a figure's value in each set to an interval for its value had there been no gaps."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from mipy import circular
from mipy._types import Floats
from mipy.analysis.pooling.matching import SINGLE
from mipy.analysis.pooling.rubin import deviations
from mipy.errors import FitError, check_share
from mipy.table import Record
from mipy.table.kinds import origin_of

COLUMNS = ("estimate", "conf_low", "conf_high")


def check_draws(record: Record) -> None:
    """Refuse sets whose spread says nothing of the uncertainty."""
    if record.single:
        raise FitError(SINGLE)
    if record.m < 2 and record.cells:
        raise FitError("An interval needs at least 2 imputations. Impute with m=20 or so.")


def interval(
    draws: Floats, alpha: float, lowest: Any = -np.inf, highest: Any = np.inf
) -> dict[str, Floats]:
    """The mean of m × k draws, and limits that hold one more draw with probability 1 − alpha.

    The j-th smallest draw stands at probability j/(m + 1). Where m is too small for that to reach
    alpha/2, the range is stretched about the median, by the factor that is right for normal draws.
    An end at which draws tie is a limit of the figure itself, and stays.
    """
    check_share("alpha", alpha)
    m, ordered = len(draws), np.sort(draws, axis=0)
    with np.errstate(invalid="ignore"):
        estimate = np.where(ordered[0] == ordered[-1], draws[0], draws[0] - deviations(draws)[0])
        if m == 1 or alpha / 2 * (m + 1) >= 1 - 1e-9:
            low, high = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
        else:
            middle, factor = np.median(draws, axis=0), _stretch(m, alpha)
            low, high = (
                np.where(end == beside, end, middle + factor * (end - middle))
                for end, beside in (ordered[:2], ordered[:-3:-1])
            )
    ends = np.fmin(low, estimate), np.fmax(high, estimate)
    limits = [np.where(np.isnan(estimate), np.nan, end.clip(lowest, highest)) for end in ends]
    return dict(zip(COLUMNS, (estimate, *limits), strict=True))


def interval_of_directions(draws: Floats, alpha: float, period: float) -> dict[str, Floats]:
    """The same on the circle. The limits lie either side, and may pass the end of the range."""
    centre = np.exp(2j * np.pi * draws / period).mean(axis=0)
    centre = np.where(np.ptp(draws, axis=0) == 0, draws[0], np.angle(centre) * period / 2 / np.pi)
    origin = origin_of(draws, period)
    centre = (centre - origin) % period + origin
    turns = interval(circular.difference(draws, centre, period), alpha, -period / 2, period / 2)
    return {name: centre + (name != "estimate") * turn for name, turn in turns.items()}


@cache
def _stretch(m: int, alpha: float) -> float:
    from scipy.optimize import brentq

    draws = np.random.default_rng(0).standard_normal((max(2000, 400_000 // m), m))
    middle = np.median(draws, axis=1)
    reach = draws.max(axis=1) - middle

    def excess(factor: float) -> float:
        return float(ndtr(-middle - factor * reach).mean()) - alpha / 2

    return 1.0 if excess(1) <= 0 else float(brentq(excess, 1, 1e12))
