"""What can be wrong with one fit although statsmodels returned it."""

from typing import Any

import numpy as np
from scipy import linalg

from mipy.errors import FitError, listing
from mipy.table.formulas.terms import unmarked

NOT_CONVERGED = (
    "the fit did not converge (raise maxiter, rescale the columns or simplify the model)"
)


def refuse_regularized(result: Any) -> None:
    """Penalised estimates are biased, and have no covariance that Rubin's rules could use."""
    name = type(result).__name__
    if name.startswith(("L1", "Regularized")) or getattr(result, "regularized", False) is True:
        raise FitError(
            "A result of fit_regularized has no valid covariance, so it cannot be pooled. Use "
            "fit() on the terms that you want to keep."
        )


def check_design(model: Any, *, penalised: bool = False) -> None:
    """Refuse a design whose coefficients the data do not determine."""
    if getattr(model, "exog", None) is None or np.ndim(model.exog) != 2 or not model.exog.size:
        return
    design = np.asarray(model.exog, float)
    names = np.array([unmarked(str(name)) for name in model.exog_names], object)
    names = (
        names[: design.shape[1]] if len(names) >= design.shape[1] else np.arange(design.shape[1])
    )
    finite = np.isfinite(design).all(axis=0)
    if not finite.all() or np.isinf(np.asarray(model.endog, float)).any():
        raise FitError(
            f"{listing(names[~finite]) or 'The outcome'} has infinite values, as the logarithm of "
            "zero would. Change the transformation, or give the imputation bounds."
        )
    if penalised:
        return
    norms = np.linalg.norm(design, axis=0)
    if not norms.all():
        raise FitError(
            f"{listing(names[norms == 0])} is zero in every row, as when a level has no rows. "
            "Merge that level with another, or drop it with Series.cat.remove_unused_categories()."
        )
    # Each diagonal entry is the part of a column that the columns before it leave unexplained.
    triangle = linalg.qr(design / norms, mode="raw", check_finite=False, overwrite_a=True)[1]
    unexplained = np.zeros(len(norms))
    unexplained[: len(triangle)] = np.abs(triangle.diagonal())
    if (unexplained < 1e-11).any():
        raise FitError(
            f"{listing(names[unexplained < 1e-11][:1])} is an exact combination of other terms, so "
            "the coefficients are not determined. Drop a term, or merge a level that has no rows."
        )
    if (getattr(model, "rank", None) or len(norms)) < len(norms):
        raise FitError(
            "The columns differ so much in size that statsmodels takes them for collinear. "
            "Rescale the largest, as with standardize(x)."
        )


def problems_of(result: Any) -> tuple[str, ...]:
    """What a result shows of its own shortcomings."""
    model, problems = getattr(result, "model", None), []
    if not _converged(result):
        problems.append(NOT_CONVERGED)
    data = getattr(model, "data", None)
    if dropped := len(getattr(data, "missing_row_idx", None) or ()):
        problems.append(f"statsmodels dropped {dropped:,} rows that have missing values")
    factors = getattr(getattr(data, "model_spec", None), "factor_infos", {})
    learned = [factor.name() for factor, info in factors.items() if info.state.get("transforms")]
    if learned:
        problems.append(
            f"{listing(sorted(learned))} took its basis from one data set, so its coefficients "
            "differ in meaning between fits (give mi.fit the formula, which shares one basis)"
        )
    return tuple(problems)


def _converged(result: Any) -> bool:
    result = getattr(result, "results_constrained", result)
    reported = getattr(result, "mle_retvals", None)
    if isinstance(reported, dict) and not reported.get("converged", True):
        return False
    return bool(getattr(result, "converged", True))
