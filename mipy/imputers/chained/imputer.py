"""Chained equations, or fully conditional specification (FCS)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from mipy.imputers.chained.planning.plan import make_plan
from mipy.imputers.chained.planning.settings import Settings
from mipy.imputers.chained.planning.shapes import method_for
from mipy.imputers.chained.sampling.runner import ChainModel, ChainRunner
from mipy.imputers.rows import Rows, Target
from mipy.table import Log, Table
from mipy.table.traces import FIRST_ITERATIONS


@dataclass(frozen=True, kw_only=True)
class Chained(Settings):
    """Chained equations, with a method for each column.

    Each chain starts from random observed values, and then repeatedly redraws every incomplete
    column from a model of it given the others (van Buuren and Groothuis-Oudshoorn 2011).

    Parameters
    ----------
    methods
        A column method (a name, an object or a scikit-learn estimator) for every column whose kind
        it handles, or a dict of them by column. Other columns get their kind's default.
    iterations
        How many times each chain visits every incomplete column. By default 10, and then more
        until the chains have settled, up to 160.
    predictors
        By column, a list of columns, a formula such as ``"x * z"``, or "auto". "auto" alone picks
        the most related columns for each. By default every other column predicts.
    derived
        By column, a function that computes it from a DataFrame of the others.
    visit_order
        "left_to_right", "right_to_left", "fewest_missing", "most_missing", or a list of the columns
        to visit first.
    delta
        By column, a shift of its draws for a not-at-random sensitivity analysis: in the column's
        own unit, or in log odds for a binary or ordinal one.
    cluster
        The column or index level that names each row's cluster, for the two-level methods. By
        default a repeated subject or a factor of many levels is looked for; False uses none.
    analysis
        The formula of a linear or logistic analysis with which the draws are to be compatible.
    unit_vectors
        Tuples of columns that together hold a direction in three or more dimensions.
    """

    def prepare(self, table: Table, rng: Generator, log: Log) -> ChainRunner:
        """Work out each column's method and predictors, once for all chains."""
        opening = None
        if self.analysis is not None:
            # Ordinary chained equations put the chain near its goal, which it nears slowly alone.
            plain = replace(self, methods=None, analysis=None, iterations=1)
            opening = plain.prepare(table, rng, Log())
        preferred = None if opening is None else partial(_shapes, opening, rng)
        plan = make_plan(table, self, rng, log, preferred)
        return ChainRunner(plan, table, self.iterations or FIRST_ITERATIONS, opening)

    def fit(self, table: Table, rng: Generator, log: Log) -> ChainModel:
        """Run one chain."""
        return self.prepare(table, rng, log).fit(table, rng, log)


def _shapes(opening: ChainRunner, rng: Generator, outcome: int) -> dict[int, str]:
    """The method that suits each covariate, where that is not its kind's default.

    The observed values alone do not show the shape, as they are selected by the outcome, so one
    ordinary imputation is used.
    """
    plan, table, shapes = opening.plan, opening.table, dict[int, str]()
    chain = opening.fit(table, rng, Log()).chain
    for equation in plan.equations:
        place = equation.places[0]
        if place == outcome or len(equation.places) > 1:
            continue
        totals = [p for s in plan.systems if place in s.places for p in s.pivots(()) if p != place]
        used = plan.design_columns(equation, [outcome, *totals])
        rows = Rows(table.columns[place], chain.design.matrix, np.arange(len(table)), used)
        observed = table.values[~table.missing[:, place], place]
        if name := method_for(Target.of(rows, chain.values[:, place], 0, 1), observed, rng):
            shapes[place] = name
    return shapes
