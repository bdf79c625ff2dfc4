"""Draws of a covariate that are compatible with the analysis model.

The target is p(x | other covariates) · p(y | x, other covariates) (Bartlett, Seaman, White and
Carpenter 2015). Candidates come from the first factor, the current value joins them, and one is
picked with the second factor as its weight. Keeping the current value makes the step exact for any
number of candidates, where plain importance resampling would be biased.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.imputers.chained.sampling.chain import Chain
from mipy.imputers.chained.sampling.steps import Step, cells
from mipy.imputers.protocols import OutcomeModel
from mipy.imputers.rows import Rows
from mipy.sampling import categorical

_FEWEST_CANDIDATES, _MOST_CANDIDATES = 12, 300
_CELLS_AT_ONCE = 2_000_000


def draw_compatible(
    chain: Chain,
    step: Step,
    model: Any,
    outcome_step: Step,
    outcome_model: OutcomeModel,
    rng: Generator,
) -> Floats:
    """New values for a covariate's recipients, given its own model and the outcome's.

    The analysis model's terms in the design are brought up to date with them.
    """
    # A sharp likelihood accepts a narrow range of values, which more candidates are needed to hit.
    count = int(np.clip(6 * outcome_model.sharpness, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
    size = max(_CELLS_AT_ONCE // (count * chain.plan.width), 1)
    chosen, terms, place = [], outcome_step.equation.terms, outcome_step.key[0]
    assert terms is not None
    for first in range(0, len(step.recipients), size):
        rows = step.recipients[first : first + size]
        repeated = np.tile(rows, count + 1)
        block = np.tile(chain.design.take(rows), (count + 1, 1))
        fresh = chain.draw(step, model, repeated[len(rows) :], block[len(rows) :], rng)
        candidates = np.concatenate([cells(chain.values, step.equation, rows), fresh])
        _put_candidates(chain, step, outcome_step, repeated, block, candidates)
        column, outcome = chain.table.columns[place], chain.table.values[rows, place]
        trial = Rows(
            column, chain.design.matrix, repeated, outcome_step.used, chain.clusters, block
        )
        weights = outcome_model.log_likelihood(trial, np.tile(outcome, count + 1))
        weights = weights.reshape(count + 1, -1)
        # A missing outcome says nothing about the covariate, and is drawn after it.
        weights[:, np.isnan(outcome)] = 0
        picks = categorical(np.exp(weights - weights.max(axis=0)).T, rng)
        picks = picks * len(rows) + np.arange(len(rows))
        chosen.append(candidates[picks])
        new = block[picks, terms.start : terms.stop]
        chain.design.write(rows, chain.design.take(rows), terms.start, new)
    return np.concatenate(chosen)


def _put_candidates(
    chain: Chain,
    step: Step,
    outcome_step: Step,
    rows: Ints,
    block: Floats,
    candidates: Floats,
) -> None:
    """Write the candidates, and all that the analysis model makes of them, into ``block``."""
    plan, table, places = chain.plan, chain.table, step.equation.places
    values = chain.values.T.take(rows, axis=1).T
    values[:, places] = candidates.reshape(len(rows), -1)
    dependants = plan.dependants(places)
    for derived in dependants:
        derived.fill(table, values, rows)
    for place in (*places, *(derived.place for derived in dependants)):
        if place in outcome_step.equation.predictors:
            feature = plan.features[place]
            block[:, feature.start : feature.stop] = feature.expand(values[:, place])
    terms = outcome_step.equation.terms
    assert terms is not None
    block[:, terms.start : terms.stop] = terms.expand(table, values, rows)
