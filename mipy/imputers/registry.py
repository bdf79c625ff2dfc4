"""Imputers by name: the built-in ones, those registered at run time, and other packages'."""

import dataclasses
import importlib
import inspect
import os
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, overload

from mipy.errors import OptionError, listing, unknown, warn
from mipy.table import ALL_KINDS

ENTRY_POINT_GROUP = "mipy.imputers"

Imputer = TypeVar("Imputer", bound=type)

_registered: dict[str, type] = {}


@dataclass(frozen=True)
class Method:
    """A registered imputer.

    Attributes
    ----------
    name
        What [`mipy.impute`][] takes as ``method``.
    scope
        "column" for a step of chained equations, or "table".
    kinds
        The kinds of column that it can impute.
    options
        The names that its constructor takes.
    summary
        The first line of its docstring.
    imputer
        Its class.
    """

    name: str
    scope: str
    kinds: tuple[str, ...]
    options: tuple[str, ...]
    summary: str
    imputer: type


class Methods(dict[str, Method]):
    """The registered imputers by name; it prints as a table."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = []
        for method in self.values():
            kinds = "every kind" if set(method.kinds) == ALL_KINDS else ", ".join(method.kinds)
            lines.append(f"{method.name:{width}}  {method.scope:6}  {method.summary}")
            lines.append(f"{'':{width + 10}}for {kinds}")
        return "\n".join(lines)


@overload
def register(name: str, imputer: Imputer, *, replace: bool = False) -> Imputer: ...
@overload
def register(name: str, *, replace: bool = False) -> Callable[[Imputer], Imputer]: ...
def register(name: str, imputer: Any = None, *, replace: bool = False) -> Any:
    """Make an imputer class available by name. Without ``imputer``, return a class decorator.

    Parameters
    ----------
    name
        What ``mipy.impute`` will take as ``method``.
    imputer
        A class with ``kinds``, and either ``fit_column`` or ``fit``.
    replace
        Allow a name that is taken.

    Returns
    -------
    type or callable
        The class itself, or the decorator.

    Raises
    ------
    OptionError
        If the name is taken or is "auto", or the class is not an imputer.
    """
    if not isinstance(name, str) or not name or name == "auto":
        raise OptionError(f"register needs a name first, and not 'auto'; got {name!r}.")
    if imputer is None:
        return lambda decorated: register(name, decorated, replace=replace)
    _check(name, imputer)
    if name in names() and not replace and _registered.get(name) is not imputer:
        raise OptionError(f"The method {name!r} exists. Choose another name, or pass replace=True.")
    _registered[name] = imputer
    return imputer


def methods() -> Methods:
    """Every registered imputer, with the kinds of column that it handles and its options.

    Returns
    -------
    Methods
        A dict from each name to its [`mipy.imputers.Method`][]. A plug-in that fails to load is
        left out, with a warning.

    Examples
    --------
    >>> methods()["logreg"].kinds
    ('binary',)
    """
    found = Methods()
    for name in names():
        try:
            imputer = lookup(name)
        except OptionError as error:
            warn(str(error))
            continue
        found[name] = Method(
            name,
            "column" if is_column_method(imputer) else "table",
            tuple(sorted(kinds_of(imputer))),
            tuple(options_of(imputer)),
            (inspect.getdoc(imputer) or "").partition("\n")[0],
            imputer,
        )
    return found


def registered() -> dict[str, type]:
    """The imputers that were registered at run time."""
    return dict(_registered)


def adopt(imputers: Mapping[str, type]) -> None:
    """Take on what another process registered."""
    _registered.update(imputers)


def names() -> list[str]:
    """The name of every imputer."""
    return list(dict.fromkeys([*built_in(), *_entry_points(), *_registered]))


def lookup(name: str) -> type:
    """The class that is registered under a name."""
    if name in _registered:
        return _registered[name]
    if name in built_in():
        return pkgutil.resolve_name(built_in()[name])
    if name not in _entry_points():
        raise unknown("method", name, names())
    entry = _entry_points()[name]
    try:
        imputer = entry.load()
    except Exception as error:
        raise OptionError(
            f"The plug-in method {name!r} ({entry.value}) failed to load: {error}. "
            "Reinstall or remove the package that provides it."
        ) from error
    _check(name, imputer)
    return imputer


def create(name: str, options: Mapping[str, Any]) -> Any:
    """Construct a named imputer, refusing options that it does not have."""
    imputer = lookup(name)
    known = options_of(imputer)
    for option in options:
        if option not in known:
            raise unknown(f"option of {name!r}:", option, known)
    return imputer(**options)


def name_of(imputer: object) -> str:
    """The name under which an imputer's class is registered, or else the class's own."""
    kind = type(imputer)
    for name, registered in _registered.items():
        if registered is kind:
            return name
    for name, path in built_in().items():
        module, _, attribute = path.partition(":")
        if kind.__name__ == attribute and kind.__module__.startswith(module):
            return name
    return kind.__name__


def kinds_of(imputer: Any) -> frozenset[str]:
    """The kinds that an imputer handles, with "degrees" and "radians" read as "circular"."""
    return frozenset("circular" if k in ("degrees", "radians") else k for k in imputer.kinds)


def is_column_method(method: Any) -> bool:
    """Whether a name, a class or an object draws one column and not a whole table."""
    return hasattr(lookup(method) if isinstance(method, str) else method, "fit_column")


def options_of(imputer: type) -> list[str]:
    """The names that an imputer's constructor takes."""
    if dataclasses.is_dataclass(imputer):
        return [field.name for field in dataclasses.fields(imputer) if field.init]
    return list(inspect.signature(imputer).parameters)


@cache
def built_in() -> dict[str, str]:
    """Each family's package lists its ``METHODS`` by path, so that one loads only when used."""
    paths: dict[str, str] = {}
    for found in pkgutil.iter_modules([os.path.dirname(__file__)], "mipy.imputers."):
        if found.ispkg:
            listed = importlib.import_module(found.name).METHODS
            paths |= {name: f"{found.name}.{path}" for name, path in listed.items()}
    return paths


@cache
def _entry_points() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def _check(name: str, imputer: Any) -> None:
    fits = any(hasattr(imputer, member) for member in ("fit_column", "fit"))
    kinds = getattr(imputer, "kinds", None)
    if not (
        isinstance(imputer, type) and fits and isinstance(kinds, set | frozenset | tuple | list)
    ):
        raise OptionError(
            f"The imputer {name!r} must be a class with a set called kinds, and a method "
            f"fit_column (one column) or fit (a whole table); got {imputer!r}."
        )
    if strange := kinds_of(imputer) - ALL_KINDS:
        raise OptionError(
            f"The imputer {name!r} lists the kinds {listing(strange)}. "
            f"Choose from {listing(sorted(ALL_KINDS))}."
        )
