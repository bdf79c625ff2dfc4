"""Predictors that a formula makes: interactions, powers, splines and harmonics."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.errors import OptionError
from mipy.imputers.column.numerics.regression import independent_columns
from mipy.table import Circular, Log, Table
from mipy.table.formulas.angles import angle_functions
from mipy.table.formulas.dialect import check_operators, translated
from mipy.table.formulas.evaluation import Named, design_matrix, environment
from mipy.table.formulas.notation import Notation
from mipy.table.formulas.syntax import factor_trees, names_in
from mipy.table.formulas.terms import split


def notation_of(formula: str, cluster: Hashable) -> Notation:
    """A formula's parts, once its group has become the cluster; any other bar is a logical or."""
    return Notation.of(formula, lambda name: name != cluster)


def split_formula(formula: str, table: Table) -> tuple[Hashable, str]:
    """The outcome of a formula, or None if it has none, and its right-hand side."""
    formula = translated(formula, [*(column.name for column in table.columns), *table.aside])
    *_, left, right = ["", *split(formula, "~")]
    if not left:
        return None, right
    trees = factor_trees(left)
    names = names_in(trees[0]) if len(trees) == 1 else []
    if len(names) != 1 or not (left.isidentifier() or left.startswith("Q(")):
        raise OptionError(
            f"The outcome in {formula!r} must be one column as it stands. "
            "Add the transformed outcome to the data as a column."
        )
    table.find(names[0], "the formula")
    return names[0], right


def _independent(matrix: Floats) -> Bools:
    """The columns that add to a constant and the earlier ones, as a spline's last does not."""
    if len(matrix) <= 2 * matrix.shape[1] or not matrix.size:
        return np.ones(matrix.shape[1], bool)
    standard = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    kept = independent_columns(standard.T @ standard, Log(), None)[0]
    return np.isin(np.arange(matrix.shape[1]), kept)


class Terms:
    """Columns ``start`` to ``stop`` of the design, with one basis and scale for all chains.

    Attributes
    ----------
    sources
        The places of the modelled columns that the formula reads.
    """

    def __init__(self, formula: str, table: Table, values: Floats, start: int) -> None:
        read = [name for tree in factor_trees(formula) for name in names_in(tree)]
        known = [*(column.name for column in table.columns), *table.aside]
        self._formula, self._names = formula, [name for name in known if name in read]
        self._table, self._values = table, values
        places = (table.find(name, "the formula") for name in self._names)
        self.sources = frozenset(place for place in places if place is not None)
        self._design: Any = None
        variables = self._variables(table, values, np.arange(len(table)))
        check_operators(formula, pd.DataFrame({n: np.asarray(v) for n, v in variables.items()}))
        raw = self._evaluate(table, values, np.arange(len(table)))
        # Terms are updated a few rows at a time, which a mean over the rows would make wrong.
        some = np.arange(len(table))[::-3]
        change = np.abs(self._evaluate(table, values[some], some) - raw[some])
        if (change > 1e-9 * np.abs(raw).max(axis=0)).any():
            raise OptionError(
                f"The terms {formula.strip()!r} depend on other rows than their own. Write "
                "center(x) or standardize(x) for x - x.mean(), or add the term as a column."
            )
        self._varying = np.ptp(raw, axis=0) > 0
        self._varying[self._varying] = _independent(raw[:, self._varying])
        raw = raw[:, self._varying]
        self._centre, self._scale = raw.mean(axis=0), raw.std(axis=0)
        self.start, self.stop = start, start + raw.shape[1]

    def __getstate__(self) -> dict[str, Any]:
        # patsy's objects do not pickle; the same values give the same basis again.
        return {**vars(self), "_design": None}

    def expand(self, table: Table, values: Floats, rows: Ints) -> Floats:
        """The terms for ``values``, which holds the table's ``rows``."""
        return (self._evaluate(table, values, rows)[:, self._varying] - self._centre) / self._scale

    def columns_of(self, part: str) -> tuple[int, ...]:
        """The design's columns that belong to the terms of ``part``, a part of the formula."""
        import patsy

        if self._design is None:
            return ()
        wanted, chosen = (
            patsy.ModelDesc.from_formula(part).rhs_termlist,
            np.zeros_like(self._varying),
        )
        for term, where in self._design.term_slices.items():
            chosen[where] = term in wanted
        return tuple((self.start + np.flatnonzero(chosen[self._varying])).tolist())

    def _variables(self, table: Table, values: Floats, rows: Ints) -> dict[Hashable, Any]:
        variables: dict[Hashable, Any] = {}
        for name in self._names:
            place = table.find(name, "the formula")
            if place is None:
                variables[name] = pd.Series(table.aside[name].take(rows), name=name)
                continue
            levels, cells = table.columns[place].levels, values[:, place]
            if levels is None or levels.dtype.kind in "fiu":
                variables[name] = Named.of(table.columns[place].in_own_unit(cells), name)
            else:
                variables[name] = pd.Categorical.from_codes(cells.astype(np.intp), list(levels))
        return variables

    def _evaluate(self, table: Table, values: Floats, rows: Ints) -> Floats:
        import patsy

        if not self._names:
            self._check_constant()
            return np.empty((len(rows), 0))
        try:
            with np.errstate(all="ignore"):
                if self._design is None:
                    self._design = self._learn_basis()
                raw = design_matrix(self._design, self._variables(table, values, rows), len(rows))
        except patsy.PatsyError as error:
            raise OptionError(
                f"Cannot evaluate {self._formula.strip()!r}: {error.message}. Check its names; "
                "for a spline use cr(), which extends beyond the observed range."
            ) from error
        if not np.isfinite(raw).all():
            raise OptionError(
                f"The terms {self._formula.strip()!r} are not finite in every row. Fill or drop "
                "empty columns, and bound any column whose logarithm or root is taken."
            )
        return raw

    def _check_constant(self) -> None:
        for tree in factor_trees(self._formula):
            for name in names_in(tree):
                self._table.find(name, "the formula")

    def _learn_basis(self) -> Any:
        import patsy

        table = self._table
        kinds: dict[Hashable, str] = dict.fromkeys(table.aside, "passthrough")
        for column in table.columns:
            kinds[column.name] = str(Circular(column.period)) if column.period else column.kind
        functions = environment(angle_functions(self._formula, kinds))
        variables = self._variables(table, self._values, np.arange(len(table)))
        return patsy.incr_dbuilder(self._formula, lambda: iter([variables]), functions)
