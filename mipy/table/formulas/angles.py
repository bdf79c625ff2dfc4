"""Directions in formulas: ``cos`` and ``sin`` that know each column's period."""

import ast
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from mipy.errors import DirectionWarning, OptionError, warn
from mipy.table.formulas.syntax import factor_trees, function_of, is_variable, names_in
from mipy.table.kinds import periods_of

_TRIG = ("cos", "sin")
_CONVERSIONS = {"radians", "deg2rad", "degrees", "rad2deg", "pi", "tau"}


def warn_of_misuse(formula: str, kinds: Mapping[Hashable, str], *, outcome: bool = True) -> None:
    """Warn of a direction that is used as a number, or given to numpy in the wrong unit."""
    periods = periods_of(kinds)
    for tree in factor_trees(formula, outcome=outcome):
        _warn_of_misuse(tree, periods)


def angle_functions(
    formula: str, kinds: Mapping[Hashable, str], *, quiet: bool = False
) -> dict[str, Callable[..., Any]]:
    """``cos`` and ``sin`` for one formula. Unless ``quiet``, warn of misused directions."""
    if not quiet:
        warn_of_misuse(formula, kinds)
    periods = periods_of(kinds)
    combined: set[float] = set()
    for tree in factor_trees(formula):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and function_of(node) in _TRIG and node.args:
                period = _argument_period(node, periods)
                # Arithmetic on two columns loses the name by which the period is looked up.
                if len({name for name in names_in(node.args[0]) if name in kinds}) != 1:
                    combined.add(period)
    if len(combined) > 1:
        raise OptionError(
            f"The formula {formula!r} combines columns in cos() or sin() in more than one unit. "
            "Convert to radians and use np.cos and np.sin."
        )
    nameless = combined.pop() if combined else None

    def radians(angle: Any) -> Any:
        name = getattr(angle, "name", None)
        if name in kinds:
            return angle * (math.tau / periods.get(name, math.tau))
        if nameless is None:
            raise OptionError(
                "cos() and sin() take a column, or arithmetic on columns. For anything else, "
                "convert to radians and use np.cos and np.sin."
            )
        return angle * (math.tau / nameless)

    return {
        "cos": lambda angle: np.cos(radians(angle)),
        "sin": lambda angle: np.sin(radians(angle)),
    }


def rotated_names(tree: ast.AST) -> list[Hashable]:
    """The variables that an angle only adds or subtracts: x in ``x - 30``, but not in ``2 * x``."""
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        return rotated_names(tree.left) + rotated_names(tree.right)
    if isinstance(tree, ast.UnaryOp):
        return rotated_names(tree.operand)
    return names_in(tree) if is_variable(tree) else []


def _converts(tree: ast.AST) -> bool:
    """Whether an expression changes an angle's unit by itself."""
    for node in ast.walk(tree):
        if getattr(node, "attr", getattr(node, "id", None)) in _CONVERSIONS:
            return True
        if isinstance(node, ast.BinOp):
            sides = (node.left, node.right)
            fraction = any(isinstance(getattr(side, "value", 0), float) for side in sides)
            if isinstance(node.op, ast.Div) or (isinstance(node.op, ast.Mult) and fraction):
                return True
    return False


def _argument_period(call: ast.Call, periods: Mapping[Hashable, float]) -> float:
    found = {periods[name] for name in names_in(call.args[0]) if name in periods}
    if len(found) > 1:
        raise OptionError(
            f"{ast.unparse(call)} mixes directions in different units. Convert one of them."
        )
    period = found.pop() if found else math.tau
    if period != math.tau and _converts(call.args[0]):
        raise OptionError(
            f"{ast.unparse(call)} would convert the angle twice, because {function_of(call)}() "
            "uses the column's own unit. Pass the column as it is, or write "
            f"np.{ast.unparse(call)}."
        )
    return period


def _warn_of_misuse(tree: ast.AST, periods: Mapping[Hashable, float]) -> None:
    directions = [name for name in names_in(tree) if name in periods]
    if not directions or isinstance(tree, ast.Compare):
        return
    called = function_of(tree) if isinstance(tree, ast.Call) else ""
    name = directions[0]
    if isinstance(tree, ast.Call) and called.rpartition(".")[2] in _TRIG:
        if called not in _TRIG and periods[name] != math.tau and not _converts(tree):
            warn(
                f"{ast.unparse(tree)} takes radians, but {name!r} has period {periods[name]:g}. "
                f"Write {called.rpartition('.')[2]}({name}), which uses the column's own unit.",
                DirectionWarning,
            )
    elif is_variable(tree):
        warn(
            f"{name!r} is a direction but enters the formula as a linear term, which puts the two "
            f"sides of north far apart. Write cos({name}) + sin({name}).",
            DirectionWarning,
        )
    elif called not in ("C", "cc"):
        for part in ast.iter_child_nodes(tree):
            _warn_of_misuse(part, periods)
