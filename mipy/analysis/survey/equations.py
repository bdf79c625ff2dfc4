"""Each family's weighted estimating equations, solved from the unweighted fit."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mipy._types import Floats
from mipy.analysis.estimates.estimate import Estimate
from mipy.errors import FitError, OptionError
from mipy.models.risk_sets import RiskSets, score_and_information

#: From parameters to each row's weighted score, and the information of their sum.
Equations: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

_AS_GLM = {
    "OLS": ("Gaussian", "Identity"),
    "WLS": ("Gaussian", "Identity"),
    "Logit": ("Binomial", "Logit"),
    "Probit": ("Binomial", "Probit"),
    "Poisson": ("Poisson", "Log"),
}
_BY_SCORES = ("MNLogit", "OrderedModel", "NegativeBinomial", "NegativeBinomialP")


def check_model(model: type) -> None:
    """Refuse a class of models that has no weighted form here."""
    if model.__name__ not in (*_AS_GLM, *_BY_SCORES, "GLM", "PHReg"):
        raise OptionError(
            f"{model.__name__} cannot take a sampling design. Use 'ols', 'glm', 'logit', 'probit', "
            "'poisson', 'negativebinomial', 'mnlogit', 'ordered' or 'phreg', with "
            "sampling_clusters= for rows that belong together."
        )


def solve(model: Any, weights: Floats, start: Estimate) -> tuple[Floats, Floats]:
    """The weighted estimates, and the rows × k terms whose sum is their error."""
    name, params = type(model).__name__, start.params.to_numpy()
    spread = np.sqrt(start.cov.diagonal())
    if name in _BY_SCORES:
        equations = _by_scores(model, weights, 1e-2 * spread)
    else:
        equations = (_cox if name == "PHReg" else _generalised)(model, weights)
    with np.errstate(all="ignore"):
        scores, information = equations(params)
        for _ in range(100):
            inverse = _inverse(information)
            total = scores.sum(axis=0)
            step = inverse @ total
            if (np.abs(step) <= 1e-7 * spread + 1e-12 * np.abs(params)).all():
                return params + step, scores @ inverse
            for share in 0.5 ** np.arange(20):
                scores, information = equations(params + share * step)
                after = scores.sum(axis=0)
                if np.abs(after @ inverse @ after) < np.abs(total @ step):
                    break
            else:
                # Nothing improves on it, which is the end if only rounding is left.
                if (np.abs(step) <= 1e-4 * spread).all():
                    return params, scores @ inverse
                break
            params = params + share * step
    raise FitError("The weighted fit did not converge. Simplify the model, or trim the weights.")


def _inverse(information: Floats) -> Floats:
    spread = np.sqrt(np.abs(information.diagonal()))
    units = np.outer(spread, spread)
    scaled = information / units
    if not np.isfinite(scaled).all() or np.linalg.cond(scaled) > 1e15:
        raise FitError(
            "The rows whose weight is above zero do not determine the coefficients. Drop a term, "
            "or leave out the rows of weight zero with subset=."
        )
    return np.linalg.inv(scaled) / units


def offset_of(model: Any) -> Any:
    """What is added to the linear predictor. statsmodels holds an exposure as its logarithm."""
    parts = (getattr(model, key, None) for key in ("offset", "exposure"))
    return sum(part for part in parts if part is not None)


def _generalised(model: Any, weights: Floats) -> Equations:
    from statsmodels.genmod import families

    if named := _AS_GLM.get(type(model).__name__):
        family = getattr(families, named[0])(getattr(families.links, named[1])())
    else:
        family, weights = model.family, weights * model.n_trials * model.iweights
    design, outcome, offset = model.exog, model.endog, offset_of(model)

    def equations(params: Floats) -> tuple[Floats, Floats]:
        linear = design @ params + offset
        mean, slope = family.link.inverse(linear), family.link.inverse_deriv(linear)
        # A binomial family's variance is scaled by its trials, which are in the weights here.
        binomial = isinstance(family, families.Binomial)
        variance = families.varfuncs.binary(mean) if binomial else family.variance(mean)
        pull = (weights * slope / variance)[:, None] * design
        return pull * (outcome - mean)[:, None], (pull * slope[:, None]).T @ design

    return equations


def _by_scores(model: Any, weights: Floats, steps: Floats) -> Equations:
    if hasattr(model, "_transparams"):
        # Until it has been fitted, a count model reads its dispersion as a logarithm.
        model.fit(disp=0, maxiter=500)

    def equations(params: Floats) -> tuple[Floats, Floats]:
        slopes = np.array(
            [
                weights @ (model.score_obs(params - move) - model.score_obs(params + move))
                for move in np.diag(steps)
            ]
        ) / (2 * steps[:, None])
        return weights[:, None] * model.score_obs(params), (slopes + slopes.T) / 2

    return equations


def _cox(model: Any, weights: Floats) -> Equations:
    design, offset = model.exog - model.exog.mean(axis=0), offset_of(model)
    strata = np.zeros(len(design)) if model.strata is None else np.asarray(model.strata)
    parts = []
    for stratum in np.unique(strata):
        own = np.flatnonzero((strata == stratum) & (weights > 0))
        # The model's own entry is the first instant at risk.
        entry = None if model.entry is None else np.nextafter(model.entry[own], -np.inf)
        parts.append((own, RiskSets.of(model.endog[own], model.status[own] == 1, entry)))

    def equations(params: Floats) -> tuple[Floats, Floats]:
        risk = np.exp(design @ params + offset)
        scores, information = np.zeros(design.shape), np.zeros((len(params),) * 2)
        for own, sets in parts:
            scores[own], part = score_and_information(
                sets, design[own], risk[own], weights[own], model.ties == "efron"
            )
            information += part
        return scores, information

    return equations
