"""The built-in distributions of one column within a class, as exponential families.

A law's log-density is ``natural(theta) @ statistics(values)`` plus a term without parameters. The
first statistic is 1, and so counts the observed cells. ``theta`` is classes × coordinates; the
coordinates are free of the column's unit and can take any value, so that EM may extrapolate them.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from mipy._types import Floats

#: The step of numerical derivatives.
STEP = 1e-4
#: A probability or rate with a smaller expected count than this is on the boundary, at zero.
_NEVER = 0.02


def least_spread(values: Floats) -> float:
    """The smallest standard deviation that a class may have.

    At 0.4 of the step between recorded values, a class on one of them has probability 1 there.
    A narrower one would gain likelihood from rounding alone.
    """
    return float(min(0.4 * np.median(np.diff(np.unique(values))), 0.5 * values.std()))


def shares(roots: Floats) -> Floats:
    """Rows of probabilities, none quite zero, from numbers proportional to their square roots."""
    squares = roots**2 + 1e-14
    return squares / squares.sum(axis=-1, keepdims=True)


def share_steps(roots: Floats, sizes: Floats) -> Floats:
    """Derivative steps for ``shares``: 0 for each row's largest, and for those on the boundary."""
    steps = np.where(shares(roots) * sizes[:, None] > _NEVER, STEP * np.abs(roots), 0)
    steps[np.arange(len(roots)), np.abs(roots).argmax(axis=1)] = 0
    return steps


class Law(ABC):
    """An exponential family. ``parameters`` names the columns of ``report``."""

    discrete: ClassVar[bool] = False

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]: ...

    @property
    def free(self) -> int:
        """The number of free parameters in one class."""
        return len(self.parameters)

    @abstractmethod
    def statistics(self, values: Floats) -> Floats:
        """Statistics × values."""

    @abstractmethod
    def natural(self, theta: Floats) -> Floats:
        """Classes × statistics."""

    @abstractmethod
    def solve(self, means: Floats, previous: Floats) -> Floats:
        """The maximum-likelihood coordinates, from each class's mean statistics."""

    @abstractmethod
    def report(self, theta: Floats) -> Floats:
        """Classes × parameters, in the encoded column's unit."""

    def admit(self, theta: Floats) -> Floats:
        """The nearest coordinates within the law's limits."""
        return theta

    def base(self, values: Floats) -> Floats:
        """The term of the log-density that has no parameters."""
        return np.zeros(len(values))

    def steps(self, theta: Floats, sizes: Floats) -> Floats:
        """Each coordinate's derivative step, or 0 where it is held at a limit."""
        return STEP * (self.admit(theta + STEP) - self.admit(theta - STEP) > 1.5 * STEP)

    def distribution(self, theta: Floats) -> Any:
        """The scipy distribution, with one set of parameters for each row of ``theta``."""
        from scipy import stats

        return self._freeze(stats, *self.report(theta).T)

    def _freeze(self, stats: Any, *parameters: Floats) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Law):
    """Coordinates: the mean and the log standard deviation of the standardised values."""

    centre: float
    scale: float
    floor: float
    parameters = ("mean", "sd")

    @classmethod
    def of(cls, values: Floats) -> "Normal":
        scale = float(values.std())
        return cls(float(values.mean()), scale, max(least_spread(values) / scale, 1e-6))

    def statistics(self, values: Floats) -> Floats:
        scores = (values - self.centre) / self.scale
        return np.array([np.ones(len(values)), scores, scores**2])

    def natural(self, theta: Floats) -> Floats:
        mean, log_sd = theta.T
        precision = np.exp(-2 * log_sd)
        return np.array([-log_sd - precision * mean**2 / 2, precision * mean, -precision / 2]).T

    def solve(self, means: Floats, previous: Floats) -> Floats:
        variance = np.maximum(means[:, 2] - means[:, 1] ** 2, self.floor**2)
        return np.array([means[:, 1], np.log(variance) / 2]).T

    def admit(self, theta: Floats) -> Floats:
        return theta.clip([-np.inf, math.log(self.floor)], [np.inf, 20])

    def report(self, theta: Floats) -> Floats:
        return np.array(
            [self.centre + self.scale * theta[:, 0], self.scale * np.exp(theta[:, 1])]
        ).T

    def base(self, values: Floats) -> Floats:
        return np.full(len(values), -math.log(self.scale * math.sqrt(math.tau)))

    def _freeze(self, stats: Any, *parameters: Floats) -> Any:
        return stats.norm(*parameters)


@dataclass(frozen=True)
class Gamma(Law):
    """Coordinates: the logs of the mean, in units of ``unit``, and of the shape."""

    unit: float
    floor: float
    parameters = ("shape", "scale")

    @classmethod
    def of(cls, values: Floats) -> "Gamma":
        unit = float(values.mean())
        return cls(unit, least_spread(values) / unit if np.ptp(values) else 1e-4)

    def statistics(self, values: Floats) -> Floats:
        ratios = values / self.unit
        return np.array([np.ones(len(values)), ratios, np.log(ratios)])

    def natural(self, theta: Floats) -> Floats:
        shape, log_rate = np.exp(theta[:, 1]), theta[:, 1] - theta[:, 0]
        return np.array([shape * log_rate - special.gammaln(shape), -np.exp(log_rate), shape]).T

    def solve(self, means: Floats, previous: Floats) -> Floats:
        # log a − ψ(a) = gap, by Newton's method in 1/a.
        log_mean = np.log(means[:, 1])
        gap = np.maximum(log_mean - means[:, 2], 4e-9)
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(2):
            excess = np.log(shape) - special.digamma(shape) - gap
            shape = shape / (1 + excess / (1 - shape * special.zeta(2, shape)))
        return self.admit(np.array([log_mean, np.log(shape)]).T)

    def admit(self, theta: Floats) -> Floats:
        log_mean = theta[:, 0].clip(-200, 30)
        most = (2 * (log_mean - math.log(self.floor))).clip(math.log(10), math.log(1e8))
        return np.array([log_mean, theta[:, 1].clip(-10, most)]).T

    def steps(self, theta: Floats, sizes: Floats) -> Floats:
        inside = self.admit(theta + np.array([0, STEP]))[:, 1] > theta[:, 1] + STEP / 2
        return STEP * np.array([np.ones(len(theta)), inside]).T

    def report(self, theta: Floats) -> Floats:
        return np.array([np.exp(theta[:, 1]), self.unit * np.exp(theta[:, 0] - theta[:, 1])]).T

    def base(self, values: Floats) -> Floats:
        return -np.log(values)

    def _freeze(self, stats: Any, *parameters: Floats) -> Any:
        return stats.gamma(parameters[0], scale=parameters[1])


@dataclass(frozen=True)
class VonMises(Law):
    """Coordinates: the mean direction in radians, and the log of the concentration."""

    most: float
    parameters = ("mean", "concentration")

    @classmethod
    def of(cls, values: Floats) -> "VonMises":
        return cls(max(least_spread(values), 1e-3) ** -2)

    def statistics(self, values: Floats) -> Floats:
        return np.array([np.ones(len(values)), np.cos(values), np.sin(values)])

    def natural(self, theta: Floats) -> Floats:
        mean, kappa = theta[:, 0], np.exp(theta[:, 1])
        log_norm = kappa + np.log(math.tau * special.i0e(kappa))
        return np.array([-log_norm, kappa * np.cos(mean), kappa * np.sin(mean)]).T

    def solve(self, means: Floats, previous: Floats) -> Floats:
        # I₁(κ)/I₀(κ) = length, by Newton's method.
        length = np.hypot(means[:, 1], means[:, 2]).clip(1e-8, 1 - 4e-7)
        kappa = length * (2 - length**2) / (1 - length**2)
        for _ in range(3):
            ratio = special.i1e(kappa) / special.i0e(kappa)
            kappa = kappa - (ratio - length) / (1 - ratio**2 - ratio / kappa)
        # The mean moves by the shorter turn, so that its path has no jump at the zero.
        turn = (np.arctan2(means[:, 2], means[:, 1]) - previous[:, 0] + math.pi) % math.tau
        return np.array([previous[:, 0] + turn - math.pi, np.log(np.minimum(kappa, self.most))]).T

    def admit(self, theta: Floats) -> Floats:
        return theta.clip([-np.inf, -20], [np.inf, math.log(self.most)])

    def report(self, theta: Floats) -> Floats:
        return np.array([theta[:, 0], np.exp(theta[:, 1])]).T

    def _freeze(self, stats: Any, *parameters: Floats) -> Any:
        return stats.vonmises(parameters[1], loc=parameters[0])


@dataclass(frozen=True)
class Poisson(Law):
    """Coordinate: the log of the rate."""

    parameters = ("rate",)
    discrete = True

    @classmethod
    def of(cls, values: Floats) -> "Poisson":
        return cls()

    def statistics(self, values: Floats) -> Floats:
        return np.array([np.ones(len(values)), values])

    def natural(self, theta: Floats) -> Floats:
        return np.hstack([-np.exp(theta), theta])

    def solve(self, means: Floats, previous: Floats) -> Floats:
        return np.log(means[:, 1:])

    def admit(self, theta: Floats) -> Floats:
        return theta.clip(-50, 50)

    def steps(self, theta: Floats, sizes: Floats) -> Floats:
        return STEP * (np.exp(theta) * sizes[:, None] > _NEVER)

    def report(self, theta: Floats) -> Floats:
        return np.exp(theta)

    def base(self, values: Floats) -> Floats:
        return -special.gammaln(values + 1)

    def _freeze(self, stats: Any, *parameters: Floats) -> Any:
        return stats.poisson(*parameters)


@dataclass(frozen=True)
class Categorical(Law):
    """Coordinates: the square roots of the levels' probabilities."""

    levels: tuple[str, ...]
    discrete = True

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(f"P({level})" for level in self.levels)

    @property
    def free(self) -> int:
        return len(self.levels) - 1

    def statistics(self, values: Floats) -> Floats:
        return np.vstack([np.ones(len(values)), values == np.arange(len(self.levels))[:, None]])

    def natural(self, theta: Floats) -> Floats:
        return np.hstack([np.zeros((len(theta), 1)), np.log(shares(theta))])

    def solve(self, means: Floats, previous: Floats) -> Floats:
        return np.sqrt(means[:, 1:])

    def steps(self, theta: Floats, sizes: Floats) -> Floats:
        return share_steps(theta, sizes)

    def report(self, theta: Floats) -> Floats:
        return shares(theta)
