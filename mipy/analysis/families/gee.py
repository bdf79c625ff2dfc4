"""Generalised estimating equations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families import checks
from mipy.analysis.families.generalised import Generalised, named_class

_STRUCTURES = "Independence Exchangeable Autoregressive Unstructured Nested"
#: These take each group's rows as they come, whatever ``time`` says.
_IN_ORDER = ("Autoregressive", "Stationary")


class GEE(Generalised):
    classes: tuple[str, ...] = ("GEE",)
    needs_groups = allows_for_time = True
    has_likelihood = False

    def checked(self, model: Any, options: dict[str, Any]) -> dict[str, Any]:
        from statsmodels.genmod import cov_struct

        if isinstance(structure := options.get("cov_struct"), str):
            kind = named_class("cov_struct", structure, cov_struct, _STRUCTURES)
            options["cov_struct"] = kind(grid=True) if kind is cov_struct.Autoregressive else kind()
        return super().checked(model, options)

    def sort_keys(self, options: Mapping[str, Any], times: Any) -> list[Any]:
        time = options.get("time", times)
        if type(options.get("cov_struct")).__name__ not in _IN_ORDER or np.ndim(time) != 1:
            return []
        return [options["groups"], time]

    def details(self, result: Any, params: pd.Series) -> Details:
        model, found = result.model, super().details(result, params)
        if type(model.cov_struct).__name__ not in _IN_ORDER or model.time.shape[1:] > (1,):
            return found
        steps = np.concatenate([np.diff(np.ravel(each)) for each in model.time_li])
        if len(steps) and np.ptp(steps) > 0.5 * np.abs(np.median(steps)):
            uneven = (
                "the working correlation takes a group's rows as evenly spaced, and they are not "
                "(robust errors stay valid; cov_struct='exchangeable' assumes no spacing)"
            )
            return replace(found, problems=(*found.problems, uneven))
        return found

    def df(self, result: Any) -> float:
        return result.model.num_group - 1


class LevelsGEE(GEE):
    """statsmodels repeats each row for every level."""

    classes = ("OrdinalGEE", "NominalGEE")

    def check(self, model: Any) -> None:
        checks.check_design(model)

    def nobs(self, model: Any) -> int:
        return len(model.endog_orig)

    def predicts(self, model: Any) -> bool:
        return False


ADAPTERS = [GEE(), LevelsGEE()]
