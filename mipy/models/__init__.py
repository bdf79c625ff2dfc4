"""Fitted models with labelled results."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mipy.models.gaussian import GaussianFit, fit_gaussian
    from mipy.models.gaussian_mixture import GaussianMixtureFit, fit_gaussian_mixture
    from mipy.models.pca import PCAFit, fit_pca

__all__ = [
    "GaussianFit",
    "GaussianMixtureFit",
    "PCAFit",
    "fit_gaussian",
    "fit_gaussian_mixture",
    "fit_pca",
]

# Names load on first use, so that one model does not import the others.
_HOMES = {
    "GaussianFit": "gaussian",
    "GaussianMixtureFit": "gaussian_mixture",
    "PCAFit": "pca",
    "fit_gaussian": "gaussian",
    "fit_gaussian_mixture": "gaussian_mixture",
    "fit_pca": "pca",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
