"""What the other sensors say about one sensor: a non-linear regression on their course.

It is a ridge regression on running means and on random hinge functions of them. Each stretch of the
record is predicted by a fit that left it out, so the predictions are no better where the sensor
worked than in its gaps. Arrays here are features × slots, in single precision.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import cho_factor, cho_solve

from mipy._types import Bools, Floats
from mipy.models.timeseries.sensors.smoothing import beside, running_means
from mipy.parallel import map_parts

_FOLDS, _STRETCHES = 9, 36
#: A lone series, or a record of more slots than this, gets the fewer hinges.
_LONG, _HINGES, _FEWER_HINGES = 30_000, 768, 256
_RIDGES = (60, 400, 2000)
#: The memories of the running means, in steps.
_MEMORIES = (2, 6, 24)


def context(others: Floats, cycles: Floats) -> Floats:
    """The constant, the series, their neighbours and running means in time, and the cycles."""
    size = (3 + 2 * len(_MEMORIES)) * len(others)
    known = np.empty((size + len(cycles), others.shape[1]), np.float32)
    known[0], known[1 + size :] = cycles[0], cycles[1:]
    parts = known[1 : 1 + size].reshape(-1, *others.shape)
    parts[0], parts[1], parts[2] = others, *beside(others)
    running_means(others, _MEMORIES, parts[3:])
    return known


@dataclass(frozen=True, eq=False)
class Proxy:
    """A fitted regression.

    Attributes
    ----------
    hinges
        Hinges × the first features of the context: the random directions.
    coefficients
        Folds × targets × (context + hinges).
    fitted
        Targets × slots: the predictions for the record as it was learnt from.
    """

    hinges: Floats
    coefficients: Floats
    fitted: Floats

    @classmethod
    def learn(
        cls, known: Floats, width: int, targets: Floats, seen: Bools, rng: Generator
    ) -> "Proxy":
        """Fit ``targets`` where ``seen`` (slots × targets), given ``width`` series' context."""
        most = _HINGES if len(seen) <= _LONG and len(targets) > 2 else _FEWER_HINGES
        # The longest memory does not reach the hinges.
        count, reach = min(most, int(seen.sum(axis=0).max()) // 8), (1 + 2 * len(_MEMORIES)) * width
        # A first, small fit shows the directions in which the relation bends.
        pilot, thin = (
            _hinges(min(count // 2, 128), np.eye(reach) / reach, rng),
            1 + known.shape[1] // _LONG,
        )
        fullest = seen[::thin, seen.sum(axis=0).argmax()]
        alike = seen[::thin][fullest].mean(axis=0) > 0.8
        rows = seen[::thin, alike].sum(axis=1) == alike.sum()
        fit = _fit(pilot, known[:, ::thin], targets[alike, ::thin], rows, _RIDGES[1:2]).mean(axis=0)
        hinges = _hinges(
            count, _bends(pilot, fit[:, len(known) :], known[: 1 + reach, :: 8 * thin]), rng
        )
        coefficients = np.empty((_FOLDS, len(targets), len(known) + count), np.float32)
        counts, left = seen.sum(axis=0), np.ones(len(targets), bool)
        while left.any():
            # Targets that were observed in much the same slots share one fit.
            fullest = seen[:, np.argmax(counts * left)]
            alike = left & ((seen != fullest[:, None]).sum(axis=0) <= 0.1 * fullest.sum())
            slots = seen[:, alike].sum(axis=1) == alike.sum()
            coefficients[:, alike] = _fit(hinges, known, targets[alike], slots)
            left &= ~alike
        return cls(hinges, coefficients, _predict(hinges, coefficients, known))

    def predict(self, known: Floats, changed: Bools | None) -> Floats:
        """Targets × slots.

        In the training record only the slots ``changed`` are predicted afresh. Any other record,
        which has None there, gets the mean of the folds.
        """
        if changed is None:
            return _predict(self.hinges, self.coefficients.mean(axis=0, keepdims=True), known)
        return _predict(self.hinges, self.coefficients, known, (self.fitted.copy(), changed))


def _predict(
    hinges: Floats, fits: Floats, known: Floats, update: tuple[Floats, Bools] | None = None
) -> Floats:
    predictions = update[0] if update else np.empty((fits.shape[1], known.shape[1]), np.float32)

    def predict(fold: int, stretch: slice) -> None:
        slots = stretch.start + np.flatnonzero(update[1][stretch]) if update else stretch
        own, (straight, bent) = known[:, slots], np.hsplit(fits[fold % len(fits)], [len(known)])
        predictions[:, slots] = straight @ own + bent @ _bend(hinges, own)

    map_parts(predict, _stretches(known.shape[1]))
    return predictions


def _hinges(count: int, metric: Floats, rng: Generator) -> Floats:
    """Hinges × (1 + features): an offset, and a direction whose covariance is ``metric``."""
    directions = 0.4 * rng.standard_normal((count, len(metric))) @ np.linalg.cholesky(metric).T
    return np.column_stack([0.15 * rng.standard_normal(count), directions]).astype(np.float32)


def _bends(hinges: Floats, weights: Floats, known: Floats) -> Floats:
    """Mostly the mean outer product of a fit's gradient, scaled to give projections of size 1."""
    signs, slopes, cov = np.sign(hinges @ known), hinges[:, 1:], np.cov(known[1:])
    outer = slopes.T @ ((signs @ signs.T) * (weights.T @ weights)).astype(float) @ slopes
    even = np.eye(len(cov)) / max(np.trace(cov), 1e-9)
    return 0.75 * outer / max(np.sum(outer * cov), 1e-30) + 0.25 * even


def _bend(hinges: Floats, known: Floats) -> Floats:
    sums = hinges @ known[: hinges.shape[1]]
    return np.abs(sums, out=sums)


def _stretches(count: int) -> list[tuple[int, slice]]:
    edges = np.arange(_STRETCHES + 1) * count // _STRETCHES
    return [(number % _FOLDS, slice(*ends)) for number, ends in enumerate(pairwise(edges))]


def _fit(
    hinges: Floats, known: Floats, targets: Floats, seen: Bools, ridges: tuple[int, ...] = _RIDGES
) -> Floats:
    """Folds × targets × features, at the ridge that best predicts every third fold."""
    size = len(known) + len(hinges)
    stretches = _stretches(len(seen))

    def cross(slots: slice) -> Floats:
        own = known[:, slots].compress(seen[slots], axis=1)
        rows = np.vstack([own, _bend(hinges, own), targets[:, slots][:, seen[slots]]])
        return rows @ rows.T

    def gram(fold: int) -> Any:
        return sum(cross(slots) for own, slots in stretches if own == fold)

    grams = map_parts(gram, list(zip(range(_FOLDS))))
    whole = np.sum(grams, axis=0)
    trials = [[_fold(whole, held, size, ridge) for held in grams[::3]] for ridge in ridges]
    best = int(np.argmin([sum(error for error, _ in trial) for trial in trials]))
    return np.array(
        [
            (_fold(whole, held, size, ridges[best]) if n % 3 else trials[best][n // 3])[1]
            for n, held in enumerate(grams)
        ]
    )


def _fold(whole: Floats, held: Floats, size: int, ridge: float) -> tuple[float, Floats]:
    """The squared error on a fold that is left out, up to a constant, and the fit to the rest."""
    rest = whole[:size, :size] - held[:size, :size]
    # The second term outweighs the rounding of single-precision sums in a very long record.
    rest[np.diag_indices(size)] += ridge + 1e-4 * whole[0, 0]
    factor = cho_factor(rest.T, overwrite_a=True, check_finite=False)
    fit = cho_solve(factor, whole[:size, size:] - held[:size, size:], check_finite=False)
    return float(np.sum(fit * (held[:size, :size] @ fit - 2 * held[:size, size:]))), fit.T
