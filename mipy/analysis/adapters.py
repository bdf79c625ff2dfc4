"""From a fitted result to an ``Estimate``, past the traps of each statsmodels class."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.analysis import checks, likelihood, serial
from mipy.analysis.estimate import Details, Estimate
from mipy.analysis.models import is_a, link_of
from mipy.errors import FitError
from mipy.table.formulas.terms import unmarked


def estimate_of(result: Any, times: pd.Index | None = None) -> Estimate:
    """Take what pooling needs from a result. ``times`` are those of its rows, if it lost them."""
    if isinstance(result, Estimate):
        return result
    if isinstance(result, tuple) and len(result) == 2:
        return Estimate(*result)
    checks.refuse_regularized(result)
    if is_a(getattr(result, "model", None), "Model"):
        return _from_statsmodels(result, times)
    covariance = getattr(result, "cov_params", getattr(result, "cov", None))
    if not hasattr(result, "params") or covariance is None:
        raise FitError(
            f"This {type(result).__name__} cannot be pooled: it needs `params` and `cov_params()`. "
            "Return a fitted result, an (estimate, variance) pair or an Estimate; for a "
            "statistic with no variance formula, use mipy.bootstrap_then_impute."
        )
    params, cov = _flat(result, covariance() if callable(covariance) else covariance)
    details = Details(model=type(result).__name__, problems=checks.problems_of(result))
    nobs = getattr(result, "nobs", None)
    return Estimate(params, cov, df=_stated_df(result), nobs=nobs and int(nobs), _details=details)


def _flat(result: Any, cov: Any) -> tuple[Any, Any]:
    """One vector of parameters, in the order of their covariance."""
    params = result.params
    if np.ndim(params) == 2:
        # A matrix runs down each equation's column in turn, except in a vector autoregression.
        by_row = is_a(getattr(result, "model", None), "VAR")
        values = np.asarray(params).ravel(order="C" if by_row else "F")
        if isinstance(cov, pd.DataFrame):
            params = pd.Series(values, cov.index)
        elif isinstance(params, pd.DataFrame) and not by_row:
            params = pd.Series(values, pd.MultiIndex.from_product([params.columns, params.index]))
        else:
            params = values
    if isinstance(params, pd.Series):
        params = params.rename(_unmarked)
    if isinstance(cov, pd.DataFrame):
        cov = cov.rename(index=_unmarked, columns=_unmarked)
    return params, cov


def _unmarked(name: Any) -> Any:
    return unmarked(name) if isinstance(name, str) else name


def _from_statsmodels(result: Any, times: pd.Index | None) -> Estimate:
    model = result.model
    checks.check_design(model)
    try:
        params, cov = _flat(result, result.cov_params())
    except (AttributeError, ValueError) as error:
        raise FitError(
            f"The {type(model).__name__} fit has no covariance matrix ({error}). Simplify the "
            "model, rescale its columns or try another optimiser with method=."
        ) from error
    if not isinstance(params, pd.Series):
        names = getattr(model.data, "param_names", None) or []
        params = pd.Series(params, names if len(names) == len(params) else None).rename(_unmarked)
    details = _details(result, params)
    if is_a(model, "MixedLM"):
        # The other parameters are ratios to the residual variance, and far from normal.
        params, cov = params.iloc[: model.k_fe], np.asarray(cov)[: model.k_fe, : model.k_fe]
    nobs = len(model.endog)
    if is_a(model, "OrdinalGEE", "NominalGEE"):
        nobs = len(model.endog_orig)
    correlation, remedy = serial.of_result(result, times)
    details = replace(details, autocorrelation=correlation, remedy=remedy)
    return Estimate(params, cov, df=_complete_df(result), nobs=nobs, _details=details)


def _stated_df(result: Any) -> float:
    for name in ("df_resid_inference", "df_resid"):
        df = getattr(result, name, None)
        if df is not None and not math.isnan(df):
            return float(df)
    return math.inf


def _complete_df(result: Any) -> float:
    model = result.model
    if is_a(model, "PHReg"):
        df = model.status.sum() - len(result.params)
        if result.groups is not None:
            df = min(df, len(np.unique(result.groups)) - 1)
    elif is_a(model, "GEE"):
        df = model.num_group - 1
    elif is_a(model, "MixedLM"):
        df = model.nobs - len(result.params) - 1
    elif getattr(result, "cov_type", "") == "hac-groupsum":
        # statsmodels counts the series by where time runs backwards, which depends on row order.
        df = min(result.df_resid, len(np.unique(result.cov_kwds["time"])) - 1)
    else:
        df = _stated_df(result)
    if df <= 0:
        raise FitError(
            "No degrees of freedom are left: there are too few rows, events or clusters for the "
            "parameters. Simplify the model."
        )
    return float(df)


def _details(result: Any, params: pd.Series) -> Details:
    model = result.model
    family = getattr(model, "family", None)
    name = type(model).__name__
    if family is not None:
        name += f" ({type(family).__name__}, {type(family.link).__name__.lower()} link)"
    elif is_a(model, "QuantReg"):
        name += f" (q={result.q:g})"
    elif is_a(model, "OrderedModel"):
        name += f" ({model.distr.name})"
    least_squares = is_a(model, "WLS", "GLS")
    columns = 0 if model.exog is None else np.shape(model.exog)[-1]
    has_ancillary = is_a(model, "CountModel", "OrderedModel") and not is_a(
        model, "GenericZeroInflated"
    )
    cov_type = getattr(result, "cov_type", "")
    if is_a(model, "PHReg"):
        cov_type = "nonrobust" if result.groups is None else "cluster"
    elif is_a(model, "QuantReg", "RLM", "MixedLM"):
        cov_type = ""
    return Details(
        model=name,
        outcome=_outcome(model),
        cov_type=cov_type,
        terms=columns_by_term(getattr(model.data, "model_spec", None)),
        ratio=_ratio(model),
        ancillary=tuple(params.index[columns:]) if has_ancillary else (),
        thresholds=model.k_levels - 1 if is_a(model, "OrderedModel") else 0,
        variance_components=_variance_components(result) if is_a(model, "MixedLM") else {},
        r_squared=_r_squared(result) if least_squares else None,
        residual_variance=float(result.scale) if is_a(model, "OLS") else None,
        likelihood=likelihood.parameters(result),
        problems=checks.problems_of(result),
    )


def _r_squared(result: Any) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        return float(result.rsquared), float(result.rsquared_adj)


def _outcome(model: Any) -> str:
    names = model.endog_names
    if (
        isinstance(names, list)
        and len(names) == 2
        and is_a(getattr(model, "family", 0), "Binomial")
    ):
        return unmarked(f"{names[0]} (modelled) against {names[1]}")
    if is_a(model, "MNLogit"):
        return unmarked(f"{names} (reference: {model._ynames_map[0]})")
    return unmarked(str(names))


def columns_by_term(spec: Any) -> dict[str, list[str]]:
    """The names of each term's columns, from patsy's or formulaic's account of a design."""
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", {})
    return {
        "Intercept" if term == "1" else unmarked(str(term)): [
            unmarked(name) for name in spec.column_names[where]
        ]
        for term, where in slices.items()
    }


def _ratio(model: Any) -> str | None:
    if is_a(model, "PHReg"):
        return "hazard_ratio"
    if is_a(model, "MNLogit", "ConditionalLogit", "ConditionalMNLogit"):
        return "odds_ratio"
    if is_a(model, "OrderedModel"):
        return "odds_ratio" if model.distr.name == "logistic" else None
    family = getattr(model, "family", None)
    link = type(link_of(model)).__name__.lower()
    if link == "log" or is_a(model, "ConditionalPoisson"):
        if is_a(family, "Binomial"):
            return "risk_ratio"
        return (
            "rate_ratio"
            if family is None or is_a(family, "Poisson", "NegativeBinomial")
            else "ratio"
        )
    return {"logit": "odds_ratio", "cloglog": "hazard_ratio"}.get(link)


def _variance_components(result: Any) -> dict[str, float]:
    """The random effects' variances and covariances, in the outcome's own unit squared."""
    model = result.model
    values = [*np.asarray(result.cov_re)[np.tril_indices(model.k_re)], *result.vcomp]
    names = list(getattr(model.data, "param_names", []))[model.k_fe :]
    if len(names) != len(values):
        names = [f"Component {number}" for number in range(len(values))]
    found = {unmarked(name): float(value) for name, value in zip(names, values, strict=True)}
    return {**found, "Residual Var": float(result.scale)}
