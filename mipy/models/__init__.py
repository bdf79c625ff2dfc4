"""Fitted models with labelled results."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mipy.models.gaussian import GaussianFit, fit_gaussian
    from mipy.models.gaussian_mixture import GaussianMixtureFit, fit_gaussian_mixture
    from mipy.models.pca import PCAFit, fit_pca
    from mipy.models.projected_normal import ProjectedNormalRegression
    from mipy.models.regimes.emission.families import Family
    from mipy.models.regimes.fitting import fit_hmm, fit_latent_class
    from mipy.models.regimes.results import HMMFit, LatentClassFit

__all__ = [
    "Family",
    "GaussianFit",
    "GaussianMixtureFit",
    "HMMFit",
    "LatentClassFit",
    "PCAFit",
    "ProjectedNormalRegression",
    "fit_gaussian",
    "fit_gaussian_mixture",
    "fit_hmm",
    "fit_latent_class",
    "fit_pca",
]

# Names load on first use, so that one model does not import the others.
_HOMES = {
    "Family": "regimes.emission.families",
    "GaussianFit": "gaussian",
    "GaussianMixtureFit": "gaussian_mixture",
    "HMMFit": "regimes.results",
    "LatentClassFit": "regimes.results",
    "PCAFit": "pca",
    "ProjectedNormalRegression": "projected_normal",
    "fit_gaussian": "gaussian",
    "fit_gaussian_mixture": "gaussian_mixture",
    "fit_hmm": "regimes.fitting",
    "fit_latent_class": "regimes.fitting",
    "fit_pca": "pca",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
