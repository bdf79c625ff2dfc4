"""Which method draws each column."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from mipy.errors import OptionError
from mipy.imputers import registry
from mipy.imputers.chained.planning.settings import Settings
from mipy.imputers.protocols import ColumnImputer, Traits
from mipy.table import Column, Log, Table

DEFAULTS = {
    "continuous": "pmm",
    "positive": "pmm",
    "count": "pmm",
    "binary": "logreg",
    "categorical": "polyreg",
    "ordinal": "polr",
    "circular": "circular_pmm",
}
_WITH_CLUSTERS = DEFAULTS | dict.fromkeys(
    ["continuous", "positive", "count", "binary", "ordinal"], "two_level_pmm"
)
# A few donors are too coarse a distribution to be weighted by an analysis model's likelihood.
_WITH_ANALYSIS = DEFAULTS | {
    "continuous": "norm",
    "positive": "gamma",
    "count": "negative_binomial",
    "circular": "projected_normal",
}


def choose_methods(
    table: Table,
    settings: Settings,
    fixed: Collection[int],
    preferred: Mapping[int, str],
    log: Log,
) -> dict[int, ColumnImputer]:
    """The method of every column but the ``fixed`` ones, which another option fills.

    ``preferred`` takes the place of some columns' defaults.
    """
    defaults = _WITH_CLUSTERS if settings.clustered else DEFAULTS
    if settings.analysis is not None:
        defaults = _WITH_ANALYSIS
    named, common = {}, None
    if isinstance(settings.methods, Mapping):
        named = {table.find(name, "method"): _build(m) for name, m in settings.methods.items()}
    elif settings.methods is not None:
        common = _build(settings.methods)
    chosen = {}
    for place, column in enumerate(table.columns):
        if place in fixed:
            if place in named:
                raise OptionError(
                    f"{column.name!r} is filled by derived=, unit_vectors= or analysis=. "
                    "Remove its method."
                )
            continue
        method = named.get(place, common)
        if column.censored is not None and settings.analysis is None:
            method = _for_censored(method, place in named, column, settings)
        if method is None or column.kind not in registry.kinds_of(method):
            if place in named:
                raise OptionError(
                    f"The method {registry.name_of(method)!r} cannot impute the {column.kind} "
                    f"column {column.name!r}. Use {defaults[column.kind]!r}, or declare its kind."
                )
            method = _build(preferred.get(place, defaults[column.kind]))
        _check(method, column, settings)
        chosen[place] = method
    if common is not None and not any(
        table.columns[place].kind in registry.kinds_of(common) for place in chosen
    ):
        name = registry.name_of(common)
        log.repair("unused_method", f"{name!r} fits no column's kind, so the defaults were used")
    return chosen


def _for_censored(method: Any, named: bool, column: Column, settings: Settings) -> ColumnImputer:
    """A censored column's method. Any with a distribution serves, by data augmentation."""
    default = "two_level_tobit" if settings.clustered else "tobit"
    formula = (
        settings.predictors.get(column.name) if isinstance(settings.predictors, Mapping) else None
    )
    if isinstance(formula, str) and "|" in formula:
        default = "two_level_norm"  # the one that has random slopes
    if method is not None and Traits.of(method).parametric:
        if registry.name_of(method) == "norm" and not settings.clustered:
            return registry.create("tobit", {"power": 1.0})
        if named or column.kind in registry.kinds_of(method):
            return method
    elif named:
        raise OptionError(
            f"{column.name!r} is censored, and {registry.name_of(method)!r} draws from the "
            f"observed values, which do not reach there. Use {default!r}."
        )
    return registry.create(default, {})


def _build(method: Any) -> ColumnImputer:
    if isinstance(method, str) and registry.is_column_method(method):
        return registry.create(method, {})
    if not isinstance(method, type):
        if hasattr(method, "fit_column"):
            return method
        if hasattr(method, "get_params"):
            return registry.create("sklearn", {"estimator": method})
    raise OptionError(
        f"{method!r} is not a column method. Give a name that mipy.methods() marks 'column', "
        "a column imputer object, or a scikit-learn estimator."
    )


def _check(method: ColumnImputer, column: Column, settings: Settings) -> None:
    name = registry.name_of(method)
    if settings.analysis is not None and not Traits.of(method).parametric:
        raise OptionError(
            f"With analysis=, {column.name!r} needs a method with a distribution of its own, "
            f"which {name!r} lacks. Use {_WITH_ANALYSIS[column.kind]!r}."
        )


def check_deltas(table: Table, settings: Settings, drawn: Collection[int]) -> dict[int, float]:
    """Each shift by its column's place; a direction's is in radians."""
    deltas: dict[int, float] = {}
    for name, delta in (settings.delta or {}).items():
        place = table.find(name, "delta")
        if not isinstance(delta, Real) or not np.isfinite(float(delta)):
            raise OptionError(f"The delta of {name!r} must be one finite number; got {delta!r}.")
        if place is None or place not in drawn:
            raise OptionError(
                f"{name!r} cannot take a delta, as it is constant, passed through, or decided by "
                "derived=, unit_vectors= or analysis=. Remove it from delta."
            )
        column = table.columns[place]
        if column.kind == "categorical":
            raise OptionError(f"{name!r} has no order to shift along. Remove it from delta.")
        if column.integer and float(delta) % 1:
            raise OptionError(f"{name!r} holds whole numbers. Give it a whole delta.")
        deltas[place] = float(delta) * (2 * np.pi / column.period if column.period else 1)
    return deltas
