"""A vector autoregression: its parameters, its design, and keeping it stable."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats, Ints
from mipy.models.timeseries.process.gaussian import Process

#: Lags as (first, last): the series' mean over those lags is one predictor.
Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Autoregression:
    """One draw of the parameters.

    Attributes
    ----------
    filters
        (p + 1) × innovations × series, scaled so that the innovations have variance 1.
    effects
        Inputs × innovations, on the same scale.
    drifts
        Each equation's choice of drift.
    start
        The precision of p successive slots about which nothing else is known.
    """

    filters: Floats
    effects: Floats
    drifts: Ints
    start: Floats | None = None

    def on(self, inputs: Floats, weights: Floats) -> Process:
        """The process on a grid with these inputs and these precisions of its innovations."""
        return Process(self.filters, inputs @ self.effects, weights, self.start)


def design(latent: Floats, inputs: Floats, spans: Spans) -> Floats:
    """Slots × predictors: the inputs, each span's means, and the series themselves."""
    count, width = latent.shape
    matrix = np.zeros((count, inputs.shape[1] + (len(spans) + 1) * width))
    matrix[:, : inputs.shape[1]], matrix[:, -width:] = inputs, latent
    sums = None
    for number, (first, last) in enumerate(spans):
        part = matrix[last:, inputs.shape[1] + number * width :][:, :width]
        if first == last:
            part[:] = latent[:-last]
        else:
            sums = np.cumsum(np.vstack([np.zeros(width), latent]), axis=0) if sums is None else sums
            part[:] = (sums[last - first + 1 : -first] - sums[: -last - 1]) / (last - first + 1)
    return matrix


def damping(filters: Floats, slots: int) -> float:
    """The factor for each step of lag with which the past is forgotten within ``slots`` steps."""
    order, width = len(filters) - 1, filters.shape[1]
    companion = np.eye(order * width, k=-width)
    companion[:width] = -np.linalg.solve(filters[0], np.hstack(list(filters[1:])))
    # A power with a small norm proves stability, far sooner than the eigenvalues do.
    power = companion.astype(np.float32)
    for _ in range(slots.bit_length() - 1):
        power = power @ power
        if (norm := np.linalg.norm(power)) < 0.3:
            return 1.0
        if norm > 1e6:
            break
    most = 1 - 1 / slots
    return float(most / max(np.abs(np.linalg.eigvals(companion)).max(), most))


def start_precision(latent: Floats, order: int) -> Floats:
    """The inverse of the second moments of ``order`` successive slots."""
    width = latent.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(latent.ravel(), order * width)[::width]
    windows = windows[:: 1 + len(windows) // 2000].copy()
    return np.linalg.inv((windows.T @ windows + np.eye(order * width)) / (len(windows) + 1))
