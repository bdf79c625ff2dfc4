"""Draws of a covariate that are compatible with the analysis model.

The target is p(x | other covariates) · p(y | x, other covariates) (Bartlett, Seaman, White and
Carpenter 2015). Candidates come from the first factor, and each is accepted with the chance L, the
second factor over its largest value. Rows that accept none try again with many more. After the last
round they pick among its candidates and their current value, with the weights L / (1 − L), which
makes the step exact however few candidates there are.

A model that gives the odds of a covariate's levels has them all weighed at once.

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
    # A censored outcome tells of the covariates too, through its last draw.
    place = outcome_step.key[0]
    outcomes = np.where(chain.table.unknown[:, place], np.nan, chain.values[:, place])
    if hasattr(outcome_model, "outcomes"):
        outcomes = outcome_model.outcomes(chain.table, chain.values)
    visit = _Visit(chain, step, outcome_step, outcome_model, outcomes, rng)
    choose = visit.by_level if hasattr(model, "log_odds") else visit.by_row
    choose = visit.by_cluster if isinstance(model, ClusterModel) else choose
    draws = cells(chain.values, step.equation, recipients)
    expanded = np.empty((len(draws), terms.stop - terms.start))
    for part, proposal, picks in choose(model):
        flat = picks * len(part) + np.arange(len(part))
        draws[part] = proposal.candidates[flat]
        expanded[part] = proposal.block[flat, terms.start : terms.stop]
    chain.design.write(recipients, chain.design.take(recipients), terms.start, expanded)
    return draws


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Some rows' current values and then their candidates, with the design that each makes.

    ``barred`` is candidates × rows, the current values first: True where an identity rules one out.
    """

    rows: Ints
    candidates: Floats
    block: Floats
    trial: Rows
    barred: Bools


#: Places among the recipients, a proposal for them, and their picks; a later one overrules.
_Choices = Iterator[tuple[Ints, _Proposal, Ints]]


@dataclass(frozen=True, eq=False)
class _EveryLevel:
    levels: Ints

    def draw(self, rows: Rows, rng: Generator) -> Ints:
        return self.levels.repeat(len(rows) // len(self.levels))


@dataclass(frozen=True, eq=False)
class _Visit:
    """One step of a chain, with each row's outcome as the ``outcome_model`` takes it."""

    chain: Chain
    step: Step
    outcome_step: Step
    outcome_model: OutcomeModel
    outcomes: Floats
    rng: Generator

    def by_row(self, model: Any) -> _Choices:
        left = np.arange(len(self.step.recipients))
        for number, base in enumerate(_ROUNDS, 1):
            count, unfinished = self._count(base), []
            for part in self._batches(left, count):
                logs = self._logs(proposal := self._propose(model, part, count))
                accepted = logs[1:] > -self.rng.standard_exponential(logs[1:].shape)
                picks, done = accepted.argmax(axis=0) + 1, accepted.any(axis=0)
                if number == len(_ROUNDS) and not done.all():
                    odds = logs[:, ~done] - np.log(np.maximum(-np.expm1(logs[:, ~done]), 1e-300))
                    picks[~done] = self._pick(odds)
                yield part, proposal, picks
                unfinished.append(part[~done])
            if not len(left := np.concatenate(unfinished)):
                break

    def by_level(self, model: Any) -> _Choices:
        count, design = len(model.levels), self.chain.design
        for part in self._batches(np.arange(len(self.step.recipients)), count):
            logs = self._logs(proposal := self._propose(_EveryLevel(model.levels), part, count))
            rows, used = proposal.rows, self.step.used
            own = replace(proposal.trial, positions=rows, used=used, block=design.take(rows))
            # The current value is kept only where an identity rules out every level.
            logs[0], logs[1:] = -1e300, logs[1:] + model.log_odds(own)
            yield part, proposal, self._pick(logs)

    def by_cluster(self, model: Any) -> _Choices:
        chain, count = self.chain, self._count(_FOR_A_CLUSTER)
        assert chain.clusters is not None
        place, clusters = self.step.key[0], chain.clusters[self.step.recipients]
        model = model.proposing(count, chain.design.matrix, chain.table, place, chain.clusters)
        batches = np.bincount(clusters).cumsum() * count * chain.plan.width // _CELLS_AT_ONCE
        for batch in np.unique(batches[clusters]):
            part = np.flatnonzero(batches[clusters] == batch)
            codes, first, own = np.unique(clusters[part], return_index=True, return_inverse=True)
            proposal, accept = self._propose(model, part, count), None
            if hasattr(self.outcome_model, "weigh_clusters"):
                outcomes = self.outcomes[proposal.rows]
                logs, accept = self.outcome_model.weigh_clusters(proposal.trial, outcomes)
                logs[np.array([np.bincount(own, each) for each in proposal.barred]) > 0] = -np.inf
            else:
                logs = np.array([np.bincount(own, each) for each in self._logs(proposal)])
            # A random start may differ within a cluster, or from what its other rows show.
            now = proposal.candidates[: len(part)]
            logs[0, (np.bincount(own, now != now[first][own]) > 0) | model.knows(codes)] = -np.inf
            picks = self._pick(np.maximum(logs, -1e300))
            if accept is not None:
                accept(picks)
            yield part, proposal, picks[own]

    def _count(self, base: int) -> int:
        # A sharp likelihood accepts a narrow range of values, which takes more candidates to hit.
        return int(base * min(max(self.outcome_model.sharpness, 1), _MOST_SHARPNESS))

    def _batches(self, places: Ints, count: int) -> Iterator[Ints]:
        size = max(_CELLS_AT_ONCE // (count * self.chain.plan.width), 1)
        return (places[first : first + size] for first in range(0, len(places), size))

    def _pick(self, logs: Floats) -> Ints:
        return categorical(np.exp(logs - logs.max(axis=0)).T, self.rng)

    def _logs(self, proposal: _Proposal) -> Floats:
        """log L, for each candidate and row."""
        outcomes, barred = self.outcomes[proposal.rows], proposal.barred
        tiled = np.concatenate([outcomes] * len(barred))
        logs = self.outcome_model.log_likelihood(proposal.trial, tiled).reshape(barred.shape)
        # A missing outcome says nothing about the covariate, and is drawn after it.
        logs[:, np.isnan(outcomes).reshape(len(outcomes), -1).any(axis=1)] = 0
        logs[barred] = -np.inf
        return logs

    def _propose(self, model: Any, part: Ints, count: int) -> _Proposal:
        """These recipients' current values, and ``count`` more for each."""
        chain, step, rows = self.chain, self.step, self.step.recipients[part]
        repeated = np.tile(rows, count + 1)
        block = np.tile(chain.design.take(rows), (count + 1, 1))
        fresh = chain.draw(step, model, repeated[len(rows) :], block[len(rows) :], self.rng)
        candidates = np.concatenate([cells(chain.values, step.equation, rows), fresh])
        self._put_candidates(repeated, block, candidates)
        column, used = chain.table.columns[self.outcome_step.key[0]], self.outcome_step.used
        trial = Rows(column, chain.design.matrix, repeated, used, chain.clusters, block)
        barred = np.zeros((count + 1, len(rows)), bool)
        if step.solution is not None:
            low, high = step.solution.room(chain.table, chain.values[rows], rows, step.key[0])
            fresh = fresh.reshape(count, -1)
            barred[1:] = (fresh < low) | (fresh > high)
        return _Proposal(rows, candidates, block, trial, barred)

    def _put_candidates(self, rows: Ints, block: Floats, candidates: Floats) -> None:
        """Write the candidates, and all that the analysis model makes of them, into ``block``."""
        chain, step, analysis = self.chain, self.step, self.outcome_step.equation
        plan, table, places = chain.plan, chain.table, step.equation.places
        values = chain.values.T.take(rows, axis=1).T
        values[:, places] = candidates.reshape(len(rows), -1)
        if step.solution is not None:
            step.solution.fill(table, values, rows)
            places = (*places, *step.solution.pivots)
        dependants = plan.dependants(places)
        for derived in dependants:
            derived.fill(table, values, rows)
        changed = {*places, *(derived.place for derived in dependants)}
        for place in changed.intersection(analysis.predictors):
            feature = plan.features[place]
            block[:, feature.start : feature.stop] = feature.expand(values[:, place])
        if (terms := analysis.terms) is not None and terms.sources & changed:
            block[:, terms.start : terms.stop] = terms.expand(table, values, rows)
