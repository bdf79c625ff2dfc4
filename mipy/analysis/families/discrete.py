"""Binary and count outcomes, fitted by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families import checks
from mipy.analysis.families.base import Statsmodels, after_coefficients


class Logit(Statsmodels):
    classes: tuple[str, ...] = ("Logit",)
    link_name, ratio = "Logit", "odds_ratio"

    def suits_analysis(self, options: Mapping[str, Any]) -> bool:
        return True


class Probit(Logit):
    classes = ("Probit",)
    link_name, ratio = "Probit", ""


class ZeroInflated(Statsmodels):
    classes = ("GenericZeroInflated",)


class Count(Statsmodels):
    classes: tuple[str, ...] = ("CountModel",)

    def check(self, model: Any) -> None:
        super().check(model)
        checks.check_outcome(model, "Poisson")

    def details(self, result: Any, params: pd.Series) -> Details:
        ancillary = after_coefficients(result.model, params)
        return replace(super().details(result, params), ancillary=ancillary)


class Poisson(Count):
    classes: tuple[str, ...] = ("Poisson", "GeneralizedPoisson")
    link_name, ratio = "Log", "rate_ratio"


class NegativeBinomial(Poisson):
    classes = ("NegativeBinomial", "NegativeBinomialP")
    defaults: ClassVar = {"maxiter": 500}


ADAPTERS = [Logit(), Probit(), ZeroInflated(), Count(), Poisson(), NegativeBinomial()]
