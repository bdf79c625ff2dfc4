"""Type II and type III tables: tests of terms that do not depend on how levels are coded."""

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.fitting.run import Run
from mipy.analysis.inference import designs
from mipy.analysis.pooling import derived, joint
from mipy.analysis.pooling.matching import stack_run
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, OptionError, check_choice
from mipy.table.formulas import terms

_TYPES = {2: 2, 3: 3, "II": 2, "III": 3, "2": 2, "3": 3}


def anova(fits: Run, kind: int | str, test: str, df_complete: float | None) -> pd.DataFrame:
    """See ``Fits.anova``."""
    if not isinstance(kind, int | str) or kind not in _TYPES:
        raise OptionError(
            f"type must be 2 or 3; got {kind!r}. For terms in sequence, use compare()."
        )
    check_choice("test", test, ("D1", "D2"))
    stack = stack_run(fits, df_complete)
    chosen, groups = derived.term_parameters(stack), terms.grouped(stack.details.terms)
    if not chosen:
        raise FitError("The model has no term to test. Add one to the formula.")
    containing = {
        label: [other for other in groups if _contains(groups[other], group) and other != label]
        for label, group in groups.items()
    }
    recoding: Floats = np.eye(len(stack.names))
    if _TYPES[kind] == 3 and any(containing.values()):
        recoding = _recoding(fits, stack)
    found = {}
    for label, own in chosen.items():
        weights = np.broadcast_to(recoding[own], (len(stack.fits), own.sum(), len(own)))
        if _TYPES[kind] == 2 and containing[label]:
            higher = np.any([chosen[other] for other in containing[label]], axis=0)
            weights = np.array([_without(higher, own, cov) for cov in stack.covariances])
        estimates = (weights @ stack.estimates[:, :, None])[:, :, 0]
        covariances = weights @ stack.covariances @ weights.transpose(0, 2, 1)
        found[label] = (
            joint.d1(estimates, covariances, stack.df_complete)
            if test == "D1"
            else joint.d2(estimates, covariances)
        )
    return derived.by_term(found)


def _contains(higher: list[str], lower: list[str]) -> bool:
    return any(terms.factors(a) < terms.factors(b) for a in lower for b in higher)


def _without(higher: np.ndarray, own: np.ndarray, cov: Floats) -> Floats:
    """The weights that give a term's coefficients as they would be with ``higher`` held at zero."""
    identity = np.eye(len(own))
    slopes = cov[np.ix_(own, higher)] @ joint.inverse(cov[np.ix_(higher, higher)])
    return identity[own] - slopes @ identity[higher]


def _recoding(fits: Run, stack: Stack) -> Floats:
    """The matrix that turns the parameters into those under contrasts that sum to zero."""
    model = designs.model_of(fits, 0)
    spec, frame = model.data.model_spec, designs.frame_of(fits, 0, model)
    columns = [terms.unmarked(name) for name in spec.column_names]
    fitted = np.isin(columns, [str(terms.column_of(name)) for name in stack.names])
    old, new = (designs.design_at(s, frame)[:, fitted] for s in (spec, designs.centred(spec)))
    change, lost = designs.expressed(old, new, constant=designs.absorbs_constant(model))
    if lost.max() > 1e-7:
        raise FitError(
            "Type III tests need the terms that each interaction contains. Add those, as a * b "
            "does, or use type=2."
        )
    columns = [name for name, kept in zip(columns, fitted, strict=True) if kept]
    same = designs.by_equation(stack.names, columns, np.eye(len(columns)))
    return same.T @ designs.by_equation(stack.names, columns, change)
