"""A fit's model, and its design matrix at other rows or with other contrasts."""

import ast
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.fitting.running import reason
from mipy.analysis.survey.weighted import Weighted
from mipy.errors import DataError, FitError
from mipy.table.formulas.syntax import is_variable, names_in


def model_of(fits: Run, position: int, *, lengths: bool = True) -> Any:
    """The model of one data set, once it is known to have a formula."""
    analysis = fits.analysis
    if isinstance(analysis, Formula):
        model = analysis.build(list(fits.estimates)[position], lengths=lengths)[0]
    else:
        model = getattr(fits.result(position), "model", None)
    spec = getattr(getattr(model, "data", None), "model_spec", None)
    if not hasattr(spec, "factor_infos"):
        raise FitError(
            "This needs a statsmodels regression fitted from a formula. For another model, give "
            "mi.fit a function that returns the quantity and its variance."
        )
    return model


def frame_of(fits: Run, position: int, model: Any) -> pd.DataFrame:
    """The rows to which that model was fitted."""
    frame = getattr(getattr(model, "data", None), "frame", None)
    if frame is None and isinstance(fits.analysis, Formula):
        return fits.analysis.rows(list(fits.estimates)[position])[0]
    return frame


def row_weights(fits: Run, position: int, model: Any) -> Floats | None:
    """How many of the population each of those rows stands for, up to a factor."""
    analysis, imputation = fits.analysis, list(fits.estimates)[position]
    if isinstance(analysis, Weighted):
        return analysis.drawn(imputation, analysis.rows(imputation)[1]).weights
    return getattr(model, "freq_weights", None)


def variables_of(spec: Any, frame: pd.DataFrame) -> dict[Hashable, bool]:
    """The predictors, each with whether the formula takes its values as levels."""
    found: dict[Hashable, bool] = {}
    for factor in (factor for term in spec.terms for factor in term.factors):
        tree = ast.parse(factor.code, mode="eval").body
        if isinstance(tree, ast.Call) and ast.unparse(tree.func) == "C":
            tree = tree.args[0]
        as_levels = spec.factor_infos[factor].type == "categorical"
        for name in names_in(tree):
            if name in frame:
                found[name] = found.get(name, False) or (as_levels and is_variable(tree))
    return found


def design_at(spec: Any, frame: pd.DataFrame) -> Floats:
    """The design matrix of these rows."""
    import patsy

    try:
        return np.asarray(patsy.build_design_matrices([spec], frame, NA_action="raise")[0])
    except patsy.PatsyError as error:
        raise DataError(f"The model cannot be evaluated at these rows: {reason(error)}.") from error


def centred(spec: Any) -> Any:
    """The same terms, with every factor's contrasts summing to zero over its levels."""
    import patsy

    def contrast(old: Any) -> Any:
        levels, columns = old.matrix.shape
        matrix = old.matrix - old.matrix.mean(axis=0) if columns < levels else old.matrix
        return patsy.ContrastMatrix(matrix, old.column_suffixes)

    def subterm(old: Any) -> Any:
        contrasts = {factor: contrast(each) for factor, each in old.contrast_matrices.items()}
        return patsy.SubtermInfo(old.factors, contrasts, old.num_columns)

    codings = type(spec.term_codings)(
        (term, [*map(subterm, parts)]) for term, parts in spec.term_codings.items()
    )
    return patsy.DesignInfo(spec.column_names, spec.factor_infos, codings)


def expressed(target: Floats, design: Floats, *, constant: bool) -> tuple[Floats, Floats]:
    """T with target ≈ design · T, and the share of each target column that this leaves out.

    With ``constant``, for a model that has no intercept of its own, any constant is left free.
    """
    if constant:
        target, design = target - target.mean(axis=0), design - design.mean(axis=0)
    norms = np.linalg.norm(design, axis=0)
    found = np.linalg.lstsq(design / norms, target, rcond=None)[0] / norms[:, None]
    sizes = np.maximum(np.linalg.norm(target, axis=0), 1e-300)
    return found, np.linalg.norm(target - design @ found, axis=0) / sizes


def absorbs_constant(model: Any) -> bool:
    """Whether a baseline hazard, thresholds or groups stand in for the intercept."""
    name = type(model).__name__
    return name in ("PHReg", "OrderedModel") or name.startswith("Conditional")


def by_equation(names: pd.Index, columns: list[str], weights: Floats) -> Floats:
    """Weights on a design's ``columns``, laid out over the parameters for each equation in turn."""
    equations: dict[Hashable, Floats] = {}
    for place, name in enumerate(names):
        key, column = (name[:-1], name[-1]) if isinstance(name, tuple) else ((), name)
        if column in columns:
            block = equations.setdefault(key, np.zeros((len(weights), len(names))))
            block[:, place] = weights[:, columns.index(column)]
    return np.vstack(list(equations.values()))
