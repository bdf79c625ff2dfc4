"""Draws of a covariate that are compatible with the analysis model.

The target is p(x | other covariates) · p(y | x, other covariates) (Bartlett, Seaman, White and
Carpenter 2015). Candidates come from the first factor, and each is accepted with the chance L, the
second factor over its largest value. Rows that accept none try again with many more. After the last
round they pick among its candidates and their current value, with the weights L / (1 − L), which
makes the step exact however few candidates there are.

A covariate that describes a cluster has the product of its rows' L, which is too small to accept
by. Each cluster picks among its candidates and its current value with that weight, also exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.imputers.chained.planning.clusters import ClusterModel
from mipy.imputers.chained.sampling.chain import Chain
from mipy.imputers.chained.sampling.steps import Step, cells
from mipy.imputers.protocols import OutcomeModel
from mipy.imputers.rows import Rows
from mipy.sampling import categorical

#: Candidates in each round, for a likelihood of sharpness 1.
_ROUNDS = (5, 40, 400)
_FOR_A_CLUSTER = 20
_MOST_SHARPNESS = 10
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Some rows' current values and then their candidates, with the design that each makes.

    ``barred`` is candidates × rows, the current values first: True where an identity rules one out.
    """

    candidates: Floats
    block: Floats
    trial: Rows
    barred: Bools

    def logs(self, model: OutcomeModel, outcomes: Floats) -> Floats:
        """log L, in the shape of ``barred``."""
        tiled = np.concatenate([outcomes] * len(self.barred))
        logs = model.log_likelihood(self.trial, tiled).reshape(self.barred.shape)
        # A missing outcome says nothing about the covariate, and is drawn after it.
        logs[:, np.isnan(outcomes).reshape(len(outcomes), -1).any(axis=1)] = 0
        logs[self.barred] = -np.inf
        return logs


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
    recipients, terms = step.recipients, outcome_step.equation.terms
    assert terms is not None
    if step.key[0] in chain.plan.beside_outcome:
        return chain.draw(step, model, recipients, chain.design.take(recipients), rng)
    outcomes = chain.table.values[:, outcome_step.key[0]]
    if hasattr(outcome_model, "outcomes"):
        outcomes = outcome_model.outcomes(chain.table, chain.values)
    draws = cells(chain.values, step.equation, recipients)
    expanded = np.empty((len(draws), terms.stop - terms.start))
    choose: Any = _by_level if hasattr(model, "log_odds") else _by_row
    choose = _by_cluster if isinstance(model, ClusterModel) else choose
    for part, proposal, picks in choose(
        chain, step, model, outcome_step, outcome_model, outcomes, rng
    ):
        flat = picks * len(part) + np.arange(len(part))
        draws[part] = proposal.candidates[flat]
        expanded[part] = proposal.block[flat, terms.start : terms.stop]
    chain.design.write(recipients, chain.design.take(recipients), terms.start, expanded)
    return draws


def _by_row(
    chain: Chain,
    step: Step,
    model: Any,
    outcome_step: Step,
    outcome_model: OutcomeModel,
    outcomes: Floats,
    rng: Generator,
) -> Iterator[tuple[Ints, _Proposal, Ints]]:
    """Places among the recipients, a proposal for them and their picks; a later one overrules."""
    # A sharp likelihood accepts a narrow range of values, which more candidates are needed to hit.
    sharpness = np.clip(outcome_model.sharpness, 1, _MOST_SHARPNESS)
    left = np.arange(len(step.recipients))
    for number, base in enumerate(_ROUNDS, 1):
        count = int(base * sharpness)
        size, unfinished = max(_CELLS_AT_ONCE // (count * chain.plan.width), 1), []
        for first in range(0, len(left), size):
            rows = step.recipients[part := left[first : first + size]]
            proposal = _propose(chain, step, model, outcome_step, rows, count, rng)
            logs = proposal.logs(outcome_model, outcomes[rows])
            accepted = logs[1:] > -rng.standard_exponential(logs[1:].shape)
            picks, done = accepted.argmax(axis=0) + 1, accepted.any(axis=0)
            if number == len(_ROUNDS) and not done.all():
                odds = logs[:, ~done] - np.log(np.maximum(-np.expm1(logs[:, ~done]), 1e-300))
                picks[~done] = _pick(odds, rng)
            yield part, proposal, picks
            unfinished.append(part[~done])
        if not len(left := np.concatenate(unfinished)):
            break


@dataclass(frozen=True, eq=False)
class _EveryLevel:
    levels: Ints

    def draw(self, rows: Rows, rng: Generator) -> Ints:
        return self.levels.repeat(len(rows) // len(self.levels))


def _by_level(
    chain: Chain,
    step: Step,
    model: Any,
    outcome_step: Step,
    outcome_model: OutcomeModel,
    outcomes: Floats,
    rng: Generator,
) -> Iterator[tuple[Ints, _Proposal, Ints]]:
    """As ``_by_row``, for a model that gives each level's odds: all are weighed at once."""
    every, count = _EveryLevel(model.levels), len(model.levels)
    size = max(_CELLS_AT_ONCE // (count * chain.plan.width), 1)
    for first in range(0, len(step.recipients), size):
        rows = step.recipients[first : first + size]
        proposal = _propose(chain, step, every, outcome_step, rows, count, rng)
        own = replace(proposal.trial, positions=rows, used=step.used, block=chain.design.take(rows))
        logs = proposal.logs(outcome_model, outcomes[rows])
        # The current value is kept only where an identity rules out every level.
        logs[0], logs[1:] = -1e300, logs[1:] + model.log_odds(own)
        yield first + np.arange(len(rows)), proposal, _pick(logs, rng)


def _by_cluster(
    chain: Chain,
    step: Step,
    model: ClusterModel,
    outcome_step: Step,
    outcome_model: OutcomeModel,
    outcomes: Floats,
    rng: Generator,
) -> Iterator[tuple[Ints, _Proposal, Ints]]:
    """As ``_by_row``, with one pick for each cluster."""
    assert chain.clusters is not None
    count = int(_FOR_A_CLUSTER * np.clip(outcome_model.sharpness, 1, _MOST_SHARPNESS))
    model = model.proposing(count, chain.design.matrix, chain.table, step.key[0], chain.clusters)
    clusters = chain.clusters[step.recipients]
    batches = (np.bincount(clusters).cumsum() * count * chain.plan.width // _CELLS_AT_ONCE)[
        clusters
    ]
    for batch in np.unique(batches):
        rows = step.recipients[part := np.flatnonzero(batches == batch)]
        codes, first, own = np.unique(clusters[part], return_index=True, return_inverse=True)
        proposal, accept = _propose(chain, step, model, outcome_step, rows, count, rng), None
        if hasattr(outcome_model, "weigh_clusters"):
            logs, accept = outcome_model.weigh_clusters(proposal.trial, outcomes[rows])
            logs[np.array([np.bincount(own, each) for each in proposal.barred]) > 0] = -np.inf
        else:
            by_row = proposal.logs(outcome_model, outcomes[rows])
            logs = np.array([np.bincount(own, each) for each in by_row])
        # A random start may differ within a cluster, or from what its other rows show.
        now = proposal.candidates[: len(rows)]
        logs[0, (np.bincount(own, now != now[first][own]) > 0) | model.knows(codes)] = -np.inf
        picks = _pick(np.maximum(logs, -1e300), rng)
        if accept is not None:
            accept(picks)
        yield part, proposal, picks[own]


def _pick(logs: Floats, rng: Generator) -> Ints:
    return categorical(np.exp(logs - logs.max(axis=0)).T, rng)


def _propose(
    chain: Chain, step: Step, model: Any, outcome_step: Step, rows: Ints, count: int, rng: Generator
) -> _Proposal:
    """The rows' current values, and ``count`` more for each."""
    repeated = np.tile(rows, count + 1)
    block = np.tile(chain.design.take(rows), (count + 1, 1))
    fresh = chain.draw(step, model, repeated[len(rows) :], block[len(rows) :], rng)
    candidates = np.concatenate([cells(chain.values, step.equation, rows), fresh])
    _put_candidates(chain, step, outcome_step, repeated, block, candidates)
    column = chain.table.columns[outcome_step.key[0]]
    trial = Rows(column, chain.design.matrix, repeated, outcome_step.used, chain.clusters, block)
    barred = np.zeros((count + 1, len(rows)), bool)
    if step.solution is not None:
        low, high = step.solution.room(chain.table, chain.values[rows], rows, step.key[0])
        fresh = fresh.reshape(count, -1)
        barred[1:] = (fresh < low) | (fresh > high)
    return _Proposal(candidates, block, trial, barred)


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
