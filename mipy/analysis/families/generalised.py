"""Generalised linear models, with their families and links by name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families import checks
from mipy.analysis.families.base import Statsmodels
from mipy.errors import OptionError, unknown
from mipy.table.formulas.terms import unmarked

_FAMILIES = "Gaussian Binomial Poisson Gamma InverseGaussian NegativeBinomial Tweedie"
_LINKS = "Identity Log Logit Probit CLogLog LogLog Cauchy InversePower InverseSquared Sqrt"
_LOG_RATIOS = {"Binomial": "risk_ratio", "Poisson": "rate_ratio", "NegativeBinomial": "rate_ratio"}


def named_class(what: str, name: str, module: Any, known: str) -> Any:
    """The class of ``module`` that a name means, among the ``known`` words."""
    spelled = {choice.lower(): choice for choice in known.split()}
    key = name.lower().replace("_", "").replace("-", "")
    if key not in spelled:
        raise unknown(what, name, spelled)
    return getattr(module, spelled[key])


def _family_name(model: Any) -> str:
    lineage = (each.__name__ for each in type(model.family).__mro__)
    return next((name for name in lineage if name in _FAMILIES.split()), "")


class Generalised(Statsmodels):
    classes: tuple[str, ...] = ("GLM",)
    several_outcomes = True

    def checked(self, model: Any, options: dict[str, Any]) -> dict[str, Any]:
        from statsmodels.genmod import families

        family, link = options.get("family"), options.pop("link", None)
        if isinstance(link, str):
            link = named_class("link", link, families.links, _LINKS)()
        if isinstance(family, str) or (family is None and link is not None):
            family = named_class("family", family or "gaussian", families, _FAMILIES)
        if isinstance(family, type):
            try:
                options["family"] = family() if link is None else family(link)
            except (TypeError, ValueError) as error:
                raise OptionError(
                    f"That link does not suit the {family.__name__} family. {error}"
                ) from error
        elif link is not None:
            raise OptionError("link goes with a family's name, as in family='gamma', link='log'.")
        return super().checked(model, options)

    def check(self, model: Any) -> None:
        super().check(model)
        checks.check_outcome(model, _family_name(model))

    def suits_analysis(self, options: Mapping[str, Any]) -> bool:
        family = options.get("family", "gaussian")
        name = family if isinstance(family, str) else getattr(family, "__name__", None)
        return (name or type(family).__name__).lower() in ("gaussian", "binomial")

    def details(self, result: Any, params: pd.Series) -> Details:
        model, found = result.model, super().details(result, params)
        family, names = _family_name(model), model.endog_names
        link = type(model.family.link).__name__.lower()
        if family == "Binomial" and isinstance(names, list) and len(names) == 2:
            found = replace(found, outcome=unmarked(f"{names[0]} (modelled) against {names[1]}"))
        found = replace(found, problems=found.problems + checks.doubts_of(model, family, result))
        ratios = {"logit": "odds_ratio", "cloglog": "hazard_ratio"}
        ratio = (ratios | {"log": _LOG_RATIOS.get(family, "ratio")}).get(link)
        return replace(found, ratio=ratio if self.link(model) else None)

    def likelihood(self, result: Any) -> Floats | None:
        family = _family_name(result.model)
        if family == "Gaussian":
            return np.append(result.params, result.deviance / result.model.wnobs)
        quasi = family == "Tweedie" or (family in _LOG_RATIOS and result.scale != 1)
        return None if quasi else np.append(result.params, result.scale)

    def loglike(self, model: Any, values: Floats) -> float:
        return float(model.loglike(values[:-1], scale=values[-1]))

    def link(self, model: Any) -> Any:
        return model.family.link


class Additive(Generalised):
    classes = ("GLMGam",)
    has_likelihood = False

    def check(self, model: Any) -> None:
        checks.check_design(model, penalised=True)

    def link(self, model: Any) -> None:
        return None


ADAPTERS = [Generalised(), Additive()]
