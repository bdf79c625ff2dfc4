"""Drawing a filter by rejection, so that it agrees with the answers and blanks that follow it."""

from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.chained.sampling.chain import Chain, Screened
from mipy.imputers.chained.sampling.steps import Step

#: Candidates for each row in each round. A row that accepts none keeps its value, which agrees.
_ROUNDS = (1, 6, 40)


def draw_screened(
    chain: Chain, step: Step, screened: Screened, block: Any, rng: Generator
) -> Floats:
    """New values for a filter's recipients, whose part of the design is ``block``."""
    assert chain.skips is not None
    place = step.key[0]
    draws, left = chain.values[step.recipients, place], np.arange(len(step.recipients))
    for count in _ROUNDS:
        repeated = np.tile(left, count)
        rows = step.recipients[repeated]
        trial = chain.values[rows]
        trial[:, place] = chain.draw(step, screened.model, rows, block[repeated], rng)
        for derived in chain.plan.dependants([place]):
            derived.fill(chain.table, trial, rows)
        weights = chain.skips.weights(place, trial, rows, screened.blank_chances)
        accepted = (rng.random(len(rows)) < weights).reshape(count, -1)
        done, first = accepted.any(axis=0), accepted.argmax(axis=0)
        draws[left[done]] = trial[:, place].reshape(count, -1)[first, np.arange(len(left))][done]
        if not len(left := left[~done]):
            break
    return draws
