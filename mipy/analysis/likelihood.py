"""A fit's log-likelihood at parameters other than its own, which D3 needs."""

from typing import Any

import numpy as np

from mipy._types import Floats
from mipy.analysis.models import is_a


def parameters(result: Any) -> Floats | None:
    """All the parameters, variances included; None if the fit did not maximise a likelihood."""
    model, params = result.model, np.asarray(result.params).ravel(order="F")
    robust = getattr(result, "cov_type", "nonrobust") != "nonrobust" and not is_a(model, "MLEModel")
    if robust or is_a(model, "GEE", "RLM", "QuantReg", "GLSAR", "GLMGam"):
        return None
    if is_a(model, "MixedLM"):
        variances = [*np.ravel(result.cov_re), *result.vcomp, result.scale]
        return None if result.reml else np.array([*result.fe_params, *variances])
    if is_a(model, "WLS", "GLS"):
        return np.append(params, result.ssr / model.nobs)
    if is_a(model, "GLM"):
        if is_a(model.family, "Gaussian"):
            return np.append(params, result.deviance / model.wnobs)
        quasi = is_a(model.family, "Binomial", "Poisson", "NegativeBinomial") and result.scale != 1
        return None if quasi or is_a(model.family, "Tweedie") else np.append(params, result.scale)
    if is_a(model, "PHReg") and result.groups is not None:
        return None
    return params if is_a(model, "LikelihoodModel") else None


def loglike(model: Any, values: Floats) -> float:
    """The log-likelihood of a fitted model at a vector like that from ``parameters``."""
    if is_a(model, "GLM"):
        return float(model.loglike(values[:-1], scale=values[-1]))
    if is_a(model, "MixedLM"):
        from statsmodels.regression.mixed_linear_model import MixedLMParams

        fixed, ratios, size = values[: model.k_fe], values[model.k_fe : -1] / values[-1], model.k_re
        cov_re, vcomp = ratios[: size**2].reshape(size, size), ratios[size**2 :]
        point = MixedLMParams.from_components(fixed, cov_re=cov_re, vcomp=vcomp)
        profiled, best = (
            model.loglike(point, profile_fe=False),
            model.get_scale(fixed, cov_re, vcomp),
        )
    elif is_a(model, "WLS", "GLS"):
        profiled = model.loglike(values[:-1])
        best = np.mean((model.wendog - model.wexog @ values[:-1]) ** 2)
    else:
        return float(model.loglike(values))
    # statsmodels has put in the best residual variance; move from it to the one asked for.
    ratio = best / values[-1]
    return float(profiled + model.nobs / 2 * (np.log(ratio) + 1 - ratio))
