"""The scales on which estimates are pooled, and the way back from each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from mipy._types import Floats
from mipy.errors import unknown
from mipy.table import Circular, period_of


class Scale:
    """The linear scale, on which nothing needs doing."""

    note = ""
    #: Whether zero on this scale is a hypothesis worth a p-value.
    tested = True

    def align(self, estimates: Floats) -> Floats:
        """Make m × k estimates fit to be averaged."""
        return estimates

    def back(self, values: Floats) -> Floats:
        """Pooled values on the natural scale."""
        return values

    def slope(self, values: Floats) -> Floats:
        """The derivative of ``back``."""
        return np.ones_like(values)

    def limits(self, centre: Floats, error: Floats, critical: Floats, nobs: Any) -> Floats:
        """The 2 × k confidence limits, on the natural scale."""
        return np.sort([self.back(centre + sign * critical * error) for sign in (-1, 1)], axis=0)


@dataclass(frozen=True)
class Transformed(Scale):
    """A smooth monotone function of the natural scale."""

    inverse: Callable[..., Floats]
    derivative: Callable[..., Floats]
    note: str = ""

    def back(self, values: Floats) -> Floats:
        return self.inverse(values)

    def slope(self, values: Floats) -> Floats:
        return self.derivative(values)


class Proportion(Scale):
    """Pooled as it is, with Wilson's limits, which stay in [0, 1] and survive a count of zero."""

    note = "The limits are Wilson's, for the sample size that the total variance implies."
    tested = False

    def limits(self, centre: Floats, error: Floats, critical: Floats, nobs: Any) -> Floats:
        spread = centre * (1 - centre)
        inverse_size = np.full_like(centre, 1 / nobs if nobs else np.nan)
        np.divide(error**2, spread, out=inverse_size, where=(spread > 0) & (error > 0))
        pull = critical**2 * inverse_size
        half = np.sqrt(pull * spread + pull**2 / 4)
        return np.clip((centre + pull / 2 + np.array([-half, half])) / (1 + pull), 0, 1)


@dataclass(frozen=True)
class Angle(Scale):
    """Directions, unrolled about their circular mean so that 359° and 1° are 2° apart."""

    period: float
    note = "The limits lie either side of the direction, and may pass the end of its range."
    tested = False

    def align(self, estimates: Floats) -> Floats:
        period = self.period
        mean = np.angle(np.exp(1j * math.tau / period * estimates).sum(axis=0)) * period / math.tau
        unrolled = estimates - period * np.round((estimates - mean) / period)
        origin = np.where((estimates < 0).any(axis=0), -period / 2, 0)
        # The allowance keeps a mean that rounding has put just short of north from reading 360.
        return unrolled - period * np.floor((unrolled.mean(axis=0) - origin) / period + 1e-14)

    def limits(self, centre: Floats, error: Floats, critical: Floats, nobs: Any) -> Floats:
        half = np.minimum(critical * error, self.period / 2)
        return np.array([centre - half, centre + half])


def _logistic_slope(values: Floats) -> Floats:
    return expit(values) * expit(-values)


def _tanh_slope(values: Floats) -> Floats:
    return 1 - np.tanh(values) ** 2


_NOTE = "Pooled and tested {}; standard errors are carried back by the delta method."
_SCALES = {
    "linear": Scale(),
    "log": Transformed(np.exp, np.exp, _NOTE.format("as logarithms")),
    "logit": Transformed(expit, _logistic_slope, _NOTE.format("as log odds")),
    "fisher_z": Transformed(np.tanh, _tanh_slope, _NOTE.format("on Fisher's z")),
    "proportion": Proportion(),
}


def named(scale: str | Circular) -> Scale:
    """The scale that an ``Estimate`` names."""
    if isinstance(scale, Circular) or scale in ("degrees", "radians"):
        return Angle(period_of(scale) or math.tau)
    if not isinstance(scale, str) or scale not in _SCALES:
        raise unknown("scale", scale, [*_SCALES, "degrees", "radians"])
    return _SCALES[scale]
