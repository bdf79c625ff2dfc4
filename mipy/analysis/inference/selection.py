"""Backward elimination on pooled p-values."""

from collections.abc import Iterable

import pandas as pd

from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.pooling.derived import term_tests
from mipy.analysis.pooling.matching import stack_run
from mipy.errors import FitError, FitWarning, check_share, unknown, warn
from mipy.table.formulas import terms


def backward(
    fits: Run, alpha: float, keep: Iterable[str], test: str
) -> tuple[str, Run, pd.DataFrame]:
    """Eliminate terms, on the same rows throughout; return the last model and the steps."""
    import patsy

    check_share("alpha", alpha)
    analysis = fits.analysis
    if not isinstance(analysis, Formula):
        raise FitError("Backward elimination rewrites a formula. Give mi.fit one, not a function.")
    formula = analysis.formula
    present = [term.name() for term in patsy.ModelDesc.from_formula(formula).rhs_termlist]
    intercept = "Intercept" in present
    present = [term for term in present if term != "Intercept"]
    kept = _kept([keep] if isinstance(keep, str) else keep, present)
    needs_a_term = not intercept or analysis.adapter.needs_a_term
    steps = []
    while True:
        stack = stack_run(fits)
        table, groups = term_tests(stack, test), terms.grouped(stack.details.terms)
        free = table.loc[[label for label in groups if _may_go(groups[label], present, kept)]]
        weak = free[free["p_value"] > alpha]
        if weak.empty:
            break
        worst = weak["p_value"].idxmax()
        present = [term for term in present if term not in groups[worst]]
        if needs_a_term and not present:
            warn(
                f"{worst} is not significant, but stays because this model needs a term.",
                FitWarning,
            )
            break
        steps.append(table.loc[[worst]])
        right = " + ".join(present if intercept else ["0", *present]) or "1"
        formula = f"{terms.split(formula, '~')[0]} ~ {right}"
        fits = fits.changed(formula)
    return analysis.written(formula), fits, pd.concat(steps) if steps else table.iloc[:0]


def _kept(keep: Iterable[str], present: list[str]) -> set[frozenset[str]]:
    known, kept = {terms.factors(term) for term in present}, set()
    for term in (part for text in keep for part in terms.split(text, "+")):
        if terms.factors(term) not in known:
            raise unknown("term in keep", term, present)
        kept.add(terms.factors(term))
    return kept


def _may_go(group: list[str], present: list[str], kept: set[frozenset[str]]) -> bool:
    others = [terms.factors(term) for term in present if term not in group]
    return not any(
        own in kept or any(own < other for other in others) for own in map(terms.factors, group)
    )
