"""From the ``method`` and options that a user gives to one whole-table imputer."""

from collections.abc import Mapping
from typing import Any

from mipy.errors import OptionError, listing, unknown
from mipy.imputers import registry
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import ColumnImputer, TableImputer
from mipy.table import Log, Table


def choose(method: Any, options: Mapping[str, Any], table: Table, log: Log) -> TableImputer:
    """Build the imputer that ``mipy.impute`` is asked for."""
    if isinstance(method, str):
        return _by_name(_automatic(table, log) if method == "auto" else method, options)
    if isinstance(method, Mapping | ColumnImputer) and not isinstance(method, type):
        return registry.create("chained", {**options, "methods": method})
    if isinstance(method, type) or not isinstance(method, TableImputer):
        raise OptionError(
            "method must be a name from mipy.methods(), an imputer object, or a dict from column "
            f"to method; got {method!r}."
        )
    if options:
        raise OptionError(
            f"The options {listing(options)} cannot be applied to an imputer object. "
            "Pass them to its constructor."
        )
    return method


def _automatic(table: Table, log: Log) -> str:
    log.note("auto", "method 'auto' chose 'chained'")
    return "chained"


def _by_name(name: str, options: Mapping[str, Any]) -> TableImputer:
    imputer = registry.lookup(name)
    if not registry.is_column_method(imputer):
        return registry.create(name, options)
    own = registry.options_of(imputer)
    shared = [option for option in registry.options_of(Chained) if option != "methods"]
    for option in options:
        if option not in own and option not in shared:
            raise unknown(f"option of {name!r}:", option, [*own, *shared])
    column = imputer(**{key: value for key, value in options.items() if key in own})
    return Chained(column, **{key: value for key, value in options.items() if key not in own})
