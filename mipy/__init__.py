"""Multiple imputation for tables and buoy records: read, impute, analyse, pool.

Examples
--------
>>> import mipy
>>> mi = mipy.impute(mipy.datasets.simulated_buoy(), "chained", m=5, seed=1)
>>> pooled = mi.fit("wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)").pool()
>>> len(pooled.params)
4
"""

import importlib
from typing import TYPE_CHECKING, Any

from mipy._version import __version__

if TYPE_CHECKING:
    from mipy import circular, datasets, diagnostics, errors, imputers, models, plots, testing
    from mipy.analysis import Estimate, Fits, Pooled, pool, statistics
    from mipy.api import impute, load
    from mipy.bootstrap import bootstrap_then_impute
    from mipy.diagnostics import ampute, compare_methods
    from mipy.errors import MipyError, MipyWarning
    from mipy.imputers.registry import methods, register
    from mipy.io import read
    from mipy.mi import MI
    from mipy.table import Circular

__all__ = [
    "MI",
    "Circular",
    "Estimate",
    "Fits",
    "MipyError",
    "MipyWarning",
    "Pooled",
    "__version__",
    "ampute",
    "bootstrap_then_impute",
    "circular",
    "compare_methods",
    "datasets",
    "diagnostics",
    "errors",
    "impute",
    "imputers",
    "load",
    "methods",
    "models",
    "plots",
    "pool",
    "read",
    "register",
    "statistics",
    "testing",
]

# Names load on first use, which keeps `import mipy` quick. Any other public name is a submodule.
_HOMES = {
    "Circular": "table",
    "Estimate": "analysis",
    "Fits": "analysis",
    "MI": "mi",
    "MipyError": "errors",
    "MipyWarning": "errors",
    "Pooled": "analysis",
    "ampute": "diagnostics",
    "bootstrap_then_impute": "bootstrap",
    "compare_methods": "diagnostics",
    "impute": "api",
    "load": "api",
    "methods": "imputers.registry",
    "pool": "analysis",
    "read": "io",
    "register": "imputers.registry",
    "statistics": "analysis",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"mipy.{_HOMES[name]}"), name)
    # The transformer stays out of __all__, so that `from mipy import *` needs no extra.
    if name in __all__ or name == "sklearn":
        return importlib.import_module(f"mipy.{name}")
    raise AttributeError(f"module 'mipy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
