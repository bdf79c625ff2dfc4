"""What all of statsmodels' models share."""

import ast
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates import serial
from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.analysis.families import checks
from mipy.analysis.families.custom import Adapter, Inputs, flat, keywords, takes_any
from mipy.errors import FitError, listing
from mipy.table.formulas.evaluation import columns_by_term, evaluate, patsy_engine, predictors
from mipy.table.formulas.syntax import factor_trees
from mipy.table.formulas.terms import marked, unmarked
from mipy.table.kinds import MOST_LEVELS
from mipy.table.times import time_level

_OUTCOME = marked("outcome", 0)
_COVARIANCE = {"cov_type", "cov_kwds", "use_t"}
_OPTIMISER = {"method", "start_params", "maxiter", "disp"}
_TOLERANCES = {"tol", "gtol", "ftol", "xtol", "pgtol", "atol", "rtol"}


class Statsmodels(Adapter):
    """Any statsmodels model."""

    classes: tuple[str, ...] = ("Model",)
    #: The name of its link in statsmodels, and what exp(coefficient) is called.
    link_name = ratio = ""
    #: Whether ``fit`` hands its other keywords to an optimiser.
    optimised = True
    has_likelihood = True
    #: Enough iterations, where statsmodels' own defaults stop short.
    defaults: ClassVar[dict[str, Any]] = {}
    #: Whether its outcome may have more than two levels, and whether it models serial dependence.
    several_levels = allows_for_time = False
    #: Whether it is built from matrices, its own handling of formulas being absent or unsound.
    from_matrices = False
    #: Whether a matrix of its parameters runs along the rows of their covariance.
    by_row = several_outcomes = False

    def model_keywords(self, model: Any) -> set[str]:
        return keywords(model.from_formula, model.__init__)

    def fit_keywords(self, model: Any) -> set[str]:
        found = keywords(model.fit)
        if self.optimised and takes_any(model.fit):
            found |= _OPTIMISER | _TOLERANCES | (set() if self.own_covariance else _COVARIANCE)
        return found

    def fit_defaults(self, accepted: set[str]) -> dict[str, Any]:
        return {k: v for k, v in {"disp": 0, **self.defaults}.items() if k in accepted}

    def build(self, model: Any, inputs: Inputs) -> tuple[Any, str]:
        left, frame, namespace = inputs.left, inputs.frame, inputs.namespace
        outcome, trees, levels = unmarked(left), factor_trees(left), []
        values: Any = evaluate(ast.unparse(trees[0]), frame, namespace) if len(trees) == 1 else None
        if (coded := self._outcome_levels(model, values, outcome)) is not None:
            # patsy would make a column of each level, and GLM model the first: the reverse of 0, 1.
            values, levels = self.coded(coded, values, outcome), list(coded.categories)
            frame, left = frame.assign(**{_OUTCOME: values}), _OUTCOME
        if self.from_matrices:
            if np.ndim(values) != 1:
                raise FitError(f"{model.__name__} needs one outcome; got {outcome}.")
            exog, spec = predictors(inputs.right, namespace, frame)
            if self.drops_intercept(inputs.options):
                exog = exog.drop(columns="Intercept", errors="ignore")
            endog = pd.Series(np.asarray(values, float), name=outcome)
            given = exog.reset_index(drop=True) if exog.shape[1] else None
            built = model(endog, exog=given, **inputs.options)
            built.data.model_spec = spec
        else:
            formula, options = f"{left} ~ {inputs.right}", inputs.options
            with patsy_engine():
                built = model.from_formula(
                    formula, data=frame, eval_env=namespace, missing="raise", **options
                )
        self.restore_names(built, outcome, levels)
        self.check(built)
        binary = levels and not self.several_levels
        return built, f"{outcome} = {levels[1]} (against {levels[0]})" if binary else ""

    def _outcome_levels(self, model: type, values: Any, outcome: str) -> pd.Categorical | None:
        """The outcome as levels in their order, or None if the model takes it as numbers."""
        several = self.several_levels
        if np.ndim(values) != 1 or not hasattr(values, "dtype"):
            return None
        if values.dtype.kind in "iuf" and not several:
            return None
        levels = pd.Categorical(values).remove_unused_categories()
        if (
            not 2 <= len(levels.categories) <= (MOST_LEVELS if several else 2)
            or levels.isna().any()
        ):
            needs = f"2 to {MOST_LEVELS} levels" if several else "numbers or of two levels"
            raise FitError(
                f"{model.__name__} needs an outcome of {needs}, but {outcome} has the levels "
                f"{listing(levels.categories, 5)}. 'logit' suits two levels, 'mnlogit' or "
                "'ordered' several, and 'ols' numbers."
            )
        return levels

    def coded(self, levels: pd.Categorical, values: Any, outcome: str) -> Any:
        """An outcome of levels, in the form that the model takes."""
        return levels.codes.astype(float)

    def drops_intercept(self, options: dict[str, Any]) -> bool:
        """Whether a model that is built from matrices must not be given a constant."""
        return True

    def restore_names(self, model: Any, outcome: str, levels: list[Any]) -> None:
        """Label a model with the user's own words."""
        for attribute in ("xnames", "param_names"):
            if isinstance(names := getattr(model.data, attribute, None), list):
                names[:] = map(unmarked, names)
        if levels:
            model.data.ynames = outcome

    def check(self, model: Any) -> None:
        """Refuse a model whose parameters the data do not determine."""
        checks.check_design(model)

    def estimate(self, result: Any, times: pd.Index | None) -> Estimate:
        model = result.model
        self.check(model)
        try:
            params, cov = flat(result.params, result.cov_params(), by_row=self.by_row)
        except (AttributeError, ValueError) as error:
            raise FitError(
                f"The {type(model).__name__} fit has no covariance matrix ({error}). Simplify the "
                "model, rescale its columns or try another optimiser with method=."
            ) from error
        if not isinstance(params, pd.Series):
            names = getattr(model.data, "param_names", None) or []
            params = pd.Series(
                params, [*map(unmarked, names)] if len(names) == len(params) else None
            )
        details = self._with_autocorrelation(self.details(result, params), result, times)
        if (df := self.df(result)) <= 0:
            raise FitError(
                "No degrees of freedom are left: there are too few rows, events or clusters for "
                "the parameters. Simplify the model."
            )
        params, cov = self.pooled_part(model, params, cov)
        return Estimate(params, cov, df=float(df), nobs=self.nobs(model), details=details)

    def pooled_part(self, model: Any, params: pd.Series, cov: Any) -> tuple[pd.Series, Any]:
        """The parameters to which Rubin's rules apply, and their covariance."""
        return params, cov

    def nobs(self, model: Any) -> int:
        """The number of rows that were fitted."""
        return len(model.endog)

    def df(self, result: Any) -> float:
        if getattr(result, "cov_type", "") == "hac-groupsum":
            # statsmodels counts the series by where time runs backwards, which row order decides.
            return min(result.df_resid, len(np.unique(result.cov_kwds["time"])) - 1)
        return super().df(result)

    def details(self, result: Any, params: pd.Series) -> Details:
        """What a fit says of itself beyond its estimates."""
        model, problems = result.model, checks.problems_of(result)
        cov_type = getattr(result, "cov_type", "")
        kind = str(cov_type).upper()
        if kind in ("HC1", "HC2", "HC3") and not hasattr(result, f"cov_{kind}"):
            problems += (f"statsmodels has no {kind} for this model, and gave HC0 under that name",)
        robust = cov_type not in ("", "nonrobust") and not self.steps_over_gaps
        name = type(model).__name__
        if (family := getattr(model, "family", None)) is not None:
            name += f" ({type(family).__name__}, {type(family.link).__name__.lower()} link)"
        return Details(
            model=name,
            outcome=unmarked(str(model.endog_names)),
            cov_type="" if self.own_covariance else cov_type,
            terms=columns_by_term(getattr(model.data, "model_spec", None)),
            ratio=self.ratio or None,
            likelihood=self.likelihood(result) if self.has_likelihood and not robust else None,
            problems=problems,
        )

    def likelihood(self, result: Any) -> Floats | None:
        """All the parameters, variances included; None if the fit did not maximise a likelihood."""
        maximised = hasattr(result.model, "loglike")
        return np.asarray(result.params).ravel(order="F") if maximised else None

    def link(self, model: Any) -> Any:
        from statsmodels.genmod.families import links

        return getattr(links, self.link_name)() if self.link_name else None

    def residuals(self, result: Any) -> Floats | None:
        """The residuals in which to look for autocorrelation."""
        for name in ("resid_response", "resid"):
            try:
                return np.asarray(getattr(result, name), float)
            except (AttributeError, NotImplementedError, ValueError):
                continue
        return None

    def _with_autocorrelation(self, details: Details, result: Any, times: Any) -> Details:
        if times is None:
            times = time_level(getattr(result.model.data, "row_labels", None))
        allowed_for = str(getattr(result, "cov_type", "")).lower().startswith(("hac", "cluster"))
        if times is None or allowed_for or self.allows_for_time:
            return details
        residuals = self.residuals(result)
        if residuals is None or residuals.shape != times.shape:
            return details
        if (found := serial.autocorrelation(residuals, times)) is None:
            return details
        remedy = serial.remedy(found, times, has_hac=not self.own_covariance)
        return replace(details, autocorrelation=found, remedy=remedy)


def after_coefficients(model: Any, params: pd.Series) -> tuple[Any, ...]:
    """The names of the parameters that multiply no column of the design."""
    return tuple(params.index[0 if model.exog is None else np.shape(model.exog)[-1] :])


def at_variance(profiled: float, best: float, variance: float, nobs: int) -> float:
    """Move a normal log-likelihood from the best residual variance to the one asked for."""
    return float(profiled + nobs / 2 * (np.log(best / variance) + 1 - best / variance))


ADAPTERS = [Statsmodels()]
