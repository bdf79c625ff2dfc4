"""What every chain of one job will do: its design, methods, predictors and order."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Ints
from mipy.errors import DataError, OptionError, listing
from mipy.imputers import registry
from mipy.imputers.chained.planning import clusters, predictors
from mipy.imputers.chained.planning.derived import Derived, find_derived
from mipy.imputers.chained.planning.design import Feature
from mipy.imputers.chained.planning.identities import find_identities
from mipy.imputers.chained.planning.methods import check_deltas, choose_methods
from mipy.imputers.chained.planning.order import visit_ranks, with_collinear
from mipy.imputers.chained.planning.outcome import Outcome
from mipy.imputers.chained.planning.settings import Settings
from mipy.imputers.chained.planning.systems import System, make_systems
from mipy.imputers.chained.terms import Terms, notation_of, split_formula
from mipy.imputers.protocols import ColumnImputer, Traits
from mipy.table import NUMERIC_KINDS, Log, Table
from mipy.table.encoded import random_start


@dataclass(frozen=True, eq=False)
class Equation:
    """The model of one column, or of the columns of one unit vector.

    ``predictors`` are the places of the columns that enter as they are, beside any ``terms``.
    """

    places: tuple[int, ...]
    method: ColumnImputer
    predictors: list[int]
    terms: Terms | None
    delta: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that does not change from one chain to the next.

    Attributes
    ----------
    equations
        In the order of their visits, complete columns included: new rows may have gaps there.
    outcome
        The analysis model, which is also the last equation, if ``analysis`` was given.
    collinear
        Nested groups of columns that are drawn jointly where all of them are missing.
    systems
        The exact linear relations among columns, which every imputation keeps.
    beside_outcome
        The columns that the analysis model's likelihood cannot weigh, such as a status.
    """

    features: list[Feature]
    width: int
    equations: list[Equation]
    derived: list[Derived]
    collinear: list[frozenset[int]]
    outcome: Equation | None
    clusters: clusters.Clusters | None
    systems: list[System]
    beside_outcome: frozenset[int]

    def dependants(self, places: Iterable[int]) -> list[Derived]:
        """The derived columns that change when these columns do, in order."""
        changed = set(places)
        return [derived for derived in self.derived if derived.sources & changed]

    def design_columns(self, equation: Equation, dropped: Iterable[int] = ()) -> Ints:
        """The columns of the design that an equation uses, less those from ``dropped``."""
        out = {*dropped, *(derived.place for derived in self.dependants(dropped))}
        blocks: list[Any] = [self.features[p] for p in equation.predictors if p not in out]
        blocks += [equation.terms] if equation.terms else []
        return np.array([0, *(at for block in blocks for at in range(block.start, block.stop))])


def make_plan(
    table: Table,
    settings: Settings,
    rng: Generator,
    log: Log,
    model: Outcome | None,
    shapes: Mapping[int, str] | None,
) -> Plan:
    """Settle the settings. With an analysis ``model``, ``shapes`` replaces default methods."""
    stated = predictors.stated_predictors(table, settings.predictors)
    formulas, slopes = _formulas(table, stated, settings.cluster)
    outcome = None if model is None else model.place
    beside = frozenset() if model is None else model.parts | model.frame
    values = table.values
    if formulas or settings.derived or outcome is not None:
        values = random_start(table, table, rng)
    derived = find_derived(table, settings.derived or {}, values, log)
    for each in derived:
        each.fill(table, values, np.arange(len(table)))
        if outcome is not None:
            each.check_by_row(table, values)
    computed = {each.place: each.sources for each in derived}

    features, width = [], 1
    for place, column in enumerate(table.columns):
        seen = slice(None) if place in computed else ~table.missing[:, place]
        features.append(Feature.of(column, values[:, place][seen], width))
        width = features[-1].stop

    vectors = [_unit_vector(table, names) for names in settings.unit_vectors]
    fixed = {*computed, *(place for vector in vectors for place in vector)}
    if outcome in fixed:
        raise OptionError("The outcome of analysis= cannot be derived or part of a unit vector.")
    preferred = clusters.two_level_defaults(table, shapes) if settings.clustered else shapes or {}
    taken = fixed if outcome is None else {*fixed, outcome}
    chosen = choose_methods(table, settings, taken, preferred, log)
    methods: dict[tuple[int, ...], Any] = {(place,): method for place, method in chosen.items()}
    methods |= {vector: registry.create("projected_normal", {}) for vector in vectors}
    deltas = check_deltas(table, settings, chosen if outcome is None else [outcome])
    if model is not None:
        methods[(model.place,)], formulas[model.place] = model.method, model.terms
        slopes |= {} if model.slopes is None else {model.place: model.slopes}
    automatic = (
        predictors.automatic_predictors(table, features) if "auto" in stated.values() else []
    )
    grouping = clusters.Clusters(table, settings.cluster) if settings.clustered else None
    free = {p: m for p, m in chosen.items() if p not in deltas and p not in beside}
    systems = _systems(table, free, outcome, log)
    shared = None
    if model is not None and model.covariate_terms:
        shared = Terms(model.covariate_terms, table, values, width)
        width = shared.stop

    equations = []
    for places, method in methods.items():
        first, terms = places[0], None
        barred = {*places}
        if model is not None and first not in beside:
            barred |= {model.place, *model.parts}
        barred |= {place for place, sources in computed.items() if sources & barred}
        choice = automatic[first].tolist() if stated.get(first) == "auto" else stated.get(first)
        if first in formulas:
            terms = Terms(formulas[first], table, values, width)
            width = terms.stop
            _check_terms(table, first, terms, barred)
        if choice is None or isinstance(choice, str):
            # The analysis model also takes the other columns, as auxiliary predictors.
            choice = range(len(table.columns)) if terms is None or first == outcome else []
            terms = terms or (None if first in beside else shared)
        barred |= {*(terms.sources if terms else ()), *(beside if first == outcome else ())}
        used = sorted(set(choice) - barred)
        for system in systems:
            if {*used, *(terms.sources if terms else ())}.issuperset(system.places):
                used = sorted(set(used) - set(system.pivots(used)))
        _log_equation(table, first, method, used if stated.get(first) == "auto" else None, log)
        if first != outcome:
            method = clusters.adapt(method, table, first, grouping, log)
        if terms is not None and first in slopes:
            varying = terms.columns_of(split_formula(slopes[first], table)[1])
            method = clusters.sloped(method, table.columns[first], varying, first != outcome)
        equations.append(Equation(places, method, used, terms, deltas.get(first, 0.0)))

    totals = {place for system in systems for place in system.pivots(())}
    plain = [
        e.places[0]
        for e in equations
        if e.terms is None and len(e.places) == 1 and not e.delta and e.places[0] not in totals
    ]
    collinear = (
        [] if outcome is not None else predictors.collinear_groups(table, features, sorted(plain))
    )
    rank = visit_ranks(table, settings.visit_order)
    equations.sort(
        key=lambda e: (e.places[0] == outcome, with_collinear(e.places[0], rank, collinear))
    )
    analysis = None if outcome is None else equations[-1]
    return Plan(features, width, equations, derived, collinear, analysis, grouping, systems, beside)


def _systems(
    table: Table, methods: Mapping[int, ColumnImputer], outcome: int | None, log: Log
) -> list[System]:
    """The identities among the columns that ``methods`` draw."""
    places = [*methods, *([] if outcome is None else [outcome])]
    places = [p for p in places if table.columns[p].kind not in ("categorical", "circular")]
    if len(places) < 2 or not table.missing[:, places].any():
        return []
    identities = []
    for identity in find_identities(table, places):
        if outcome is None or not identity.weights[outcome]:
            identities.append(identity)
            continue
        others = (table.columns[p].name for p in np.flatnonzero(identity.weights) if p != outcome)
        message = f"is given exactly by {listing(others)}, which leaves analysis= nothing to model"
        log.repair("identity", f"{message}; drop one of those", table.columns[outcome].name)
    # A model of levels keeps to the observed values, as donors do.
    matched = [
        place
        for place, method in methods.items()
        if not Traits.of(method).parametric or NUMERIC_KINDS.isdisjoint(method.kinds)
    ]
    systems = make_systems(table, identities, matched)
    for system in systems:
        for place, equation in system.describe(table):
            message = f"equals {equation} wherever these are observed, and every draw keeps that"
            log.note("identity", message, table.columns[place].name)
    return systems


def _log_equation(
    table: Table, place: int, method: Any, picked: list[int] | None, log: Log
) -> None:
    if table.missing[:, place].any():
        message = f"imputed by {registry.name_of(method)!r}"
        if picked is not None:
            message += f" from {listing((table.columns[p].name for p in picked), 25) or 'nothing'}"
        log.note("method", message, table.columns[place].name)


def _formulas(
    table: Table, stated: Mapping[int, Any], cluster: Hashable
) -> tuple[dict[int, str], dict[int, str]]:
    """By place, the terms of each formula in ``predictors``, and those that vary by cluster."""
    formulas, slopes = {}, dict[int, str]()
    for place, text in stated.items():
        if isinstance(text, str) and text != "auto":
            notation = notation_of(text, cluster)
            whole = notation.with_slopes_fixed if notation.random else text
            formulas[place] = _right_side(table, place, whole)
            slopes |= {place: notation.slopes} if notation.random else {}
    return formulas, slopes


def _right_side(table: Table, place: int, formula: str) -> str:
    name, right = split_formula(formula, table)
    if name is not None and name != table.columns[place].name:
        raise OptionError(
            f"The formula for {table.columns[place].name!r} has the outcome {name!r}. "
            "Give its right-hand side only."
        )
    return right


def _check_terms(table: Table, place: int, terms: Terms, barred: set[int]) -> None:
    if wrong := terms.sources & barred:
        raise OptionError(
            f"The formula for {table.columns[place].name!r} cannot use "
            f"{listing(table.columns[p].name for p in wrong)}. Remove those terms: a column is "
            "not predicted by itself, by what is derived from it, or by the outcome of analysis=."
        )


def _unit_vector(table: Table, names: Sequence[Hashable]) -> tuple[int, ...]:
    found = [] if isinstance(names, str) else [table.find(name, "unit_vectors") for name in names]
    places = [p for p in found if p is not None and table.columns[p].kind == "continuous"]
    if len(set(places)) < max(len(found), 2):
        raise OptionError(
            "unit_vectors takes tuples of two or more continuous columns that vary, such as "
            f"[('east', 'north', 'up')]; got {names!r}."
        )
    unit_components(table, places)
    return tuple(places)


def unit_components(table: Table, places: Sequence[int]) -> None:
    """Refuse rows that hold only part of a unit vector, or a vector of another length."""
    missing, values = table.missing[:, places], table.values[:, places]
    wrong = (missing.any(1) & ~missing.all(1)) | (np.abs(np.linalg.norm(values, axis=1) - 1) > 0.02)
    if wrong.any():
        raise DataError(
            f"{listing(table.columns[p].name for p in places)} must be missing together or have "
            f"length 1, which {wrong.sum()} rows break. Normalise them, and blank partial vectors."
        )
