"""Whether a formula is only columns, arithmetic and listed functions, by its syntax tree."""

import ast
from collections.abc import Collection, Hashable

import numpy as np

from mipy.errors import OptionError
from mipy.table.formulas.dialect import translated
from mipy.table.formulas.notation import Notation
from mipy.table.formulas.syntax import factor_trees, function_of
from mipy.table.formulas.terms import split

_CODINGS = {"Treatment", "Sum", "Poly", "Diff", "Helmert"}
_FORMULA_FUNCTIONS = _CODINGS | {
    *("I", "Q", "C", "bs", "cr", "cc", "te", "center", "standardize", "scale"),
    *("cos", "sin", "abs"),
}
_NUMPY = """abs absolute arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil clip cos
    cosh deg2rad degrees exp exp2 expm1 floor fmax fmin heaviside hypot log log10 log1p log2
    logical_and logical_not logical_or maximum minimum mod power rad2deg radians reciprocal rint
    round sign sin sinh sqrt square tan tanh trunc where"""
#: By function, the most arguments that it may get. numpy takes one more as a place to write to.
_MOST_ARGUMENTS = {
    f"np.{name}": getattr(getattr(np, name), "nin", 2 if name == "round" else 3)
    for name in _NUMPY.split()
}
_CONSTANTS = {"np.pi", "np.e", "np.inf"}
_ARITHMETIC = ast.Add | ast.Sub | ast.Mult | ast.Div | ast.FloorDiv | ast.Mod | ast.Pow
#: A larger power, or number of a spline's columns, could only be meant to exhaust the machine.
_LARGEST = 100


def objection(formula: str, columns: Collection[Hashable]) -> str | None:
    """The first part of a formula that could run other code, or None if there is none."""
    try:
        texts = [translated(each, columns) for each in _evaluated(formula)]
        parts = {part for text in texts for part in (text, *split(text, "~")) if part}
        trees = [tree for part in parts for tree in factor_trees(part)]
        odd = next((node for tree in trees if (node := _odd_part(tree, columns))), None)
        return None if odd is None else repr(ast.unparse(odd)[:80])
    except (OptionError, RecursionError, MemoryError, ValueError):
        return "text that cannot be parsed"


def _evaluated(formula: str) -> list[str]:
    """Every text that is evaluated for a formula, whether a bar in it marks a group or not."""
    notation = Notation.of(formula)
    if not notation.survival:
        return [formula, notation.slopes, notation.with_slopes_fixed]
    by_row = [notation.left, notation.status, notation.entry, *notation.strata]
    return [notation.right, *(f"I({text})" for text in by_row if text)]


def _odd_part(
    node: ast.expr, columns: Collection[Hashable], literal: bool = False
) -> ast.AST | None:
    """``literal`` admits text and lists, which arithmetic could blow up."""
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(value):
            plain = isinstance(value, int | float) or (literal and isinstance(value, str | None))
        case ast.Name(name):
            plain = name in columns or (literal and name in _CODINGS)
        case ast.Attribute():
            plain = ast.unparse(node) in _CONSTANTS
        case ast.List(parts) | ast.Tuple(parts):
            plain = literal
        case ast.UnaryOp(_, operand):
            plain, parts, literal = True, [operand], False
        case ast.BinOp(left, operator, right):
            plain = isinstance(operator, _ARITHMETIC | ast.BitAnd | ast.BitOr | ast.BitXor)
            if isinstance(operator, ast.Pow) and not _reads(left, columns):
                plain = _reads(right, columns) or (_small(left) and _small(right))
            parts, literal = [left, right], False
        case ast.Compare(left, _, others):
            plain, parts, literal = True, [left, *others], True
        case ast.Call(_, arguments, keywords):
            plain = _plain_call(node, columns)
            parts = [*arguments, *(keyword.value for keyword in keywords)]
            literal = function_of(node) not in ("I", "abs")
        case _:
            plain = False
    if not plain:
        return node
    return next((odd for part in parts if (odd := _odd_part(part, columns, literal))), None)


def _plain_call(call: ast.Call, columns: Collection[Hashable]) -> bool:
    name, keywords = function_of(call), {each.arg: each.value for each in call.keywords}
    if name in _MOST_ARGUMENTS:
        return not keywords and len(call.args) <= _MOST_ARGUMENTS[name]
    if name == "Q":
        # Q would find a builtin too, and C() calls the contrast that it is given.
        quoted = [each.value for each in call.args if isinstance(each, ast.Constant)]
        return not keywords and len(quoted) == len(call.args) == 1 and quoted[0] in columns
    sizes = [keywords[key] for key in ("df", "degree") if key in keywords]
    if name in ("bs", "cr", "cc"):
        sizes += [each for each in call.args[1:] if not isinstance(each, ast.List | ast.Tuple)]
    return name in _FORMULA_FUNCTIONS and None not in keywords and all(map(_small, sizes))


def _small(node: ast.expr) -> bool:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    value = node.value if isinstance(node, ast.Constant) else np.inf
    return value is None or (isinstance(value, int | float) and value <= _LARGEST)


def _reads(node: ast.expr, columns: Collection[Hashable]) -> bool:
    """Whether an expression holds a column, and so is computed in numbers of a fixed size."""
    return any(
        (isinstance(part, ast.Name) and part.id in columns)
        or (isinstance(part, ast.Call) and function_of(part) == "Q")
        for part in ast.walk(node)
    )
