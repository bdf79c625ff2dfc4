"""Outcomes of several levels, with or without an order."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels, after_coefficients
from mipy.errors import FitError
from mipy.table.formulas.terms import unmarked


class _Levels(Statsmodels):
    several_levels = True

    def check(self, model: Any) -> None:
        if len(np.unique(model.endog)) < len(self.levels(model)):
            raise FitError(
                "A level of the outcome has no rows. Merge it with another, or drop it with "
                "Series.cat.remove_unused_categories()."
            )
        super().check(model)


class Multinomial(_Levels):
    classes = ("MNLogit",)
    ratio = "odds_ratio"

    def restore_names(self, model: Any, outcome: str, levels: list[Any]) -> None:
        super().restore_names(model, outcome, levels)
        if levels:
            labels = [f"{level:g}" if isinstance(level, float) else str(level) for level in levels]
            model._ynames_map = dict(enumerate(labels))
            model.data.cov_names = pd.MultiIndex.from_product(
                [labels[1:], model.data.xnames], names=[outcome, None]
            )

    def details(self, result: Any, params: pd.Series) -> Details:
        outcome = f"{result.model.endog_names} (reference: {self.levels(result.model)[0]})"
        return replace(super().details(result, params), outcome=unmarked(outcome))

    def levels(self, model: Any) -> list[Hashable]:
        return list(model._ynames_map.values())

    def response(self, model: Any, params: Floats, design: Floats, offset: Any) -> Floats:
        return model.predict(params.reshape(design.shape[1], -1, order="F"), design)


class Ordered(_Levels):
    classes = ("OrderedModel",)
    names: ClassVar = {"ordered": "statsmodels.miscmodels.ordinal_model:OrderedModel"}
    defaults: ClassVar = {"method": "bfgs", "maxiter": 1000}
    needs_a_term = True

    def coded(self, levels: pd.Categorical, values: Any, outcome: str) -> Any:
        if not (values.dtype.kind in "iuf" or levels.ordered or len(levels.categories) == 2):
            raise FitError(
                f"The levels of {outcome} have no order. Make it an ordered Categorical."
            )
        return levels.as_ordered()

    def details(self, result: Any, params: pd.Series) -> Details:
        model, found = result.model, super().details(result, params)
        return replace(
            found,
            model=f"{found.model} ({model.distr.name})",
            ratio="odds_ratio" if model.distr.name == "logistic" else None,
            ancillary=after_coefficients(model, params),
            thresholds=model.k_levels - 1,
        )

    def levels(self, model: Any) -> list[Hashable]:
        return list(model.labels)

    def response(self, model: Any, params: Floats, design: Floats, offset: Any) -> Floats:
        return model.predict(params, design, offset=offset + np.zeros(len(design)))


ADAPTERS = [Multinomial(), Ordered()]
