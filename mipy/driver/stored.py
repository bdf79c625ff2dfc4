"""Formulas are Python, so one that comes out of a file runs only if it is plain mathematics."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any

from mipy.table.formulas.safety import objection

#: The options whose text is evaluated: a formula, or a dict of them.
_EVALUATED = ("analysis", "predictors")


class Vouched(str):
    """A formula that the caller gave in this process. Saving it leaves plain text."""

    __slots__ = ()


def _each_text(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: change(each) if isinstance(each, str) else each for key, each in value.items()}
    return change(value) if isinstance(value, str) else value


def vouched(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a job that has run, with its formulas marked as fit to run again."""
    if not (options := settings.get("options")):
        return dict(settings)
    marked = {name: _each_text(options[name], Vouched) for name in _EVALUATED if name in options}
    return {**settings, "options": {**options, **marked}}


def objections(options: Mapping[str, Any], columns: Collection[Hashable]) -> dict[str, str]:
    """By option, why its stored text will not be evaluated."""
    found = {}
    for name in _EVALUATED:
        value = options.get(name)
        for text in value.values() if isinstance(value, Mapping) else [value]:
            if not isinstance(text, str) or isinstance(text, Vouched) or text == "auto":
                continue
            if reason := objection(text, columns):
                found[name] = reason
    return found
