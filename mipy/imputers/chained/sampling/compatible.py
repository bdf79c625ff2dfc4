"""Draws of a covariate that are compatible with the analysis model.

The target is p(x | other covariates) · p(y | x, other covariates) (Bartlett, Seaman, White and
Carpenter 2015). Candidates come from the first factor, and each is accepted with the chance L, the
second factor over its largest value. Rows that accept none try again with many more. After the last
round they pick among its candidates and their current value, with the weights L / (1 − L), which
makes the step exact however few candidates there are.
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

#: Candidates in each round, for a likelihood of sharpness 1.
_ROUNDS = (5, 40, 400)
_MOST_SHARPNESS = 10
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
    sharpness = np.clip(outcome_model.sharpness, 1, _MOST_SHARPNESS)
    draws, terms = cells(chain.values, step.equation, step.recipients), outcome_step.equation.terms
    assert terms is not None
    left, expanded = np.arange(len(draws)), np.empty((len(draws), terms.stop - terms.start))
    for number, base in enumerate(_ROUNDS, 1):
        count = int(base * sharpness)
        size, unfinished = max(_CELLS_AT_ONCE // (count * chain.plan.width), 1), []
        for first in range(0, len(left), size):
            part = left[first : first + size]
            candidates, block, logs = _propose(
                chain, step, model, outcome_step, outcome_model, step.recipients[part], count, rng
            )
            accepted = logs[1:] > -rng.standard_exponential(logs[1:].shape)
            picks, done = accepted.argmax(axis=0) + 1, accepted.any(axis=0)
            if number == len(_ROUNDS) and not done.all():
                odds = logs[:, ~done] - np.log(np.maximum(-np.expm1(logs[:, ~done]), 1e-300))
                picks[~done] = categorical(np.exp(odds - odds.max(axis=0)).T, rng)
            picks = picks * len(part) + np.arange(len(part))
            draws[part], expanded[part] = candidates[picks], block[picks, terms.start : terms.stop]
            unfinished.append(part[~done])
        if not len(left := np.concatenate(unfinished)):
            break
    chain.design.write(step.recipients, chain.design.take(step.recipients), terms.start, expanded)
    return draws


def _propose(
    chain: Chain,
    step: Step,
    model: Any,
    outcome_step: Step,
    outcome_model: OutcomeModel,
    rows: Ints,
    count: int,
    rng: Generator,
) -> tuple[Floats, Floats, Floats]:
    """The rows' current values and ``count`` more each, their design, and log L by row."""
    repeated = np.tile(rows, count + 1)
    block = np.tile(chain.design.take(rows), (count + 1, 1))
    fresh = chain.draw(step, model, repeated[len(rows) :], block[len(rows) :], rng)
    candidates = np.concatenate([cells(chain.values, step.equation, rows), fresh])
    _put_candidates(chain, step, outcome_step, repeated, block, candidates)
    place = outcome_step.key[0]
    column, outcome = chain.table.columns[place], chain.table.values[rows, place]
    trial = Rows(column, chain.design.matrix, repeated, outcome_step.used, chain.clusters, block)
    logs = outcome_model.log_likelihood(trial, np.tile(outcome, count + 1)).reshape(count + 1, -1)
    # A missing outcome says nothing about the covariate, and is drawn after it.
    logs[:, np.isnan(outcome)] = 0
    if step.solution is not None:
        low, high = step.solution.room(chain.table, chain.values[rows], rows, step.key[0])
        fresh = fresh.reshape(count, -1)
        logs[1:][(fresh < low) | (fresh > high)] = -np.inf
    return candidates, block, logs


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
    if step.solution is not None:
        step.solution.fill(table, values, rows)
        places = (*places, *step.solution.pivots)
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
