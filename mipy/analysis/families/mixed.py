"""Linear mixed models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels, at_variance
from mipy.analysis.families.custom import Inputs
from mipy.errors import FitWarning, warn
from mipy.table.formulas.terms import unmarked


class Mixed(Statsmodels):
    classes = ("MixedLM",)
    link_name, needs_groups, by_name = "Identity", True, ("groups",)
    own_covariance = "model='gee' gives errors that are robust within groups"
    # Restricted likelihoods of different fixed effects cannot be compared.
    comparable: ClassVar = {"reml": False}

    def suits_analysis(self, options: Mapping[str, Any]) -> bool:
        return True

    def fit(self, model: Any, options: Mapping[str, Any]) -> Any:
        from mipy.analysis.estimates.random_slopes import fit_slopes, has_slopes

        if set(options) <= {"disp", "reml"} and has_slopes(model):
            return fit_slopes(model, options.get("reml", True))
        return model.fit(**options)

    def pooled_part(self, model: Any, params: pd.Series, cov: Any) -> tuple[pd.Series, Any]:
        # The other parameters are ratios to the residual variance, and far from normal.
        return params.iloc[: model.k_fe], np.asarray(cov)[: model.k_fe, : model.k_fe]

    def df(self, result: Any) -> float:
        return result.model.nobs - len(result.params) - 1

    def details(self, result: Any, params: pd.Series) -> Details:
        components = _variance_components(result)
        return replace(super().details(result, params), variance_components=components)

    def build(self, model: Any, inputs: Inputs) -> tuple[Any, str]:
        built, label = super().build(model, inputs)
        if built.k_vc and built.n_groups > 1 and inputs.options.get("re_formula") is None:
            warn(
                "with vc_formula, statsmodels gives the groups no intercept of their own (pass "
                "re_formula='1' for one, or '0' to confirm that there is none)",
                FitWarning,
            )
        return built, label

    def likelihood(self, result: Any) -> Floats | None:
        variances = [*np.ravel(result.cov_re), *result.vcomp, result.scale]
        return None if result.reml else np.array([*result.fe_params, *variances])

    def loglike(self, model: Any, values: Floats) -> float:
        from statsmodels.regression.mixed_linear_model import MixedLMParams

        fixed, ratios, size = values[: model.k_fe], values[model.k_fe : -1] / values[-1], model.k_re
        cov_re, vcomp = ratios[: size**2].reshape(size, size), ratios[size**2 :]
        point = MixedLMParams.from_components(fixed, cov_re=cov_re, vcomp=vcomp)
        profiled = model.loglike(point, profile_fe=False)
        return at_variance(profiled, model.get_scale(fixed, cov_re, vcomp), values[-1], model.nobs)


def _variance_components(result: Any) -> dict[str, float]:
    """The random effects' variances and covariances, in the outcome's own unit squared."""
    model = result.model
    values = [*np.asarray(result.cov_re)[np.tril_indices(model.k_re)], *result.vcomp]
    names = list(getattr(model.data, "param_names", []))[model.k_fe :]
    if len(names) != len(values):
        names = [f"Component {number}" for number in range(len(values))]
    found = {unmarked(name): float(value) for name, value in zip(names, values, strict=True)}
    return {**found, "Residual Var": float(result.scale)}


ADAPTERS = [Mixed()]
