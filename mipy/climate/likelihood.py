"""Fits of extremes, and the profile likelihood of a return level, for many samples at once.

Values above an origin c arrive at the rate λ·t(x) a year, with t(x) = (1 + ξ(x − c)/s)^(−1/ξ).
Annual maxima then follow the generalised extreme-value law exp(−λt), and peaks over c the
generalised Pareto law 1 − t. Both log-likelihoods are n log λ − λA + Σ[(1 + ξ) log t − log s],
where A is Σt for maxima and the number of years for peaks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from mipy._types import Floats, Ints
from mipy.climate.newton import minimise

#: Where the profile is taken: steps in log(level − c) from the estimate, finest near it.
STEPS = 0.02 * np.sinh(np.r_[-5.5:0:14j, 0.42:6.3:15j])


class Extremes:
    """The maximum-likelihood fit of each sample.

    ``peaks`` is the threshold and the record's years, or None for annual maxima, whose origin is
    each sample's least value. ξ lies in (−1, 2), outside which the likelihood has no useful
    maximum; without ``shaped`` it is zero.
    """

    def __init__(
        self, samples: Sequence[Floats], peaks: tuple[float, float] | None, shaped: bool
    ) -> None:
        self._years, self._shaped = None if peaks is None else peaks[1], shaped
        self.origin = np.array([each.min() if peaks is None else peaks[0] for each in samples])
        self.counts = np.array([len(each) for each in samples])
        self._present = np.arange(self.counts.max()) < self.counts[:, None]
        self._excesses = np.zeros(self._present.shape)
        self._excesses[self._present] = np.concatenate(samples) - self.origin.repeat(self.counts)
        spread = [np.std(each) for each in samples]

        def loss(point: Floats, which: Ints) -> Floats:
            return self._loss(which, None, np.exp(point[:, 0]), self._shape(point[:, 1]))[0]

        best, self._least = minimise(loss, np.column_stack([np.log(spread), 0 * self.counts]))
        self.scale, self.shape = np.exp(best[:, 0]), self._shape(best[:, 1])
        self.rate = self._loss(np.arange(len(samples)), None, self.scale, self.shape)[1]

    def _shape(self, free: Floats) -> Floats:
        shape = (3 * expit(free - np.log(2)) - 1) * self._shaped
        return np.where(np.abs(shape) < 1e-12, 1e-12, shape)

    def _loss(
        self, which: Ints, rate: Floats | None, scale: Floats, shape: Floats
    ) -> tuple[Floats, Floats]:
        """Minus the log-likelihood of the chosen samples, at λ or else at the best λ; and λ."""
        count = self.counts[which]
        with np.errstate(all="ignore"):
            logs = -np.log1p(self._excesses[which] * (shape / scale)[:, None]) / shape[:, None]
            exposure = self._years or (np.exp(logs) * self._present[which]).sum(axis=1)
            rate = count / exposure if rate is None else rate
            value = count * np.log(rate / scale) - rate * exposure + (1 + shape) * logs.sum(axis=1)
        return np.where(np.isfinite(value), -value, np.inf), rate

    def frequency(self, period: float) -> float:
        """How often a year the level of this return period is passed."""
        return 1 / period if self._years else float(-np.log1p(-1 / period))

    def level(self, period: float) -> Floats:
        """Each sample's return level."""
        reach = np.log(self.rate / self.frequency(period))
        return self.origin + self.scale * np.expm1(self.shape * reach) / self.shape

    def profile(self, period: float) -> Floats:
        """Samples × ``STEPS``: the signed root of the deviance, which is near standard normal."""
        frequency, count = self.frequency(period), len(self.counts)
        samples = np.arange(count).repeat(len(STEPS))
        heights = np.outer(self.level(period) - self.origin, np.exp(STEPS)).ravel()

        def loss(point: Floats, which: Ints) -> Floats:
            reach, shape = np.exp(point[:, 0]), self._shape(point[:, 1])
            with np.errstate(all="ignore"):
                scale = shape * heights[which] / np.expm1(shape * reach)
                return self._loss(samples[which], frequency * np.exp(reach), scale, shape)[0]

        reach = np.log(np.log(self.rate / frequency))[samples]
        losses = minimise(loss, np.column_stack([reach, 0 * reach]))[1].reshape(count, -1)
        least = np.minimum(self._least, losses.min(axis=1))
        roots = np.sqrt(2 * (losses - least[:, None])).clip(0, 40)
        # A level counts as no less likely than any that lies further out.
        below, above = roots[:, STEPS < 0], roots[:, STEPS > 0][:, ::-1]
        below, above = (np.minimum.accumulate(side, axis=1) for side in (below, above))
        return np.column_stack([-below, np.zeros(count), above[:, ::-1]])

    def parameters(self) -> dict[str, Floats]:
        """In the usual form, in which a positive shape is a heavy tail."""
        shape = self.shape * self._shaped + 0.0
        if self._years:
            return {
                "threshold": self.origin,
                "scale": self.scale,
                "shape": shape,
                "rate": self.rate,
            }
        growth = np.expm1(self.shape * np.log(self.rate))
        location = self.origin + self.scale * growth / self.shape
        return {"location": location, "scale": self.scale * (1 + growth), "shape": shape}
