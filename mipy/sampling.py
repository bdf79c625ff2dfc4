"""Random draws that several methods need."""

import secrets
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mipy._types import Floats, Ints, Seed
from mipy.errors import check_count


def generator(seed: Seed) -> np.random.Generator:
    """The generator for a ``seed`` argument: None, a whole number or a Generator."""
    if seed is not None and not isinstance(seed, np.random.Generator):
        check_count("seed", seed, least=0)
    return np.random.default_rng(seed_of(seed) if seed is None else seed)


def seed_of(seed: Seed) -> int:
    """The whole number that repeats a run: the ``seed`` itself, one drawn from it, or a new one."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    check_count("seed", seed, least=0)
    return int(seed)


def truncated_normal(
    mean: Floats, sd: ArrayLike, lower: ArrayLike, upper: ArrayLike, rng: np.random.Generator
) -> Floats:
    """Draw from normals cut to [lower, upper]; finite however far out the interval lies.

    Draws that fall inside are kept. The others are made again by inverting the distribution
    function on the log scale, which together is exact.
    """
    draws = mean + np.asarray(sd) * rng.standard_normal(mean.shape)
    outside = (draws < np.asarray(lower)) | (draws > np.asarray(upper))
    if not outside.any():
        return draws

    from scipy.special import log_ndtr, ndtri_exp

    centre, scale, low, high = (
        np.broadcast_to(np.asarray(part, float), mean.shape)[outside]
        for part in (mean, sd, lower, upper)
    )
    scale = np.maximum(scale, 1e-100 * np.abs(centre - np.clip(centre, low, high)) + 1e-300)
    with np.errstate(over="ignore"):
        start, stop = (low - centre) / scale, (high - centre) / scale
        # log_ndtr is precise in the left tail only, so an interval on the right is mirrored.
        mirror = start > 0
        log_start = log_ndtr(np.where(mirror, -stop, start))
        log_stop = log_ndtr(np.where(mirror, -start, stop))
    share = rng.random(len(centre))
    scores = ndtri_exp(log_stop + np.log1p(share * np.expm1(log_start - log_stop)))
    draws[outside] = np.clip(centre + scale * np.where(mirror, -scores, scores), low, high)
    return draws


def categorical(weights: Floats, rng: np.random.Generator) -> Ints:
    """Draw one class for each row of ``weights`` (rows × classes), which need not sum to one."""
    cumulative = np.cumsum(weights, axis=1)
    thresholds = rng.random(len(weights)) * cumulative[:, -1]
    return (cumulative[:, :-1] <= thresholds[:, None]).sum(axis=1)


def draw_from_log_density(
    log_density: Callable[[Floats], Floats], low: float, high: float, rng: np.random.Generator
) -> float:
    """Draw one number from a single-peaked density on [low, high], by a grid that closes in."""
    for _ in range(8):
        step = (high - low) / 24
        grid = low + step * (np.arange(24) + 0.5)
        heights = log_density(grid)
        heights -= heights.max()
        live = grid[heights > -12]
        if len(live) >= 12:
            break
        low, high = max(live[0] - step, low), min(live[-1] + step, high)
    return float(grid[categorical(np.exp(heights)[None], rng)[0]] + step * (rng.random() - 0.5))
