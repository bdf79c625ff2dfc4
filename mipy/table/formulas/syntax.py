"""A formula's factors as Python expressions, and the variables that they read."""

import ast
from collections.abc import Hashable
from functools import lru_cache
from tokenize import TokenError

from mipy.errors import OptionError


def factor_trees(formula: str, *, outcome: bool = True) -> list[ast.expr]:
    """The Python expression of each factor in a formula, with or without the outcome's first."""
    trees = (tree for term in term_trees(formula, outcome=outcome) for tree in term)
    return list(dict.fromkeys(trees))


@lru_cache(maxsize=256)
def term_trees(formula: str, *, outcome: bool = True) -> list[list[ast.expr]]:
    """For each term of a formula, the expressions of its factors, which callers only read."""
    import patsy

    try:
        description = patsy.ModelDesc.from_formula(formula)
        terms = [*(description.lhs_termlist if outcome else ()), *description.rhs_termlist]
        trees = {f.code: ast.parse(f.code, mode="eval").body for t in terms for f in t.factors}
        return [[trees[factor.code] for factor in term.factors] for term in terms]
    except (patsy.PatsyError, SyntaxError, TokenError, AssertionError) as error:
        raise OptionError(
            f"Cannot parse the formula {formula!r}: {getattr(error, 'message', error)}. Write it "
            "like 'y ~ x + cos(a)', and quote an awkward name like Q('wave height')."
        ) from error


def names_in(tree: ast.AST) -> list[Hashable]:
    """The variables that an expression reads, those quoted with ``Q`` included."""
    if isinstance(tree, ast.Name):
        return [tree.id]
    if isinstance(tree, ast.Call):
        if function_of(tree) == "Q" and tree.args and isinstance(tree.args[0], ast.Constant):
            return [tree.args[0].value]
        parts: list[ast.AST] = [*tree.args, *tree.keywords]
        if isinstance(tree.func, ast.Attribute):
            parts.append(tree.func)
    else:
        parts = list(ast.iter_child_nodes(tree))
    return [name for part in parts for name in names_in(part)]


def is_variable(tree: ast.AST) -> bool:
    """Whether an expression is a name, bare or quoted with ``Q``."""
    return isinstance(tree, ast.Name) or (isinstance(tree, ast.Call) and function_of(tree) == "Q")


def function_of(call: ast.Call) -> str:
    """The name of the function that is called."""
    return ast.unparse(call.func)
