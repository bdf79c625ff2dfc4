"""Chained equations, or fully conditional specification (FCS)."""

from dataclasses import dataclass, replace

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
        the most related columns for each. By default every other column predicts. A formula such
        as ``"x + (x | group)"`` gives a two-level method random slopes.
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
        The formula of an analysis with which the draws are to be compatible: linear or logistic,
        mixed as in ``"y ~ x + (x | group)"``, or Cox as in ``"Surv(time, event) ~ x + strata(s)"``.
    unit_vectors
        Tuples of columns that together hold a direction in three or more dimensions.

    Raises
    ------
    OptionError
        For an option of the wrong type. Those that name columns are checked against the table in
        ``prepare``.

    Attributes
    ----------
    kinds
        Every kind of column.
    """

    def prepare(self, table: Table, rng: Generator, log: Log) -> ChainRunner:
        """Work out each column's method and predictors, once for all chains.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        OptionError
            If an option names an unknown column, or a method or formula does not suit its column.
        DataError
            If the values contradict an option, as a unit vector of another length does.
        """
        opening = model = shapes = None
        if self.analysis is not None:
            from mipy.imputers.chained.outcomes import outcome_of

            model = outcome_of(self.analysis, table, self.cluster, log)
            # Ordinary chained equations put the chain near its goal, which it nears slowly alone.
            quick = "two_level_pmm" if self.clustered else None
            plain = replace(self, methods=quick, analysis=None, iterations=1)
            opening = plain.prepare(table, rng, Log())
            shapes = _shapes(opening, rng, {model.place, *model.parts})
        plan = make_plan(table, self, rng, log, model, shapes)
        return ChainRunner(plan, table, self.iterations or FIRST_ITERATIONS, opening)

    def fit(self, table: Table, rng: Generator, log: Log) -> ChainModel:
        """Run one chain.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableModel
            The model for one imputation.

        Raises
        ------
        DataError, OptionError
            As in ``prepare``.
        """
        return self.prepare(table, rng, log).fit(table, rng, log)


def _shapes(opening: ChainRunner, rng: Generator, outcome: set[int]) -> dict[int, str]:
    """The method that suits each covariate, where that is not its kind's default.

    The observed values alone do not show the shape, as they are selected by the outcome, so one
    ordinary imputation is used.
    """
    plan, table, shapes = opening.plan, opening.table, dict[int, str]()
    chain = opening.fit(table, rng, Log()).chain
    for equation in plan.equations:
        place = equation.places[0]
        if len(equation.places) > 1:
            continue
        totals = [p for s in plan.systems if place in s.places for p in s.pivots(()) if p != place]
        used = plan.design_columns(equation, [*outcome, *totals])
        everything = np.arange(len(table))
        rows = Rows(table.columns[place], chain.design.matrix, everything, used, chain.clusters)
        observed = table.values[~table.missing[:, place], place]
        target = Target.of(rows, chain.values[:, place], 0, 1)
        if name := method_for(target, observed, rng):
            shapes[place] = name
    return shapes
