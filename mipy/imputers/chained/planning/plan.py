"""What every chain of one job will do: its design, methods, predictors and order."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import Ints
from mipy.errors import DataError, OptionError, check_choice, listing
from mipy.imputers import registry
from mipy.imputers.chained.outcomes import outcome_of
from mipy.imputers.chained.planning import clusters, predictors
from mipy.imputers.chained.planning.derived import Derived, find_derived
from mipy.imputers.chained.planning.design import Feature
from mipy.imputers.chained.planning.frames import random_start
from mipy.imputers.chained.planning.identities import find_identities
from mipy.imputers.chained.planning.methods import check_deltas, choose_methods
from mipy.imputers.chained.planning.settings import Settings
from mipy.imputers.chained.planning.systems import System, make_systems
from mipy.imputers.chained.terms import Terms, split_formula
from mipy.imputers.protocols import ColumnImputer, Traits
from mipy.table import Log, Table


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
    """

    features: list[Feature]
    width: int
    equations: list[Equation]
    derived: list[Derived]
    collinear: list[frozenset[int]]
    outcome: Equation | None
    clusters: clusters.Clusters | None
    systems: list[System]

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
    preferred: Callable[[int], Mapping[int, str]] | None,
) -> Plan:
    """Settle the settings. Given an outcome's place, ``preferred`` replaces default methods."""
    stated = predictors.stated_predictors(table, settings.predictors)
    formulas = {p: text for p, text in stated.items() if isinstance(text, str) and text != "auto"}
    model = None if settings.analysis is None else outcome_of(settings.analysis, table)
    outcome = None if model is None else model.place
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
    if outcome is None or preferred is None:
        chosen = choose_methods(table, settings, fixed, {}, log)
    else:
        chosen = choose_methods(table, settings, {*fixed, outcome}, preferred(outcome), log)
    methods: dict[tuple[int, ...], Any] = {(place,): method for place, method in chosen.items()}
    methods |= {vector: registry.create("projected_normal", {}) for vector in vectors}
    deltas = check_deltas(table, settings, chosen if outcome is None else [outcome])
    if model is not None:
        methods[(model.place,)], formulas[model.place] = model.method, model.terms
    automatic = (
        predictors.automatic_predictors(table, features) if "auto" in stated.values() else []
    )
    grouping = clusters.Clusters(table, settings.cluster) if settings.clustered else None
    systems = _systems(table, {p: m for p, m in chosen.items() if p not in deltas}, outcome, log)

    equations = []
    for places, method in methods.items():
        first, terms = places[0], None
        barred = {*places, *([] if outcome is None else [outcome])}
        barred |= {place for place, sources in computed.items() if sources & barred}
        choice = automatic[first].tolist() if stated.get(first) == "auto" else stated.get(first)
        if first in formulas:
            terms = Terms(_right_side(table, first, formulas[first]), table, values, width)
            width = terms.stop
            _check_terms(table, first, terms, barred)
            barred |= terms.sources
        if choice is None or isinstance(choice, str):
            # The analysis model also takes the other columns, as auxiliary predictors.
            choice = range(len(table.columns)) if terms is None or first == outcome else []
        used = sorted(set(choice) - barred)
        for system in systems:
            if {*used, *(terms.sources if terms else ())}.issuperset(system.places):
                used = sorted(set(used) - set(system.pivots(used)))
        _log_equation(table, first, method, used if stated.get(first) == "auto" else None, log)
        method = clusters.adapt(method, table, first, grouping, log)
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
    rank = _visit_ranks(table, settings.visit_order)
    equations.sort(
        key=lambda e: (e.places[0] == outcome, _with_collinear(e.places[0], rank, collinear))
    )
    analysis = None if outcome is None else equations[-1]
    return Plan(features, width, equations, derived, collinear, analysis, grouping, systems)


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
    matched = [place for place, method in methods.items() if not Traits.of(method).parametric]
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


def _visit_ranks(table: Table, order: Any) -> Mapping[int, int]:
    places, holes = np.arange(len(table.columns)), table.missing.sum(axis=0)
    if isinstance(order, str) or not np.iterable(order):
        keys = {
            "left_to_right": places,
            "right_to_left": -places,
            "fewest_missing": holes,
            "most_missing": -holes,
        }
        check_choice("visit_order", order, keys)
        sequence = np.argsort(keys[order], kind="stable").tolist()
    else:
        sequence = [*(table.find(name, "visit_order") for name in order), *places.tolist()]
    return {place: rank for rank, place in enumerate(dict.fromkeys(sequence))}


def _with_collinear(
    place: int, rank: Mapping[int, int], collinear: list[frozenset[int]]
) -> list[int]:
    """A sort key that follows ``rank`` but keeps each collinear group together."""
    groups = [group for group in reversed(collinear) if place in group]
    return [*(min(rank[member] for member in group) for group in groups), rank[place]]
