"""Cox's proportional hazards model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.families.base import Statsmodels
from mipy.analysis.families.custom import Inputs
from mipy.errors import FitError, FitWarning, warn
from mipy.models.risk_sets import RiskSets, event_code, score_and_information, wrong_status
from mipy.table.kinds import as_floats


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

    def build(self, model: Any, inputs: Inputs) -> tuple[Any, str]:
        options, label = dict(inputs.options), " (every time is an event: there is no status=)"
        if options.get("status") is not None:
            options["status"], label = _events(options["status"])
        if np.ndim(options.get("strata", 0)) == 2:
            options["strata"] = pd.MultiIndex.from_arrays(options["strata"].T).factorize()[0]
        if options.get("entry") is not None:
            # A row is at risk on (entry, time]. statsmodels would count it at its entry too.
            options["entry"] = np.nextafter(np.asarray(options["entry"], float), np.inf)
        try:
            built, _ = super().build(model, replace(inputs, options=options))
        except ValueError as error:
            if "entry times may not" not in str(error):
                raise
            raise FitError(
                "Some rows end no later than their entry, and so are never at risk. Correct "
                "them, or leave them out with subset=."
            ) from error
        return built, f"{built.endog_names}{label}" if label else ""

    def fit(self, model: Any, options: Mapping[str, Any]) -> Any:
        from statsmodels.duration.hazard_regression import PHRegResults

        options = dict(options)
        groups = options.pop("groups", None)
        if set(options) <= {"disp"}:
            params, cov = _maximum(model)
        else:
            result = model.fit(**options)
            params, cov = result.params, result.cov_params()
        if groups is not None:
            model.groups = np.asarray(groups)
            sums = pd.DataFrame(score_residuals(model, params)).groupby(model.groups).sum()
            cov = cov @ sums.to_numpy().T @ sums.to_numpy() @ cov
        return PHRegResults(model, params, cov)

    def df(self, result: Any) -> float:
        df = result.model.status.sum() - len(result.params)
        return df if result.groups is None else min(df, len(np.unique(result.groups)) - 1)

    def details(self, result: Any, params: pd.Series) -> Details:
        found = super().details(result, params)
        if result.groups is None:
            return replace(found, cov_type="nonrobust")
        return replace(found, cov_type="cluster", likelihood=None)


def _events(status: Any) -> tuple[Floats, str]:
    """1 for an event and 0 for a censored time, read as R's survival package reads them."""
    cells = pd.Series(status).infer_objects()
    if (code := event_code(cells)) is None:
        raise FitError(wrong_status(cells, "status"))
    label = " (status 2 is the event, and 1 is censored)" if code == 2 else ""
    return (as_floats(cells) == code).astype(float), label


def _maximum(model: Any) -> tuple[Floats, Floats]:
    """Newton's method with halved steps, where statsmodels' whole steps can overshoot for good."""
    params = np.zeros(model.exog.shape[1])
    value = model.loglike(params)
    for _ in range(100):
        cov = np.linalg.inv(-model.hessian(params))
        step = cov @ (score := model.score(params))
        if step @ score < 1e-14:
            break
        for _ in range(30):
            with np.errstate(all="ignore"):
                new = model.loglike(params + step)
            if np.isfinite(new) and new >= value - 1e-9:
                break
            step = step / 2
        params, value = params + step, new
    else:
        warn("The Cox model failed to converge", FitWarning)
    if (np.abs(step) * model.exog.std(axis=0) > 0.01).any():
        warn(
            "a coefficient grows without end, as when a level has no events (merge that level)",
            FitWarning,
        )
    return params, cov


def score_residuals(model: Any, params: Floats) -> Floats:
    """Each row's share of the score (Lin and Wei 1989), under the model's rule for ties.

    statsmodels' own are wrong for late entry and for Efron's rule, and NaN for a row never at risk.
    """
    found, rows = np.zeros(model.exog.shape), len(model.endog)
    scores = model.exog @ params + (0 if model.offset is None else model.offset)
    strata = np.zeros(rows) if model.strata is None else model.strata
    for own in pd.Series(strata).groupby(strata).indices.values():
        entry = None if model.entry is None else np.nextafter(model.entry[own], -np.inf)
        sets = RiskSets.of(model.endog[own], model.status[own] == 1, entry)
        risk, efron = np.exp(scores[own] - scores[own].max()), model.ties == "efron"
        found[own] = score_and_information(sets, model.exog[own], risk, np.ones(len(own)), efron)[0]
    return found


ADAPTERS = [Cox()]
