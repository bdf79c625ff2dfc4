"""Binary and count outcomes, fitted by maximum likelihood."""

from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels, after_coefficients


class Logit(Statsmodels):
    classes = ("Logit",)
    link_name, ratio = "Logit", "odds_ratio"


class Probit(Statsmodels):
    classes = ("Probit",)
    link_name = "Probit"


class ZeroInflated(Statsmodels):
    classes = ("GenericZeroInflated",)


class Count(Statsmodels):
    classes: tuple[str, ...] = ("CountModel",)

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
