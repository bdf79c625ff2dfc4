"""From the ``method`` and options that a user gives to one whole-table imputer."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from mipy._types import Ints
from mipy.errors import OptionError, listing, unknown
from mipy.imputers import registry
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import ColumnImputer, SklearnEstimator, TableImputer
from mipy.imputers.timeseries.eligibility import why_no_series
from mipy.table import Log, Table

#: A name, an imputer object, a scikit-learn estimator, or one of those for each column.
MethodLike: TypeAlias = str | TableImputer | ColumnImputer | SklearnEstimator | Mapping[Any, Any]


def choose(
    method: Any,
    options: Mapping[str, Any],
    table: Table,
    log: Log,
    groups: Iterable[Ints] | None = None,
) -> TableImputer:
    """Build the imputer that ``mipy.impute`` is asked for; ``groups`` holds the rows of ``by``."""
    if isinstance(method, str):
        if method == "auto":
            return _automatic(options, table, groups, log)
        if method == "timeseries":
            return _in_time(options, _why_no_group(table, groups), log)
        return _by_name(method, options)
    is_estimator = isinstance(method, SklearnEstimator) and not isinstance(method, TableImputer)
    if not isinstance(method, type) and (
        is_estimator or isinstance(method, Mapping | ColumnImputer)
    ):
        return registry.create("chained", {**options, "methods": method})
    if isinstance(method, type) or not isinstance(method, TableImputer):
        raise OptionError(
            "method must be a name from mipy.methods(), an imputer object, a scikit-learn "
            f"estimator, or a dict from column to method; got {method!r}."
        )
    if options:
        raise OptionError(
            f"The options {listing(options)} cannot be applied to an imputer object. "
            "Pass them to its constructor."
        )
    return method


def _automatic(
    options: Mapping[str, Any], table: Table, groups: Iterable[Ints] | None, log: Log
) -> TableImputer:
    """Choose "timeseries" for rows indexed by time, unless the options or the stamps forbid."""
    if table.time is None and not options:
        log.note("auto", "method 'auto' chose 'chained'")
        return Chained()
    chained, timed = (registry.options_of(registry.lookup(n)) for n in ("chained", "timeseries"))
    for option in options:
        if option not in chained and option not in timed:
            raise unknown("option of 'auto':", option, dict.fromkeys([*chained, *timed]))
    for_chained = [option for option in options if option not in timed]
    for_time = [option for option in options if option not in chained]
    if for_chained and for_time:
        raise OptionError(
            f"No method has all these options: {listing(for_chained)} is for 'chained', and "
            f"{listing(for_time)} for 'timeseries'. Leave out one or the other."
        )
    if table.time is None:
        if for_time:
            raise OptionError(
                f"{listing(for_time)} is an option of 'timeseries', but the rows are not indexed "
                "by time. Give the data a DatetimeIndex, or leave the option out."
            )
        log.note("auto", "method 'auto' chose 'chained'")
        return _by_name("chained", options)
    if for_chained:
        log.repair(
            "auto",
            f"method 'auto' chose 'chained', which ignores time, because only it has "
            f"{listing(for_chained)}; name the method to confirm that",
        )
        return _by_name("chained", options)
    reason = _why_no_group(table, groups)
    log.note("auto", f"method 'auto' chose {'chained' if reason else 'timeseries'!r}")
    return _in_time(options, reason, log)


def _why_no_group(table: Table, groups: Iterable[Ints] | None) -> str | None:
    """Why no group can be modelled in time, or None if one can."""
    reason = None
    for part in [table] if groups is None else map(table.take, groups):
        if (reason := why_no_series(part)) is None:
            break
    return reason


def _in_time(options: Mapping[str, Any], reason: str | None, log: Log) -> TableImputer:
    """The time-series imputer or its stand-in, so that the result names the one that ran."""
    imputer = registry.create("timeseries", options)
    if reason is None:
        return imputer
    imputer.log_fallback(reason, log)
    return Chained(**{name: value for name, value in options.items() if name == "iterations"})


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
    return Chained(
        methods=column, **{key: value for key, value in options.items() if key not in own}
    )
