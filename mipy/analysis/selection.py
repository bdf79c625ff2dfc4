"""Backward elimination on pooled p-values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mipy.analysis.analyses import Formula
from mipy.analysis.models import is_a
from mipy.errors import FitError, FitWarning, check_share, unknown, warn
from mipy.table.formulas import terms

if TYPE_CHECKING:
    from mipy.analysis.fits import Fits


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The outcome of backward elimination.

    Attributes
    ----------
    fits
        Of the final model. Its p-values take no account of the search, and are too small.
    steps
        The terms in the order that they were dropped, each with its test at that point.
    """

    formula: str
    fits: "Fits"
    steps: pd.DataFrame

    def __repr__(self) -> str:
        dropped = (
            self.steps.to_string(float_format="{:.4g}".format) if len(self.steps) else "nothing"
        )
        return f"<Selection: {self.formula}>\ndropped:\n{dropped}"


def backward(fits: "Fits", alpha: float, keep: Iterable[str], test: str) -> Selection:
    """Eliminate terms one at a time, on the same rows throughout."""
    import patsy

    check_share("alpha", alpha)
    analysis = fits._analysis
    if not isinstance(analysis, Formula):
        raise FitError("Backward elimination rewrites a formula. Give mi.fit one, not a function.")
    formula = analysis.formula
    present = [term.name() for term in patsy.ModelDesc.from_formula(formula).rhs_termlist]
    intercept = "Intercept" in present
    present = [term for term in present if term != "Intercept"]
    kept = _kept([keep] if isinstance(keep, str) else keep, present)
    needs_a_term = not intercept or is_a(
        analysis.model, "PHReg", "OrderedModel", "_ConditionalModel"
    )
    steps = []
    while True:
        pooled = fits.pool()
        table, groups = (
            pooled.wald_test_terms(test=test),
            terms.grouped(pooled._first._details.terms),
        )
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
        fits = fits._changed(formula)
    return Selection(formula, fits, pd.concat(steps) if steps else table.iloc[:0])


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
