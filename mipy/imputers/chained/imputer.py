"""The settings of chained equations."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from mipy.errors import check_count
from mipy.imputers.chained.chain import ChainModel, ChainRunner
from mipy.imputers.chained.plan import make_plan
from mipy.table import ALL_KINDS, Log, Table


@dataclass(frozen=True)
class Chained:
    """Chained equations, with a method for each column.

    Parameters
    ----------
    methods
        A column method (a name or an object) for every column whose kind it handles, or a dict of
        them by column. Other columns get their kind's default.
    iterations
        How many times each chain visits every incomplete column.
    """

    methods: Any = None
    iterations: int = 10
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)

    def prepare(self, table: Table, rng: Generator, log: Log) -> ChainRunner:
        """Work out each column's method and predictors, once for all chains."""
        return ChainRunner(make_plan(table, self.methods, log), self.iterations)

    def fit(self, table: Table, rng: Generator, log: Log) -> ChainModel:
        """Run one chain."""
        return self.prepare(table, rng, log).fit(table, rng, log)
