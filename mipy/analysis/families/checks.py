"""What can be wrong with one fit although statsmodels returned it."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy import linalg, special

from mipy.errors import FitError, listing
from mipy.table.formulas.terms import unmarked

NOT_CONVERGED = (
    "the fit did not converge (raise maxiter, rescale the columns or simplify the model)"
)
_OF_TESTS = {"pvalue", "p_value", "pval", "low", "lower"}


def refuse_regularized(result: Any) -> None:
    """Penalised estimates are biased, and have no covariance that Rubin's rules could use."""
    name = type(result).__name__
    if name.startswith(("L1", "Regularized")) or getattr(result, "regularized", False) is True:
        raise FitError(
            "A result of fit_regularized has no valid covariance, so it cannot be pooled. Use "
            "fit() on the terms that you want to keep."
        )


def refuse_test(result: Any) -> None:
    """A test's (statistic, p-value) would pass for an (estimate, variance) pair."""
    if hasattr(result, "params"):
        return
    fields = {*getattr(result, "_fields", ()), *filter(partial(hasattr, result), _OF_TESTS)}
    pair = isinstance(result, tuple) and len(result) == 2
    if fields & _OF_TESTS or (pair and _is_p_value(*result)):
        raise FitError(
            f"This {type(result).__name__} is a test's result or an interval, and Rubin's rules "
            "need an estimate with its variance. Use mipy.statistics, as in t_test('y', by='g'), "
            "rank_test('y', by='g') or correlation('x', 'y'); or fit a model and use compare()."
        )


def _is_p_value(statistic: Any, second: Any) -> bool:
    """Whether the second is exactly a tail area of the first, as a z, t or chi-square statistic."""
    if not isinstance(statistic, Real) or not isinstance(second, Real):
        return False
    size, area = abs(float(statistic)), float(second)
    if not 0 < area < 1 or round(area, 8) == area:
        return False
    tails = np.r_[special.ndtr(-size), special.stdtr(np.arange(1, 300), -size)]
    areas = np.r_[tails, 2 * tails, 1 - tails[0], special.chdtrc(np.arange(1, 30), size)]
    # Areas near 1 lie so close together that a variance could hit one by chance.
    return bool((np.abs(areas - area) < 1e-11 * min(area, 1 - area) + 3e-16 * area).any())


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


def check_outcome(model: Any, family: str) -> None:
    """Refuse an outcome that the family cannot have, which statsmodels would fit all the same."""
    values, name = np.asarray(model.endog, float), unmarked(str(model.endog_names))
    if family == "Binomial" and (values.min() < 0 or values.max() > 1):
        raise FitError(
            f"A binomial outcome lies between 0 and 1, but {name} runs from {values.min():g} to "
            f"{values.max():g}. Name the event, as in I({name} == {values.max():g}) ~ ..., or "
            "give counts as successes + failures ~ ..."
        )
    least = {"Poisson": 0, "NegativeBinomial": 0, "Tweedie": 0}.get(family, -np.inf)
    if values.min() < least or (family in ("Gamma", "InverseGaussian") and values.min() <= 0):
        raise FitError(
            f"The {family} family cannot have the value {values.min():g} of {name}. Make it "
            "missing if it is a code, bound the imputation, or choose another family."
        )


def doubts_of(model: Any, family: str, result: Any) -> tuple[str, ...]:
    """What a generalised linear model takes for something else, or cannot estimate."""
    doubts, robust = [], getattr(result, "cov_type", "nonrobust") != "nonrobust"
    counts = np.asarray(getattr(model, "freq_weights", 1), float)
    if robust and (counts > 1).any() and not (counts % 1).any():
        doubts.append(
            "with a robust covariance, statsmodels takes freq_weights for sampling weights and not "
            "for counts of rows (repeat the rows, or pass sampling_weights= if that is meant)"
        )
    if not robust and (counts % 1).any():
        doubts.append(
            "freq_weights counts each row so many times, but these are not whole numbers (for "
            "survey weights the standard errors are then far too small; pass sampling_weights=)"
        )
    trials = getattr(model, "n_trials", 1) * np.asarray(getattr(model, "var_weights", 1)) * counts
    fractions = family == "Binomial" and (model.endog % 1).any() and np.all(trials == 1)
    if fractions and not robust and result.scale == 1:
        doubts.append(
            "each proportion counts as one trial (give the numbers of trials as var_weights=, or "
            "pass cov_type='HC0')"
        )
    if family in ("Binomial", "Poisson") and _is_separated(model, family, result):
        doubts.append(
            "a coefficient grows without end, as when a level has only one outcome (merge it)"
        )
    return tuple(doubts)


def _is_separated(model: Any, family: str, result: Any) -> bool:
    """Whether the rows that are not fitted exactly leave some coefficient undetermined."""
    means = np.asarray(getattr(result, "fittedvalues", ()), float)
    exact = np.minimum(means, 1 - means) < 1e-7 if family == "Binomial" else means < 1e-7
    if not exact.any() or len(means) != len(model.exog):
        return False
    rest = model.exog[~exact] / np.linalg.norm(model.exog, axis=0)
    return len(rest) == 0 or bool(np.linalg.matrix_rank(rest) < rest.shape[1])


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
