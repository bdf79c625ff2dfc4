"""One chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.chained.design import Design
from mipy.imputers.chained.plan import Plan
from mipy.imputers.protocols import Draw
from mipy.imputers.rows import Rows, Target
from mipy.table import Log, Table


class _Chain:
    def __init__(self, plan: Plan, table: Table, donors: Table, rng: Generator) -> None:
        self.plan, self.table = plan, table
        self.values = table.values.copy(order="F")
        self.models: dict[int, Any] = {}
        for place, holes in enumerate(table.missing.T):
            seen = donors.values[~donors.missing[:, place], place]
            self.values[holes, place] = rng.choice(seen, holes.sum())
        parts = [f.expand(self.values[:, place]) for place, f in enumerate(plan.features)]
        self.design = Design(np.ascontiguousarray(np.column_stack([np.ones(len(table)), *parts])))

    def fit(self, place: int, rng: Generator, log: Log) -> Any:
        feature, used = self.plan.features[place], self.plan.predictors[place]
        holes = self.table.missing[:, place]
        seen, own = np.flatnonzero(~holes), np.r_[used, feature.start : feature.stop]
        target = Target(
            Rows(self.table.columns[place], self.design.matrix, seen, used),
            self.values[seen, place],
            float(feature.centre[0]),
            feature.scale,
            lambda: self.design.products_over(seen, self.design.matrix[holes])[np.ix_(own, own)],
            self.models.get(place),
        )
        self.models[place] = self.plan.methods[place].fit_column(target, rng, log)
        return self.models[place]

    def draw(self, place: int, model: Any, rng: Generator) -> Floats:
        feature, holes = self.plan.features[place], np.flatnonzero(self.table.missing[:, place])
        block, column = self.design.matrix[holes], self.table.columns[place]
        rows = Rows(column, self.design.matrix, holes, self.plan.predictors[place], block=block)
        self.values[holes, place] = draws = model.draw(rows, rng)
        self.design.write(holes, block, feature.start, feature.expand(draws))
        return draws


@dataclass(frozen=True, eq=False)
class ChainModel:
    """A chain that has run."""

    chain: _Chain
    iterations: int

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """The chain's last state, or for other rows a chain with the models held fixed."""
        if table is self.chain.table:
            return Draw(self.chain.values)
        other = _Chain(self.chain.plan, table, self.chain.table, rng)
        places = np.flatnonzero(table.missing.any(axis=0)).tolist()
        models = {place: self.chain.fit(place, rng, log) for place in places}
        for _ in range(self.iterations):
            for place in places:
                other.draw(place, models[place], rng)
        return Draw(other.values)


@dataclass(frozen=True, eq=False)
class ChainRunner:
    """Runs chains to one plan."""

    plan: Plan
    iterations: int

    def fit(self, table: Table, rng: Generator, log: Log) -> ChainModel:
        """Run one chain."""
        chain = _Chain(self.plan, table, table, rng)
        for _ in range(self.iterations):
            for place in np.flatnonzero(table.missing.any(axis=0)).tolist():
                chain.draw(place, chain.fit(place, rng, log), rng)
        return ChainModel(chain, self.iterations)
