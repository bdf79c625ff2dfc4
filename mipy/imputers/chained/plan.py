"""Each column's method and predictors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mipy._types import Ints
from mipy.errors import OptionError
from mipy.imputers import registry
from mipy.imputers.chained.design import Feature
from mipy.imputers.protocols import ColumnImputer
from mipy.table import Column, Log, Table

DEFAULT_METHODS = {
    "continuous": "pmm",
    "positive": "pmm",
    "count": "pmm",
    "binary": "logreg",
    "categorical": "polyreg",
    "ordinal": "polyreg",
    "circular": "projected_normal",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """For each column of the table: its part of the design, its method and its predictors."""

    features: list[Feature]
    methods: list[ColumnImputer]
    predictors: list[Ints]


def make_plan(table: Table, methods: Any, log: Log) -> Plan:
    """Settle what every chain will do."""
    features, start = [], 1
    for place, column in enumerate(table.columns):
        features.append(Feature.of(column, table.values[~table.missing[:, place], place], start))
        start = features[-1].stop
    for name in methods if isinstance(methods, Mapping) else ():
        table.find(name, "method")
    chosen = [_method(column, methods) for column in table.columns]
    predictors = [np.r_[0 : feature.start, feature.stop : start] for feature in features]
    return Plan(features, chosen, predictors)


def _method(column: Column, methods: Any) -> ColumnImputer:
    named = isinstance(methods, Mapping)
    method = methods.get(column.name) if named else methods
    if isinstance(method, str):
        method = registry.create(method, {})
    if method is not None and column.kind in registry.kinds_of(method):
        return method
    if named and method is not None:
        raise OptionError(f"{registry.name_of(method)!r} cannot impute {column.name!r}.")
    return registry.create(DEFAULT_METHODS[column.kind], {})
