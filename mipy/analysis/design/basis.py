"""A formula made ready for every data set: its names, its angles and one shared basis."""

import ast
import builtins
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import (
    DirectionWarning,
    FitError,
    FitWarning,
    OptionError,
    outside_caller,
    unknown,
    warn,
)
from mipy.table import period_of
from mipy.table.formulas import terms
from mipy.table.formulas.angles import angle_functions, rotated_names
from mipy.table.formulas.dialect import instead_of
from mipy.table.formulas.evaluation import evaluate, patsy_names
from mipy.table.formulas.syntax import factor_trees, is_variable, names_in
from mipy.table.kinds import as_floats, holds_numbers


def callers_names() -> dict[str, Any]:
    """The variables of the first caller outside mipy."""
    frame = outside_caller()[0]
    return {} if frame is None else {**frame.f_globals, **frame.f_locals}


@dataclass(eq=False)
class Design:
    """What the formulas of one model need, beyond a data set, to be evaluated.

    A call that needs something of its own, such as a spline's knots, is given a marked name in the
    formula. statsmodels then builds the model as usual, and the marks come off the labels.

    Attributes
    ----------
    columns
        The variables of the data that the formulas read.
    names
        The other variables and functions that they use.
    """

    formulas: list[str]
    kinds: Mapping[Hashable, str]
    columns: list[Hashable]
    names: dict[str, Any]
    _marks: dict[str, str] = field(default_factory=dict)
    _pairs: dict[str, list[Hashable]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        formulas: list[str],
        available: list[Hashable],
        kinds: Mapping[Hashable, str],
        caller: Mapping[str, Any],
    ) -> "Design":
        """Look up each name: in the data, then among the caller's, then among patsy's."""
        trees = [tree for formula in formulas for tree in factor_trees(formula)]
        nodes = [node for tree in trees for node in ast.walk(tree)]
        called = {
            n.func.id for n in nodes if isinstance(n, ast.Call) and isinstance(n.func, ast.Name)
        }
        local = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        read = dict.fromkeys(name for tree in trees for name in names_in(tree) if name not in local)
        given = {"np": np, **vars(builtins), **patsy_names(), "cos": None, "sin": None}
        names = {name: caller[name] for name in called if callable(caller.get(name))}
        for name in sorted(called - set(names) - set(given)):
            hint = f" Write np.{name}." if hasattr(np, name) else " Define it before the fit."
            hint = f" Write {other}." if (other := instead_of(name)) else hint
            raise FitError(f"The formula calls {name}(), which is not defined.{hint}")
        whole_factors = {
            names_in(tree)[0] for tree in trees if is_variable(tree) and names_in(tree)
        }
        for variable in read:
            if variable in available:
                continue
            if isinstance(variable, str) and variable in caller:
                names[variable] = caller[variable]
            elif variable not in given or variable in whole_factors:
                raise FitError(str(unknown("column in the formula", variable, available)))
        return cls(
            formulas, kinds, [name for name in read if name in available], {"np": np, **names}
        )

    def share_basis(
        self, frames: Callable[[], Iterable[pd.DataFrame]], lengths: Iterable[Hashable] = ()
    ) -> None:
        """Fix splines, centring and the like on all data sets together, so that they agree.

        ``lengths`` names the directions whose cosine and sine were imputed off the unit circle.
        """
        known, stacked, off_circle = {**patsy_names(), **self.names}, None, set(lengths)
        for formula in self.formulas:
            for function, start, end in terms.calls(formula):
                transform = getattr(
                    _looked_up(function, known), "__patsy_stateful_transform__", None
                )
                if transform is None and function not in ("cos", "sin"):
                    continue
                call = ast.parse(formula[start:end], mode="eval").body
                key = ast.dump(call)
                if key in self._marks or not isinstance(call, ast.Call) or not call.args:
                    continue
                mark = terms.marked(function, len(self._marks))
                if transform is not None:
                    if stacked is None:
                        stacked = pd.concat(list(frames()), ignore_index=True)
                    self.names[mark] = self._learn(transform(), formula[start:end], stacked)
                elif paired := [name for name in rotated_names(call.args[0]) if name in off_circle]:
                    self._pairs[mark] = paired
                else:
                    continue
                self._marks[key] = mark

    def _learn(self, transform: Any, call: str, stacked: pd.DataFrame) -> Any:
        arguments = self.rewritten(call[call.index("(") :])
        try:
            evaluate(
                f"_learn{arguments}",
                stacked,
                {**self.namespace(), "_learn": transform.memorize_chunk},
            )
            transform.memorize_finish()
        except Exception as error:
            raise FitError(f"Cannot evaluate {call}: {error}. Check its arguments.") from error
        return transform.transform

    def rewritten(self, formula: str) -> str:
        """A formula with the marked names in place."""
        functions = {terms.unmarked(mark) for mark in self._marks.values()}
        found = [call for call in terms.calls(formula) if call[0] in functions]
        text = formula
        for function, start, end in sorted(found, key=lambda call: -call[1]):
            if mark := self._marks.get(ast.dump(ast.parse(formula[start:end], mode="eval").body)):
                text = text[:start] + mark + text[start + len(function) :]
        return text

    def rewritten_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """Options with the marked names in place in the formulas of random effects."""
        if isinstance(options.get("re_formula"), str):
            options["re_formula"] = self.rewritten(options["re_formula"])
        if options.get("vc_formula"):
            options["vc_formula"] = {k: self.rewritten(v) for k, v in options["vc_formula"].items()}
        return options

    def namespace(self, lengths: Mapping[Hashable, pd.Series] | None = None) -> dict[str, Any]:
        """The names that a rewritten formula needs, given one data set's lengths of directions."""
        together = " + ".join(terms.split(formula, "~")[-1] for formula in self.formulas)
        outcome = terms.split(self.formulas[0], "~")[:-1]
        angles = angle_functions("~".join([*outcome, together]), self.kinds, quiet=True)
        names = {**self.names, **angles}
        for mark, columns in self._pairs.items():
            factors = [lengths[column] for column in columns] if lengths else []
            names[mark] = _scaled(angles[terms.unmarked(mark)], factors)
        return names

    def warn_of_codes(self, data: pd.DataFrame) -> None:
        """Warn where the numbers that stand for unordered categories would get one slope."""
        for tree in factor_trees(self.formulas[0], outcome=False):
            for name in names_in(tree) if is_variable(tree) else ():
                coded = self.kinds.get(name) == "categorical" and name in data
                if coded and holds_numbers(data[name]) and data[name].nunique() > 2:
                    warn(
                        f"{name!r} is categorical, but its codes enter the formula as one number. "
                        f"Write C({ast.unparse(tree)}), or I({ast.unparse(tree)}) for a trend.",
                        FitWarning,
                    )

    def warn_of_undeclared(self, data: pd.DataFrame) -> None:
        """Warn where cos(x) would read as radians a column that plainly is not."""
        suspects = {}
        for node in (n for f in self.formulas for t in factor_trees(f) for n in ast.walk(t)):
            if (
                isinstance(node, ast.Call)
                and ast.unparse(node.func) in ("cos", "sin")
                and node.args
            ):
                for name in names_in(node.args[0]) if is_variable(node.args[0]) else ():
                    plain = name in data and not period_of(self.kinds.get(name))
                    if (
                        plain
                        and holds_numbers(data[name])
                        and (np.abs(as_floats(data[name])) > 2 * math.tau).any()
                    ):
                        suspects[name] = "degrees"
        if suspects:
            warn(
                "cos() and sin() take an undeclared column as radians, but these values span "
                f"several turns. Impute with kinds={suspects!r}, or the column's own period.",
                DirectionWarning,
            )


def _looked_up(function: str, known: Mapping[str, Any]) -> Any:
    """What a name such as ``bs`` or ``patsy.bs`` stands for, or None."""
    first, *rest = function.split(".")
    return reduce(lambda owner, name: getattr(owner, name, None), rest, known.get(first))


def _scaled(function: Callable[..., Any], lengths: list[pd.Series]) -> Callable[..., Any]:
    return lambda angle: math.prod(
        (each.loc[angle.index] for each in lengths), start=function(angle)
    )


def inner_formulas(options: Mapping[str, Any]) -> list[str]:
    """The formulas among the options, such as a mixed model's for its random effects."""
    components = options.get("vc_formula") or {}
    if not isinstance(components, Mapping):
        raise OptionError("vc_formula must be a dict such as {'school': '0 + C(school)'}.")
    found = [options.get("re_formula"), options.get("dep_data"), *components.values()]
    return [formula for formula in found if isinstance(formula, str)]


def outcome_period(outcome: str, kinds: Mapping[Hashable, str], model: type) -> float:
    """The period of the outcome of a model for directions."""
    trees = factor_trees(outcome)
    names = names_in(trees[0]) if len(trees) == 1 and is_variable(trees[0]) else []
    if names and (period := period_of(kinds.get(names[0]))):
        return period
    raise OptionError(
        f"{model.__name__} needs a direction as its outcome, and {outcome} is not declared as one. "
        "Impute with its kind set to 'degrees' or 'radians', or pass period=."
    )
