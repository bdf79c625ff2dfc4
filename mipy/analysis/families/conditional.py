"""Models that condition each group's own intercept away."""

from typing import Any

from mipy.analysis.families.base import Statsmodels


class Conditional(Statsmodels):
    classes: tuple[str, ...] = ("_ConditionalModel",)
    needs_groups = needs_a_term = from_matrices = True
    ratio = "odds_ratio"

    def model_keywords(self, model: Any) -> set[str]:
        return super().model_keywords(model) | {"groups"}


class ConditionalPoisson(Conditional):
    classes = ("ConditionalPoisson",)
    ratio = "rate_ratio"


ADAPTERS = [Conditional(), ConditionalPoisson()]
