"""The imputation methods, their registry, and what a plug-in needs to join them."""

import pkgutil
from typing import Any

import lazy_loader

from mipy.imputers import registry

_from_stub, _, _names = lazy_loader.attach_stub(__name__, __file__)
_CLASSES = {path.partition(":")[2]: path for path in registry.built_in().values()}
__all__ = sorted({*_names, *_CLASSES})


def __getattr__(name: str) -> Any:
    return pkgutil.resolve_name(_CLASSES[name]) if name in _CLASSES else _from_stub(name)


def __dir__() -> list[str]:
    return __all__
