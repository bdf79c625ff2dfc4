"""Conditions written as text, in the spelling of pandas' ``query``, of R or of Stata.

They are interpreted here and never run as Python, so one from a saved file is harmless. Truth has
three values, as in SQL: a comparison with a column that does not apply is neither true nor false,
and stays so under "not".
"""

import ast
import operator
import re
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats
from mipy.errors import OptionError, listing, unknown

_TOKENS = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`|(%in%|&&?|\|\|?|[!~]=?|\bis\.na\b)""")
_SPELLINGS = {"%in%": " in ", "!=": "!=", "~=": "!=", "is.na": "isna"}
_SPELLINGS |= {"&": " and ", "&&": " and ", "|": " or ", "||": " or ", "!": " not ", "~": " not "}
_TRUTHS = {"TRUE": True, "FALSE": False}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_UNKNOWN = 0.5


def _respelled(match: re.Match[str]) -> str:
    return match[1] or (f"Q({match[2]!r})" if match[2] else _SPELLINGS[match[3]])


def _name(node: ast.expr) -> Any:
    """What a node would call a column, as ``age``, ``smoke.now`` and ``Q("a b")`` do; or None."""
    match node:
        case ast.Name(id=name):
            return name
        case ast.Attribute(value=ast.Name() | ast.Attribute()):
            return ast.unparse(node)
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return name
    return None


@dataclass(frozen=True, eq=False)
class Text:
    """A parsed condition, and the columns that it reads."""

    text: str
    tree: ast.expr
    inputs: tuple[Hashable, ...]

    @classmethod
    def parse(cls, text: str, columns: Collection[Hashable]) -> "Text":
        """Parse a condition on a table with these columns."""
        try:
            tree = ast.parse(
                _TOKENS.sub(_respelled, " ".join(text.splitlines())).strip(), mode="eval"
            )
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise OptionError(
                f'The condition {text!r} cannot be read. Write it like "works == 1 and age < 65", '
                "with backticks around a name that has spaces."
            ) from None
        named = {_name(node) for node in ast.walk(tree) if isinstance(node, ast.expr)}
        return cls(text, tree.body, tuple(name for name in columns if name in named))

    @property
    def key(self) -> str:
        """The same for conditions that differ only in spacing and spelling."""
        return ast.dump(self.tree)

    def holds(self, variables: Mapping[Hashable, Any], names: Collection[Hashable]) -> Bools:
        """Where it is true. ``names`` are all the columns, for the message on a misspelt one."""
        try:
            with np.errstate(all="ignore"):
                return _Evaluation(self.text, variables, names).truth(self.tree) == 1
        except TypeError as error:
            if isinstance(error, OptionError):
                raise
            raise OptionError(
                f"The condition {self.text!r} compares what cannot be compared: {error}. Compare "
                "numbers with numbers, and unordered levels by == or in."
            ) from error


@dataclass(frozen=True)
class _Evaluation:
    text: str
    variables: Mapping[Hashable, Any]
    names: Collection[Hashable]

    def truth(self, node: ast.expr) -> Floats:
        """1 for true, 0 for false and ½ for neither."""
        match node:
            case ast.BoolOp(op=op, values=parts):
                join = np.minimum if isinstance(op, ast.And) else np.maximum
                return reduce(join, map(self.truth, parts))
            case ast.UnaryOp(op=ast.Not(), operand=part):
                return 1 - self.truth(part)
            case ast.Compare(left=left, ops=ops, comparators=rights):
                return reduce(np.minimum, map(self._compare, [left, *rights], ops, rights))
            case ast.Call(func=ast.Attribute(value=left, attr="isin"), args=[right]):
                return self._compare(left, ast.In(), right)
            case (
                ast.Call(func=ast.Attribute(value=part, attr="isna" | "notna" as test), args=[])
                | ast.Call(func=ast.Name(id="isna" as test), args=[part])
            ):
                return 1.0 * (pd.isna(self.value(part)) == (test == "isna"))
        values = self.value(node)
        numbers = isinstance(values, np.ndarray) and values.dtype.kind == "f"
        if not numbers or not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise OptionError(
                f"In the condition {self.text!r}, {ast.unparse(node)} is not true or false. "
                'Compare a column with a value, as in "a == 1 or a == 2".'
            )
        return np.nan_to_num(values, nan=_UNKNOWN)

    def value(self, node: ast.expr) -> Any:
        """A column, a constant, a list of constants, or arithmetic on them."""
        if (name := _name(node)) is not None:
            if name not in self.variables and name not in _TRUTHS:
                raise unknown(f"column in the condition {self.text!r}:", name, self.names)
            return self.variables[name] if name in self.variables else _TRUTHS[name]
        match node:
            case ast.Constant(value=str() | int() | float() as value):
                return value
            case ast.UnaryOp(op=ast.USub(), operand=part):
                return -self.value(part)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                ends = (np.asarray(self.value(part)) for part in (left, right))
                return _OPERATORS[type(op)](*ends)
            case ast.List(elts=parts) | ast.Tuple(elts=parts) | ast.Set(elts=parts):
                return [self.value(part) for part in parts]
            case ast.Call(func=ast.Name(id="c"), args=parts):
                return [self.value(part) for part in parts]
        raise OptionError(
            f"The condition {self.text!r} holds {ast.unparse(node)}, and text may have only "
            "columns, values, + - * /, comparisons, in, and, or, not. Give a function in its place."
        )

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Floats:
        a, b = self.value(left), self.value(right)
        if isinstance(op, ast.In | ast.NotIn) and isinstance(b, list) and b:
            found = np.max([self._apply(operator.eq, a, each) for each in b], axis=0)
            return np.asarray(found if isinstance(op, ast.In) else 1 - found)
        if type(op) not in _OPERATORS or isinstance(a, list) or isinstance(b, list):
            raise OptionError(
                f"In the condition {self.text!r}, compare with one value by ==, or with several "
                'as in "a in [1, 2]".'
            )
        return self._apply(_OPERATORS[type(op)], a, b)

    def _apply(self, compare: Callable[[Any, Any], Any], a: Any, b: Any) -> Floats:
        for column, other in ((a, b), (b, a)):
            if isinstance(column, pd.Categorical) and np.ndim(other) == 0:
                if other not in column.categories:
                    raise OptionError(
                        f"The condition {self.text!r} names the level {other!r}, which its column "
                        f"does not have. Use one of {listing(column.categories)}."
                    )
            elif isinstance(column, np.ndarray) and isinstance(other, str):
                raise TypeError(f"{other!r} is text, and the column holds numbers")
        if isinstance(a, pd.Categorical) and isinstance(b, pd.Categorical) and a.dtype != b.dtype:
            a, b = a.astype(object), b.astype(object)
        return np.where(pd.isna(a) | pd.isna(b), _UNKNOWN, compare(a, b))
