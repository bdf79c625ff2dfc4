"""Linear models: least squares, robust and quantile regression."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels, at_variance


class Linear(Statsmodels):
    classes: tuple[str, ...] = ("RegressionModel",)
    link_name = "Identity"

    def suits_analysis(self, options: Mapping[str, Any]) -> bool:
        return True


class LeastSquares(Linear):
    classes: tuple[str, ...] = ("WLS", "GLS")
    optimised = False

    def details(self, result: Any, params: pd.Series) -> Details:
        with np.errstate(all="ignore"):
            r_squared = float(result.rsquared), float(result.rsquared_adj)
        variance = float(result.scale) if self.prediction_intervals else None
        found = super().details(result, params)
        return replace(found, r_squared=r_squared, residual_variance=variance)

    def likelihood(self, result: Any) -> Floats | None:
        return np.append(result.params, result.ssr / result.model.nobs)

    def loglike(self, model: Any, values: Floats) -> float:
        best = np.mean((model.wendog - model.wexog @ values[:-1]) ** 2)
        return at_variance(model.loglike(values[:-1]), best, values[-1], model.nobs)

    def residuals(self, result: Any) -> Floats:
        return np.asarray(result.wresid)


class Ordinary(LeastSquares):
    classes = ("OLS",)
    prediction_intervals = True


class AutoregressiveErrors(LeastSquares):
    classes = ("GLSAR",)
    assumes_order, has_likelihood = True, False

    def fit(self, model: Any, options: Mapping[str, Any]) -> Any:
        # Given only an order, statsmodels' fit() takes every autocorrelation for 0.
        if model.order and not model.rho.any():
            return model.iterative_fit(50, **options)
        return model.fit(**options)


class Robust(Linear):
    classes = ("RLM",)
    own_covariance = "it takes cov='H1', 'H2' or 'H3'"
    has_likelihood = False

    def stopped_early(self, result: Any, options: Mapping[str, Any]) -> bool:
        return result.fit_history["iteration"] >= options.get("maxiter", 50)


class Quantile(Linear):
    classes = ("QuantReg",)
    own_covariance = "its default, vcov='robust', allows for unequal variances"
    optimised = has_likelihood = False
    defaults: ClassVar = {"max_iter": 5000}

    def details(self, result: Any, params: pd.Series) -> Details:
        found = super().details(result, params)
        return replace(found, model=f"{found.model} (q={result.q:g})")


ADAPTERS = [Linear(), LeastSquares(), Ordinary(), AutoregressiveErrors(), Robust(), Quantile()]
