"""Generalised estimating equations."""

from typing import Any

from mipy.analysis.families.generalised import Generalised, named_class

_STRUCTURES = "Independence Exchangeable Autoregressive Unstructured Nested"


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

    def df(self, result: Any) -> float:
        return result.model.num_group - 1


class LevelsGEE(GEE):
    """statsmodels repeats each row for every level."""

    classes = ("OrdinalGEE", "NominalGEE")

    def nobs(self, model: Any) -> int:
        return len(model.endog_orig)

    def predicts(self, model: Any) -> bool:
        return False


ADAPTERS = [GEE(), LevelsGEE()]
