"""The mode of a concave log posterior by Newton's method, and a draw from around it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from mipy._types import Floats
from mipy.table import Log

#: Gives the log posterior at a point, and a function for its gradient and negative Hessian there.
#: A costly Hessian may be given as a function, which is called only if the last one will not serve.
Objective = Callable[[Floats], tuple[float, Callable[[], tuple[Floats, Any]]]]

#: Prior standard deviations of a constant, and of a slope on a predictor whose scale is near 1.
CONSTANT_SD, SLOPE_SD = 10.0, 4.0
#: Up to this many rows the normal approximation is corrected by importance resampling.
_FEW_ROWS = 500
_CANDIDATES = 16
#: A curvature is kept if it was found within this squared distance, in standard errors, for each
#: parameter, and if each step leaves less than this share of the squared distance.
_NEAR, _CONTRACTION = 4.0, 0.05


def weak_prior(width: int) -> Floats:
    """The prior precision of each coefficient, the constant's first."""
    return np.r_[CONSTANT_SD**-2, np.full(width - 1, SLOPE_SD**-2)]


def log_separation(slopes: Floats, log: Log, name: Hashable) -> None:
    """Log a slope so steep, in log odds, that only the prior can be holding it back."""
    if (np.abs(slopes) > SLOPE_SD).any():
        log.repair("separation", "predictors all but separate its levels; used a weak prior", name)


@dataclass(frozen=True, eq=False)
class Mode:
    """A posterior's mode, and the Cholesky factor of its precision there."""

    point: Floats
    factor: Floats
    objective: Objective

    def draw(self, rng: Generator, rows: float = np.inf) -> Floats:
        """Draw from the normal approximation; with few rows, resample towards the posterior."""
        noise = rng.standard_normal((len(self.point), _CANDIDATES if rows <= _FEW_ROWS else 1))
        points = self.point + lapack.dtrtrs(self.factor, noise, lower=1, trans=1)[0].T
        if len(points) == 1:
            return points[0]
        weights = np.array([self.objective(point)[0] for point in points]) + (noise**2).sum(0) / 2
        return points[np.argmax(weights + rng.gumbel(size=len(points)))]


def _factor(curvature: Floats) -> Floats:
    factor, failed = lapack.dpotrf(curvature, lower=1)
    ridge = 1e-10 * np.abs(curvature).max() if failed else 0
    while failed and ridge < np.inf:
        factor, failed = lapack.dpotrf(curvature + ridge * np.eye(len(curvature)), lower=1)
        ridge = 10 * ridge + 1e-300
    return factor


def find_mode(objective: Objective, start: Floats, log: Log, name: Hashable) -> Mode:
    """Climb by Newton steps, halved where they overshoot."""
    point, factor, before = start, start[:0], np.inf
    value, derivatives = objective(point)
    for _ in range(100):
        gradient, curvature = derivatives()
        # A curvature whose step went nearly all the way holds at the step's end too.
        if kept := callable(curvature) and before < np.inf:
            step = lapack.dpotrs(factor, gradient, lower=1)[0]
            kept = gradient @ step < _CONTRACTION * before
        if not kept:
            factor = _factor(curvature() if callable(curvature) else curvature)
            step = lapack.dpotrs(factor, gradient, lower=1)[0]
        # Within a fraction of a standard error, one last step leaves a negligible distance.
        if (distance := gradient @ step) < 0.1:
            return Mode(point + step, factor, objective)
        before = distance if distance < _NEAR * len(point) else np.inf
        for _ in range(40):
            new_value, new_derivatives = objective(point + step)
            if new_value >= value:
                break
            step, before = step / 2, np.inf
        else:
            break
        point, value, derivatives = point + step, new_value, new_derivatives
    log.repair("convergence", "its regression did not converge; used the last estimate", name)
    return Mode(point, factor, objective)
