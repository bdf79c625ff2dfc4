"""Logistic and Poisson mixed models."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.generalised import Generalised
from mipy.errors import OptionError

_CANONICAL = {"Binomial": "Logit", "Poisson": "Log"}


class GeneralisedMixed(Generalised):
    classes = ("GLMM",)
    names: ClassVar = {"glmer": "mipy.analysis.glmm:GLMM"}
    needs_groups = True
    optimised = has_likelihood = False
    own_covariance = "model='gee' gives errors that are robust within groups"
    no_effects = (
        "A mixed model's coefficients hold within a group, and not on average over groups. Use "
        "pool().ratios(), or model='gee' for average effects."
    )

    def model_keywords(self, model: Any) -> set[str]:
        return {"groups", "family", "re_formula", "offset", "exposure"}

    def checked(self, model: Any, options: dict[str, Any]) -> dict[str, Any]:
        options = super().checked(model, options)
        family = options.get("family")
        link = type(getattr(family, "link", None)).__name__
        if _CANONICAL.get(type(family).__name__) != link:
            raise OptionError(
                "This mixed model takes family='binomial' or family='poisson', with their usual "
                "links. For another family or link, use model='gee'."
            )
        return options

    def details(self, result: Any, params: pd.Series) -> Details:
        names = ["Group" if name == "Intercept" else name for name in result.model.re_names]
        components = {
            f"{names[a]} Var" if a == b else f"{names[b]} x {names[a]} Cov": result.cov_re[a, b]
            for a, b in zip(*np.tril_indices(len(names)), strict=True)
        }
        return replace(super().details(result, params), variance_components=components)


ADAPTERS = [GeneralisedMixed()]
