"""Drawing the unknown cells of a Gaussian autoregression, given all the known ones."""

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.process.gaussian import Process, window_products, windows
from mipy.models.timeseries.process.precision import solve_banded, solve_compiled
from mipy.sampling import truncated_normal

#: A factorisation of so many products is worth the seconds that compiling takes, once.
_LARGE = 1e7


def draw_within(
    process: Process, latent: Floats, unknown: Bools, limits: tuple[Floats, Floats], rng: Generator
) -> Floats:
    """Like ``draw_gaps``, but where a cell breaks its limits, sample the truncated law."""
    means = draw_gaps(process, latent, unknown, rng)
    outside = unknown & ((latent < limits[0]) | (latent > limits[1]))
    if outside.any():
        np.clip(latent, *limits, out=latent, where=unknown)
        near = np.zeros(len(latent), bool)
        slots = np.flatnonzero(outside) // latent.shape[1]
        near.put(slots[:, None] + np.arange(-3, 4), True, mode="clip")
        redraw_within(process, latent, unknown & near[:, None], limits, rng, sweeps=10)
    return means


def draw_gaps(process: Process, latent: Floats, unknown: Bools, rng: Generator) -> Floats:
    """Replace the unknown cells of ``latent`` (slots × series) with one exact joint draw.

    Returns a copy of ``latent`` that has their conditional means instead.
    """
    order, width = process.order, latent.shape[1]
    cells = np.flatnonzero(unknown)
    if len(cells) == 0:
        return latent.copy()
    latent.put(cells, 0)
    slots, weights = cells // width, process.padded_weights()
    slots = slots[np.r_[True, slots[1:] > slots[:-1]]]
    pulls = process.innovations(latent, _touched(process, slots))
    pulls *= weights
    slope = window_products(pulls, slots, process.filters.reshape(-1, width))[unknown[slots]]
    del pulls

    both = np.array([-slope, rng.standard_normal(len(cells))])
    if process.given is not None:
        both[1, process.given[cells // width]] = 0
    large = len(cells) * ((order + 1) * width) ** 2 >= _LARGE
    (solve_compiled if large else solve_banded)(process, weights, unknown, cells, both)
    centre = latent.copy()
    centre.put(cells, both[0])
    latent.put(cells, both[0] + both[1])
    return centre


def redraw_within(
    process: Process,
    latent: Floats,
    chosen: Bools,
    limits: tuple[Floats, Floats],
    rng: Generator,
    sweeps: int = 1,
) -> None:
    """Gibbs sweeps over the chosen cells, each drawn within its limits given all other cells."""
    if not chosen.any():
        return
    span, width = process.order + 1, latent.shape[1]
    weights = np.broadcast_to(process.padded_weights(), (len(latent) + span - 1, width))
    touched = _touched(process, np.flatnonzero(chosen) // width)
    innovations, steps = process.innovations(latent, touched), []
    for series in np.flatnonzero(chosen.any(axis=0)):
        own, effect = np.flatnonzero(chosen[:, series]), process.filters[:, :, series].ravel()
        # Cells more than p slots apart share no innovation, and can be drawn together.
        for phase in np.unique(own % span):
            steps.append((series, own[own % span == phase], effect))
    felt, trust = windows(innovations, span), windows(np.ascontiguousarray(weights), span)
    for _ in range(sweeps):
        for series, slots, effect in steps:
            local, weight, old = felt[slots], trust[slots], latent[slots, series]
            precision = weight @ effect**2
            mean = old - (weight * local) @ effect / precision
            low, high = limits[0][slots, series], limits[1][slots, series]
            latent[slots, series] = new = truncated_normal(mean, precision**-0.5, low, high, rng)
            felt[slots] = local + np.outer(new - old, effect)


def _touched(process: Process, slots: Ints) -> Ints:
    """The slots whose innovations count, and depend on the cells in the given ones."""
    touched = np.zeros(len(process.weights) + process.order, bool)
    for lag in range(process.order + 1):
        touched[lag:][slots] = True
    return np.flatnonzero(touched[: len(process.weights)] & (process.weights[:, 0] > 0))
