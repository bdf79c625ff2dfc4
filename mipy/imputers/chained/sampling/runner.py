"""Running a chain, on the training rows or with its models held fixed on others."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.chained.planning.plan import Plan
from mipy.imputers.chained.sampling.balancing import balance_start, draw_balanced, write_pivots
from mipy.imputers.chained.sampling.chain import Chain, Screened
from mipy.imputers.chained.sampling.fused import fusable, fused_visit, rough_inverse
from mipy.imputers.chained.sampling.screening import draw_screened
from mipy.imputers.chained.sampling.skips import Skips
from mipy.imputers.chained.sampling.steps import (
    Step,
    by_column,
    make_steps,
    outcome_step,
    solutions_of,
)
from mipy.imputers.protocols import Draw, Traits, trace_statistics
from mipy.parallel import stop_if_cancelled
from mipy.table import Log, Table
from mipy.table.conditions.rules import make_consistent
from mipy.table.encoded import random_start

#: Gives a step's model; the second argument is the design in the step's unseen rows, if at hand.
Fit = Callable[[Step, Floats | None], Any]

_REFRESH_EVERY = 10
_BRIEF_ROWS = 15_000


class ChainRunner:
    """Runs chains on one table, to one plan."""

    def __init__(
        self, plan: Plan, table: Table, iterations: int, opening: "ChainRunner | None"
    ) -> None:
        self.plan, self.table, self.iterations, self.opening = plan, table, iterations, opening
        if table.conditions:
            Skips(plan, table).check()
        self.steps = make_steps(plan, table, table)
        self.outcome = outcome_step(plan, table)
        self.fused = fusable(plan, table, self.steps)
        #: Whether every operation is so brief that threads would only queue for the interpreter.
        self.brief = len(table) < _BRIEF_ROWS and all(
            Traits.of(step.equation.method).brief and step not in self.fused for step in self.steps
        )

    def fit(self, table: Table, rng: Generator, log: Log) -> "ChainModel":
        """Run one chain from random observed values."""
        start = None if self.opening is None else self.opening.fit(table, rng, Log()).chain.values
        return self.resume(start, None, rng, log)

    def resume(
        self, start: Floats | None, iterations: int | None, rng: Generator, log: Log
    ) -> "ChainModel":
        """Run one chain from the completed table ``start``; any gaps in it start at random."""
        chain = self.begin(self.table, start, rng, log)

        def fit(step: Step, unseen: Floats | None) -> Any:
            return chain.fit(step, rng, log, unseen)

        iterations = self.iterations if iterations is None else iterations
        traces = self.iterate(chain, self.steps, iterations, fit, rng)
        return ChainModel(self, chain, traces, int(rng.integers(2**63)))

    def begin(self, table: Table, start: Floats | None, rng: Generator, log: Log) -> Chain:
        """A chain on any table, from ``start`` or from the training rows' values at random."""
        if any(column.censored is not None for column in table.columns):
            start = _within_intervals(table, table.values if start is None else start)
        values = random_start(table, self.table, rng, start)
        if table.conditions:
            make_consistent(table, self.table, values, rng)
        balance_start(table, values, solutions_of(self.plan, table), log)
        return Chain(self.plan, table, values)

    def iterate(
        self, chain: Chain, steps: list[Step], iterations: int, fit: Fit, rng: Generator
    ) -> dict[tuple[str, str], Floats]:
        """Take every step ``iterations`` times, and return the traces of the imputed cells."""
        traces, fused = defaultdict(list), self.fused & set(steps)
        for iteration in range(1, iterations + 1):
            drawn = defaultdict(list)
            # The first iteration factorises, and so finds the predictors that need a repair.
            inverse = rough_inverse(chain.design) if fused and iteration > 1 else None
            for step in steps:
                stop_if_cancelled()
                if step not in fused or (draws := fused_visit(chain, step, inverse, rng)) is None:
                    if step in fused:
                        # Compiled visits round the sums more than a search for twins allows.
                        chain.design.refresh()
                    # The first iteration's ties and twins may be those of the random start.
                    fused -= {step} if iteration > 1 else set()
                    draws = self._visit(chain, step, fit, rng)
                drawn[step.equation].append(draws)
            for equation, parts in drawn.items():
                draws = parts[0] if len(parts) == 1 else np.concatenate(parts)
                for place, cells in by_column(equation, draws):
                    column = chain.table.columns[place]
                    for statistic, value in trace_statistics(cells, column.kind).items():
                        traces[str(column.name), statistic].append(value)
            if iteration % _REFRESH_EVERY == 0 and iteration < iterations:
                chain.design.refresh()
        return {key: np.array(values) for key, values in traces.items()}

    def _visit(self, chain: Chain, step: Step, fit: Fit, rng: Generator) -> Floats:
        chain.update_terms(step.equation)
        if self.outcome is None or step.equation is self.outcome.equation:
            block = chain.design.take(step.recipients)
            model = fit(step, block if step.recipients is step.unseen else None)
            if isinstance(model, Screened):
                draws = draw_screened(chain, step, model, block, rng)
            elif step.solution is None:
                draws = chain.draw(step, model, step.recipients, block, rng)
            else:
                draws = draw_balanced(chain, step, model, block, rng)
        else:
            from mipy.imputers.chained.sampling.compatible import draw_compatible

            model, outcome_model = fit(step, None), fit(self.outcome, None)
            draws = draw_compatible(chain, step, model, self.outcome, outcome_model, rng)
            block = chain.design.take(step.recipients)
        chain.write(step.equation, step.recipients, block, draws)
        if step.solution is not None:
            write_pivots(chain, step.solution, step.recipients)
        if chain.skips is not None:
            derived = [each.place for each in self.plan.dependants(step.equation.places)]
            pivots = () if step.solution is None else step.solution.pivots
            rows = np.arange(len(chain.table)) if derived else step.recipients
            chain.mask({*step.equation.places, *derived, *pivots}, rows)
        return draws


def _within_intervals(table: Table, start: Floats) -> Floats:
    """A copy of ``start`` in which no censored cell is a gap."""
    start = np.array(start)
    for column, cells in zip(table.columns, start.T, strict=True):
        if (rows := column.censored) is not None:
            cells[rows] = np.where(np.isnan(cells[rows]), column.stand_ins(), cells[rows])
    return start


class ChainModel:
    """A finished chain. Its last state is one imputation, and trains the models for new rows."""

    def __init__(
        self, runner: ChainRunner, chain: Chain, traces: dict[tuple[str, str], Floats], seed: int
    ) -> None:
        self.runner, self.chain, self.traces, self._seed = runner, chain, traces, seed

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """The chain's last state, or for another table a chain with the models held fixed."""
        runner, trained = self.runner, self.chain
        if table is runner.table:
            return Draw(trained.values, self.traces, lengths=trained.lengths)
        models: dict[tuple[int, int], Any] = {}

        def fit(step: Step, unseen: Floats | None) -> Any:
            if step.key not in models:
                # Its own stream makes a column's model the same whatever rows are asked for.
                own = np.random.default_rng([self._seed, step.key[0], step.key[1] + 1])
                trained.update_terms(step.equation)
                models[step.key] = trained.fit(step, own, log, remember=False)
            return models[step.key]

        chain = runner.begin(table, None, rng, log)
        steps = make_steps(runner.plan, runner.table, table)
        alone = len(steps) == 1 and runner.outcome is None
        runner.iterate(chain, steps, 1 if alone else runner.iterations, fit, rng)
        return Draw(chain.values, self.traces, lengths=chain.lengths)
