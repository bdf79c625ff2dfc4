"""The settings of chained equations."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from numpy.random import Generator

from mipy.errors import OptionError, check_count
from mipy.imputers.chained.planning.plan import make_plan
from mipy.imputers.chained.sampling.runner import ChainModel, ChainRunner
from mipy.table import ALL_KINDS, Log, Table


@dataclass(frozen=True, kw_only=True)
class Chained:
    """Chained equations, with a method for each column.

    Each chain starts from random observed values, and then repeatedly redraws every incomplete
    column from a model of it given the others (van Buuren and Groothuis-Oudshoorn 2011).

    Parameters
    ----------
    methods
        A column method (a name, an object or a scikit-learn estimator) for every column whose kind
        it handles, or a dict of them by column. Other columns get their kind's default.
    iterations
        How many times each chain visits every incomplete column.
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
        The column or index level that names each row's cluster, for the two-level methods.
    analysis
        The formula of a linear or logistic analysis with which the draws are to be compatible.
    unit_vectors
        Tuples of columns that together hold a direction in three or more dimensions.
    """

    methods: Any = None
    iterations: int = 10
    predictors: Mapping[Any, Any] | str | None = None
    derived: Mapping[Any, Callable[[Any], Any]] | None = None
    visit_order: Sequence[Hashable] | str = "left_to_right"
    delta: Mapping[Any, float] | None = None
    cluster: Hashable = None
    analysis: str | None = None
    unit_vectors: Sequence[Sequence[Hashable]] = ()
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        for option, allowed, example in [
            ("predictors", Mapping if self.predictors != "auto" else str, "{'y': ['x', 'z']}"),
            ("derived", Mapping, "{'bmi': lambda d: d['weight'] / d['height'] ** 2}"),
            ("delta", Mapping, "{'y': -0.5}"),
            ("cluster", Hashable, "'school'"),
            ("analysis", str, "'y ~ x + cos(a) + sin(a)'"),
            ("unit_vectors", list | tuple, "[('east', 'north', 'up')]"),
        ]:
            value = getattr(self, option)
            if value is not None and not isinstance(value, allowed):  # type: ignore[arg-type]
                raise OptionError(f"Write {option} like {option}={example}; got {value!r}.")
        if self.analysis is not None and self.cluster is not None:
            raise OptionError("analysis= takes single-level models. Use it or cluster=, not both.")

    @property
    def label_columns(self) -> list[Hashable]:
        """The columns that only name groups of rows, and are not to be modelled."""
        return [] if self.cluster is None else [self.cluster]

    @property
    def computed_columns(self) -> list[Hashable]:
        """The columns that can be filled without any observed value."""
        return list(self.derived or ())

    def prepare(self, table: Table, rng: Generator, log: Log) -> ChainRunner:
        """Work out each column's method and predictors, once for all chains."""
        opening = None
        if self.analysis is not None:
            # Ordinary chained equations put the chain near its goal, which it nears slowly alone.
            plain = replace(self, methods=None, analysis=None, iterations=1)
            opening = plain.prepare(table, rng, Log())
        return ChainRunner(
            make_plan(table, self, rng, log, opening), table, self.iterations, opening
        )

    def fit(self, table: Table, rng: Generator, log: Log) -> ChainModel:
        """Run one chain."""
        return self.prepare(table, rng, log).fit(table, rng, log)
