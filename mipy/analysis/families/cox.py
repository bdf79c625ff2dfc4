"""Cox's proportional hazards model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels


class Cox(Statsmodels):
    classes = ("PHReg",)
    link_name, ratio = "Log", "hazard_ratio"
    needs_a_term = allows_for_time = True
    own_covariance = "groups= gives clustered errors"
    no_effects = "A Cox model has no mean response. Use pool().ratios()."

    def checked(self, model: Any, options: dict[str, Any]) -> dict[str, Any]:
        keywords = options.get("cov_kwds")
        clustered = str(options.get("cov_type")).lower() == "cluster"
        if clustered and isinstance(keywords, Mapping) and "groups" in keywords:
            del options["cov_type"]
            options["groups"] = options.pop("cov_kwds")["groups"]
        return super().checked(model, options)

    def df(self, result: Any) -> float:
        df = result.model.status.sum() - len(result.params)
        return df if result.groups is None else min(df, len(np.unique(result.groups)) - 1)

    def details(self, result: Any, params: pd.Series) -> Details:
        found = super().details(result, params)
        if result.groups is None:
            return replace(found, cov_type="nonrobust")
        return replace(found, cov_type="cluster", likelihood=None)


ADAPTERS = [Cox()]
