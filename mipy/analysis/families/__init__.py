"""One adapter for each family of models, holding all that is special about it.

Each module here lists its own in ``ADAPTERS``. The one that claims a model's nearest class serves.
"""

import importlib
import pkgutil
from functools import cache
from typing import Any

import pandas as pd

from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.estimates.tested import from_outside
from mipy.analysis.families import checks
from mipy.analysis.families.custom import Adapter
from mipy.errors import OptionError, unknown


@cache
def _adapters() -> list[Adapter]:
    modules = (f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__))
    listed = (vars(importlib.import_module(module)).get("ADAPTERS", ()) for module in modules)
    return [adapter for adapters in listed for adapter in adapters]


def adapter_of(model: Any) -> Adapter:
    """The adapter of a model or of its class."""
    claimed = {name: adapter for adapter in _adapters() for name in adapter.classes}
    for parent in (model if isinstance(model, type) else type(model)).__mro__:
        if parent.__module__.startswith(("statsmodels.", "mipy.")) and parent.__name__ in claimed:
            return claimed[parent.__name__]
    return Adapter()


def estimate_of(result: Any, times: pd.Index | None = None) -> Estimate:
    """Take what pooling needs from a result. ``times`` are those of its rows, if it lost them."""
    if isinstance(result, Estimate):
        return result
    if (found := from_outside(result)) is not None:
        return found
    checks.refuse_test(result)
    if isinstance(result, tuple) and len(result) == 2:
        return Estimate(*result)
    checks.refuse_regularized(result)
    return adapter_of(getattr(result, "model", None)).estimate(result, times)


def resolve(model: Any) -> Any:
    """The class meant by a name, a class or a function of ``statsmodels.formula.api``."""
    if isinstance(model, str):
        import statsmodels.formula.api as smf

        name, ours = model.lower(), {k: v for each in _adapters() for k, v in each.names.items()}
        if name in ours:
            return pkgutil.resolve_name(ours[name])
        if name not in smf.__all__:
            raise unknown("model", model, [*smf.__all__, *ours])
        model = getattr(smf, name)
    model = getattr(model, "__self__", model)
    if not isinstance(model, type) or not hasattr(model, "from_formula"):
        raise OptionError(
            f"model must be a name such as 'ols', or a class with from_formula; got {model!r}. "
            "For anything else, give mi.fit a function from a DataFrame to a fitted result."
        )
    return model
