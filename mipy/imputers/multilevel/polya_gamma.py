"""Pólya–Gamma weights, given which a logistic likelihood is normal (Polson, Scott, Windle 2013)."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats


def polya_gamma(tilts: Floats, rng: Generator) -> Floats:
    """A draw of PG(1, c) for each c.

    That is the sum over k of exponentials with the means 1 / (2π²(k − ½)² + c²/2). The first is
    drawn as it is, and the rest together as one Gamma with their exact mean and variance.
    """
    size = np.maximum(np.abs(tilts), 0.02)
    tanh, first = np.tanh(size / 2), 2 / (np.pi**2 + size**2)
    mean = tanh / (2 * size) - first
    variance = (2 * tanh - size * (1 - tanh**2)) / (4 * size**2 * size) - first**2
    rest = rng.standard_gamma(mean**2 / variance) * variance / mean
    return first * rng.standard_exponential(len(size)) + rest
