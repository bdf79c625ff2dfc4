"""What users of R write in a formula, where Python would take it to mean something else."""

import ast
import math
import re
from collections.abc import Collection, Hashable

import pandas as pd

from mipy.errors import FitWarning, OptionError, warn
from mipy.table.formulas.syntax import factor_trees, function_of, is_variable, names_in
from mipy.table.formulas.terms import calls, split

_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_PIECES = re.compile(rf"{_STRING}|`[^`]*`|(?<![\w.])[^\W\d]\w*(?:\.\w+)+(?!\w|\s*\()|\^|&&|\|\|")
#: After ^, a comparison in brackets can only be Python's "exclusive or".
_COMPARISON = re.compile(r"\s*\([^()]*(?:[<>]|[=!]=)[^()]*\)")
_INSTEAD = {
    "C(x)": ("factor", "as_factor", "ordered"),
    "C(x, Treatment('the reference'))": ("relevel",),
    "x + I(x**2)": ("poly",),
    "cr(x, df=3, constraints='center')": ("ns", "rcs", "s"),
    "np.where(condition, a, b)": ("ifelse",),
    "np.minimum(a, b) or np.maximum(a, b)": ("pmin", "pmax"),
    "successes + failures ~ x": ("cbind",),
    "offset='a column' as an option": ("offset",),
    "'Surv(time, event) ~ x + strata(s)', with strata() as a term of its own": ("strata",),
    "groups='a column' as an option": ("cluster",),
    "'Surv(time, event) ~ x', with Surv() as the whole outcome": ("Surv",),
}


def instead_of(function: str) -> str | None:
    """What to write for one of R's functions."""
    return next((text for text, names in _INSTEAD.items() if function in names), None)


def translated(formula: str, columns: Collection[Hashable], *, several: bool = False) -> str:
    """A formula in which R's notation has R's meaning.

    ``^`` is a power, ``&`` and ``|`` bind looser than comparisons, a name may have dots or
    backticks, and the outcome is arithmetic. ``several`` lets ``+`` list several outcomes.
    """

    def piece(match: re.Match[str]) -> str:
        text = match[0]
        if text == "^":
            return text if _COMPARISON.match(formula, match.end()) else "**"
        if text in ("&&", "||"):
            return text[0]
        if text[0] == "`" or (text[0] not in "'\"" and text in columns):
            return f"Q({text.strip('`')!r})"
        return text

    text = _PIECES.sub(piece, formula)
    # Inner calls come first, and each change moves only the text after the call's start.
    for number in range(len(calls(text))):
        _, start, end = calls(text)[number]
        opening = text.index("(", start) + 1
        arguments = split(text[opening : end - 1], ",")
        if (bracketed := [_bracketed(each) for each in arguments]) != arguments:
            text = text[:opening] + ", ".join(bracketed) + text[end - 1 :]
    if len(sides := split(text, "~")) == 2 and sides[0]:
        left = sides[0]
        while left.startswith("(") and _parses(left[1:-1]) and left.endswith(")"):
            left = left[1:-1]
        if any(split(left, sign)[1:] for sign in ("-*/" if several else "+-*/")):
            return f"I({_bracketed(left)}) ~ {sides[1]}"
    return text


def _parses(text: str) -> ast.expr | None:
    try:
        return ast.parse(text.strip(), mode="eval").body
    except SyntaxError:
        return None


def _bracketed(text: str) -> str:
    """``a > 1 & b`` as ``(a > 1) & b``; but ``flags & 4 > 0``, which tests a bit, as it stands."""
    if not isinstance(_parses(text), ast.Compare):
        return text
    clauses = [split(clause, "&") for clause in split(text, "|")]
    trees = [_parses(part) for clause in clauses for part in clause]
    if len(trees) == 1 or not all(tree and names_in(tree) for tree in trees):
        return text
    return " | ".join(" & ".join(f"({part})" for part in clause) for clause in clauses)


def check_operators(formula: str, data: pd.DataFrame) -> None:
    """Refuse, or warn of, operators that would give a number but not the one that was meant."""
    right = split(formula, "~")[-1]
    for start, end in sorted({call[1:] for call in calls(right)}, key=lambda span: span[1]):
        right = right[:start] + "_" * (end - start) + right[end:]
    if match := re.search(r"(\w+)\s*\*\*\s*\d+", right):
        term = split(formula, "~")[-1][match.start() : match.end()]
        warn(
            f"In a formula, {term} crosses a term with itself, which leaves it as it is. For a "
            f"power, write I({term}).",
            FitWarning,
        )
    read = {name for tree in factor_trees(formula) for name in names_in(tree)}
    for name in re.findall(r"-\s*([^\W\d]\w*)", right):
        if name in data and name not in read and len(re.findall(rf"\b{name}\b", right)) == 1:
            message = f"In a formula, - {name} removes a term, and there is none to remove."
            warn(f"{message} For a difference, write I(... - {name}).", FitWarning)
    for tree in factor_trees(formula):
        bar = isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.BitOr)
        if isinstance(tree, ast.BinOp) and bar and not _holds(tree.right, data, "flags"):
            raise OptionError(
                f"({ast.unparse(tree)}) would be computed as a bitwise or. For random effects, "
                "add it as a term of its own, in brackets and with a column after the bar: "
                "y ~ x + (x | group)."
            )
        for node in ast.walk(tree):
            if problem := _misreading(node, data):
                raise OptionError(f"{ast.unparse(node)} {problem}.")


def _misreading(node: ast.AST, data: pd.DataFrame) -> str | None:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            if _holds(left, data, "truths") and _holds(right, data, "truths"):
                return "would be a logical or. Write | for that, or multiply each by 1 to count"
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr(), right):
            named = is_variable(left) and is_variable(right) and names_in(node)
            known = named and all(name in data for name in named)
            if known and not (_holds(left, data, "flags") and _holds(right, data, "flags")):
                return "would combine the bits of numbers. Compare first, as in (a > 0) & (b > 0)"
        case ast.BinOp(_, ast.Pow() | ast.Mult()) if _largest_integer(node, data) >= 2.0**63:
            return "would overflow as an integer. Write 1.0 * before the column, or rescale it"
        case ast.UnaryOp(ast.Invert(), operand):
            known = is_variable(operand) and all(name in data for name in names_in(operand))
            if known and not _holds(operand, data, "truths"):
                return "would turn 0 and 1 into −1 and −2. Compare with 0, as in I(a == 0)"
    return None


def _largest_integer(node: ast.AST, data: pd.DataFrame) -> float:
    """The size that a product or power of integers can reach; NaN if it is of anything else."""
    match node:
        case ast.Constant(int(value)):
            return float(min(value, 2**64))
        case ast.BinOp(left, ast.Mult(), right):
            return _largest_integer(left, data) * _largest_integer(right, data)
        case ast.BinOp(left, ast.Pow(), ast.Constant(int(power))) if power:
            bits = math.log2(max(_largest_integer(left, data), 1)) * min(power, 64)
            return 2.0 ** min(bits, 64)
    names = names_in(node) if is_variable(node) else []
    if names and names[0] in data and pd.api.types.is_integer_dtype(data[names[0]]):
        return float(data[names[0]].astype(float).abs().max())
    return math.nan


def _holds(node: ast.expr, data: pd.DataFrame, what: str) -> bool:
    """Whether an expression gives "truths", which are True or False, or "flags", 0 and 1 too."""
    if isinstance(node, ast.Compare):
        return True
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return _holds(node.left, data, what) and _holds(node.right, data, what)
    if isinstance(node, ast.Call) and function_of(node) == "I" and node.args:
        return _holds(node.args[0], data, what)
    names = names_in(node) if is_variable(node) else []
    if not names or names[0] not in data:
        return False
    seen = data[names[0]].dropna()
    truths = pd.api.types.infer_dtype(seen) == "boolean"
    return truths or (what == "flags" and bool(seen.isin([0, 1]).all()))
