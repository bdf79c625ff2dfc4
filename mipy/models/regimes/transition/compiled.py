"""The forward and backward recursions, compiled for long records."""

import numpy as np

from mipy._types import Bools, Floats
from mipy.compiling import compiled


@compiled
def messages(
    likelihoods: Floats, initial: Floats, transitions: Floats, starts: Bools
) -> tuple[Floats, Floats]:
    """States × steps: the ``predicted`` and ``backward`` arrays of ``markov.Smoothed``."""
    count, length = likelihoods.shape
    predicted, backward = np.empty((count, length)), np.ones((count, length))
    weighted = np.empty(count)
    predicted[:, 0] = initial
    for step in range(1, length):
        if starts[step]:
            predicted[:, step] = initial
            continue
        total = 0.0
        for state in range(count):
            weighted[state] = predicted[state, step - 1] * likelihoods[state, step - 1]
            total += weighted[state]
        for state in range(count):
            flow = 0.0
            for other in range(count):
                flow += weighted[other] * transitions[other, state]
            predicted[state, step] = flow / total
    for step in range(length - 1, 0, -1):
        if starts[step]:
            continue
        total = 0.0
        for state in range(count):
            weighted[state] = backward[state, step] * likelihoods[state, step]
            total += weighted[state]
        for state in range(count):
            flow = 0.0
            for other in range(count):
                flow += transitions[state, other] * weighted[other]
            backward[state, step - 1] = flow / total
    return predicted, backward
