"""What an adapter answers, with the answers for any class that has ``from_formula`` and ``fit``."""

import inspect
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.analysis.families import checks
from mipy.errors import FitError, OptionError, check_count, unknown
from mipy.table.formulas.terms import unmarked

_COVARIANCE_KEYWORDS = (
    *("groups", "time", "maxlags", "kernel", "weights_func"),
    *("use_correction", "df_correction", "use_t", "scaling_factor"),
)
_NOT_OPTIONS = {"self", "endog", "exog", "formula", "data"}


@dataclass(frozen=True, eq=False)
class Inputs:
    """A formula's two sides, the names that they use, the rows and the constructor's options."""

    left: str
    right: str
    namespace: dict[str, Any]
    frame: pd.DataFrame
    options: dict[str, Any]


class Adapter:
    """A family of models. A subclass overrides what differs."""

    #: The classes that it serves, and by path those that users may name in ``model=``.
    classes: tuple[str, ...] = ()
    names: ClassVar[Mapping[str, str]] = {}
    #: Whether it cannot do without ``groups=``, or without a term beside the intercept.
    needs_groups = needs_a_term = False
    #: Whether it takes neighbouring rows for neighbours in time, and keeps those with no outcome.
    assumes_order = steps_over_gaps = False
    prediction_intervals = False
    #: The options that its constructor takes as names of columns, and not as their values.
    by_name: tuple[str, ...] = ()
    #: For a model that has no ``cov_type``, what it offers in its place.
    own_covariance = ""
    #: The options of a fit whose likelihood can be compared with a nested one's.
    comparable: ClassVar[Mapping[str, Any]] = {}
    #: Whether ``+`` in its outcome lists several columns, and not a sum.
    several_outcomes = True
    #: Why it has no marginal effects, though it predicts.
    no_effects = ""

    def route(self, model: Any, options: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Split options into the constructor's and ``fit``'s. statsmodels would swallow a typo."""
        options = self.checked(model, dict(options))
        for_model, for_fit = self.model_keywords(model), self.fit_keywords(model)
        open_ended = takes_any(model.from_formula) and not model.__module__.startswith(
            "statsmodels."
        )
        building, fitting = {}, self.fit_defaults(for_fit)
        for name, value in options.items():
            if name in for_fit and name not in for_model:
                fitting[name] = value
            elif name in for_model or open_ended:
                building[name] = value
            else:
                raise unknown(f"{model.__name__} option", name, sorted(for_model | for_fit))
        return building, fitting

    def checked(self, model: Any, options: dict[str, Any]) -> dict[str, Any]:
        """The options in the form that the model takes, or an error for those that it cannot."""
        if self.needs_groups and options.get("groups") is None:
            raise OptionError(
                f"{model.__name__} needs groups=, the column that says which rows belong together."
            )
        _check_covariance(options)
        if self.own_covariance and options.get("cov_type"):
            raise OptionError(
                f"{self.classes[0]} has no cov_type={options['cov_type']!r}; "
                f"{self.own_covariance}. For other dependence between rows, use "
                "bootstrap_then_impute with cluster= or block=."
            )
        return options

    def model_keywords(self, model: Any) -> set[str]:
        """The options that go to the constructor."""
        makers = [vars(each)["__init__"] for each in model.__mro__ if "__init__" in vars(each)]
        return keywords(model.from_formula, *makers)

    def fit_keywords(self, model: Any) -> set[str]:
        """The options that go to ``fit``."""
        return keywords(model.fit)

    def fit_defaults(self, accepted: set[str]) -> dict[str, Any]:
        """The options of ``fit`` that differ from the model's own defaults."""
        return {}

    def build(self, model: Any, inputs: Inputs) -> tuple[Any, str]:
        """The model for one data set, and a label for its outcome if that had to be coded."""
        formula = f"{inputs.left} ~ {inputs.right}"
        built = model.from_formula(
            formula, inputs.frame, eval_env=inputs.namespace, **inputs.options
        )
        return built, ""

    def sort_keys(self, options: Mapping[str, Any], times: Any) -> list[Any]:
        """The labels by which a fit takes the rows to be sorted, from options with row values."""
        kind, keywords = str(options.get("cov_type")).lower(), options.get("cov_kwds") or {}
        if kind == "hac-panel" and "groups" in keywords:
            return [
                each
                for each in (keywords["groups"], keywords.get("time", times))
                if each is not None
            ]
        in_time = kind == "hac" or self.assumes_order
        return [times] if in_time and times is not None and times.is_unique else []

    def fit(self, model: Any, options: Mapping[str, Any]) -> Any:
        """The result of fitting a model that ``build`` made."""
        return model.fit(**options)

    def suits_analysis(self, options: Mapping[str, Any]) -> bool:
        """Whether the linear or logistic model of ``analysis=`` can stand for it."""
        return False

    def stopped_early(self, result: Any, options: Mapping[str, Any]) -> bool:
        """Whether a fit ran out of iterations without saying so."""
        return False

    def estimate(self, result: Any, times: pd.Index | None) -> Estimate:
        """What pooling needs of a result."""
        covariance = getattr(result, "cov_params", getattr(result, "cov", None))
        if not hasattr(result, "params") or covariance is None:
            raise FitError(
                f"This {type(result).__name__} cannot be pooled: it needs `params` and "
                "`cov_params()`. Return a fitted result, an (estimate, variance) pair or an "
                "Estimate; for a statistic with no variance formula, use "
                "mipy.bootstrap_then_impute."
            )
        params, cov = flat(result.params, covariance() if callable(covariance) else covariance)
        details = Details(model=type(result).__name__, problems=checks.problems_of(result))
        nobs = getattr(result, "nobs", None)
        return Estimate(params, cov, df=self.df(result), nobs=nobs and int(nobs), details=details)

    def df(self, result: Any) -> float:
        """The degrees of freedom that complete data would have."""
        for name in ("df_resid_inference", "df_resid"):
            df = getattr(result, name, None)
            if df is not None and not math.isnan(df):
                return float(df)
        return math.inf

    def loglike(self, model: Any, values: Floats) -> float:
        """The log-likelihood at parameters laid out as in ``Details.likelihood``."""
        return float(model.loglike(values))

    def link(self, model: Any) -> Any:
        """The link from the mean to the linear predictor; None if the model has no single one."""
        return None

    def levels(self, model: Any) -> list[Hashable]:
        """The levels whose probabilities it predicts, if it has no single mean."""
        return []

    def predicts(self, model: Any) -> bool:
        """Whether ``response`` can be called."""
        return self.link(model) is not None or bool(self.levels(model))

    def response(self, model: Any, params: Floats, design: Floats, offset: Any) -> Floats:
        """Rows × 1 mean responses, or rows × levels probabilities."""
        return self.link(model).inverse(design @ params[: design.shape[1]] + offset)[:, None]


def flat(params: Any, cov: Any, *, by_row: bool = False) -> tuple[Any, Any]:
    """One vector of parameters in the order of their covariance: a matrix runs down its columns."""
    if np.ndim(params) == 2:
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


def keywords(*functions: Any) -> set[str]:
    """The options that the functions name."""
    found = [p for function in functions for p in inspect.signature(function).parameters.values()]
    return {
        p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    } - _NOT_OPTIONS


def takes_any(function: Any) -> bool:
    """Whether a function has ``**kwargs``."""
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())


def _check_covariance(options: dict[str, Any]) -> None:
    kind, keywords = str(options.get("cov_type", "")).lower(), options.get("cov_kwds") or {}
    if not isinstance(keywords, Mapping):
        raise OptionError(f"cov_kwds must be a dict such as {{'maxlags': 24}}; got {keywords!r}.")
    if keywords and kind in ("", "nonrobust"):
        raise OptionError("cov_kwds does nothing without a cov_type, such as 'HAC' or 'cluster'.")
    if kind.startswith(("cluster", "hac")):
        for name in set(keywords) - set(_COVARIANCE_KEYWORDS):
            raise unknown("key of cov_kwds", name, _COVARIANCE_KEYWORDS)
    if kind.startswith("cluster") and "groups" not in keywords:
        raise OptionError("Clustered errors need cov_kwds={'groups': 'the column of clusters'}.")
    if kind == "hac-panel" and not {"groups", "time"} & set(keywords):
        raise OptionError("hac-panel needs cov_kwds={'groups': 'the column of series', ...}.")
    if kind.startswith("hac") and "maxlags" not in keywords:
        raise OptionError("HAC errors need a number of lags, as in cov_kwds={'maxlags': 24}.")
    lags = keywords.get("maxlags")
    if lags is not None:
        check_count("maxlags", lags, least=0)
