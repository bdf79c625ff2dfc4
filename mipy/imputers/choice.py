"""From the ``method`` and options that a user gives to one whole-table imputer."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, TypeAlias

from mipy._types import Ints
from mipy.errors import OptionError, listing, unknown
from mipy.imputers import registry
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import Checking, ColumnImputer, SklearnEstimator, TableImputer
from mipy.imputers.timeseries.eligibility import is_serial, why_no_series, with_found_time
from mipy.table import Log, Table

#: A name, an imputer object, a scikit-learn estimator, or one of those for each column.
MethodLike: TypeAlias = str | TableImputer | ColumnImputer | SklearnEstimator | Mapping[Any, Any]


def choose(
    method: Any,
    options: Mapping[str, Any],
    table: Table,
    log: Log,
    groups: Iterable[Ints] | None = None,
) -> tuple[TableImputer, Table]:
    """The imputer that is asked for, and the table with any times that were found in a column.

    ``groups`` holds the rows of each group of ``by``.
    """
    if not isinstance(method, str) or method not in ("auto", "timeseries"):
        imputer = _stated(method, options)
        if isinstance(imputer, Chained) and table.time_column is not None:
            log.repair("time", "chained equations ignore time=; 'timeseries' uses it")
        if isinstance(imputer, Checking):
            imputer.check_table(table, log)
        _check_knowledge(imputer, table)
        return imputer, table
    # Asked for by name or by one of its own options, the rows need show no serial dependence.
    asked = method == "timeseries" or bool(_only_for("timeseries", "chained", options))
    if table.time is None and (timed := with_found_time(table, groups, asked)) is not None:
        log.note("time", "holds the times of the rows; time= names another", timed.time_column)
        table = timed
    if method == "timeseries":
        imputer = _in_time(options, why_no_series(table, groups), log)
        _check_knowledge(imputer, table)
        return imputer, table
    return _automatic(options, table, groups, log), table


def _check_knowledge(imputer: TableImputer, table: Table) -> None:
    """Refuse a method that could not use what is known of the gaps."""
    if table.conditions and not isinstance(imputer, Chained):
        raise OptionError(
            f"{table.conditions[0].columns[0]!r} has a condition, which "
            f"{registry.name_of(imputer)!r} cannot follow. Use 'chained'."
        )
    censored = [column.name for column in table.columns if column.censored is not None]
    if censored and (name := registry.name_of(imputer)) not in ("chained", "timeseries"):
        raise OptionError(
            f"{listing(censored)} is censored, and {name!r} has no censored likelihood. "
            "Use 'chained' or 'timeseries'."
        )


def has_option(method: Any, option: str) -> bool:
    """Whether a method is the name of an imputer that takes this option."""
    named = isinstance(method, str) and method in registry.names()
    return named and option in registry.options_of(registry.lookup(method))


def _stated(method: Any, options: Mapping[str, Any]) -> TableImputer:
    if isinstance(method, str):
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


def _only_for(method: str, other: str, options: Mapping[str, Any]) -> list[str]:
    return [name for name in options if has_option(method, name) and not has_option(other, name)]


def _automatic(
    options: Mapping[str, Any], table: Table, groups: Iterable[Ints] | None, log: Log
) -> TableImputer:
    """Choose "timeseries" for rows that depend on each other in time, unless something forbids."""
    for option in options:
        if not has_option("chained", option) and not has_option("timeseries", option):
            known = (registry.options_of(registry.lookup(n)) for n in ("chained", "timeseries"))
            raise unknown("option of 'auto':", option, dict.fromkeys(chain(*known)))
    for_chained = _only_for("chained", "timeseries", options)
    for_time = _only_for("timeseries", "chained", options)
    levels = [column.name for column in table.columns if column.levels is not None]
    if isinstance(delta := options.get("delta"), Mapping) and any(n in delta for n in levels):
        for_chained.append("a delta for levels")
    for_chained += ["conditions"] * bool(table.conditions)
    if for_chained and for_time:
        raise OptionError(
            f"No method has all these options: {listing(for_chained)} is for 'chained', and "
            f"{listing(for_time)} for 'timeseries'. Leave out one or the other."
        )
    if table.time is None and for_time:
        raise OptionError(
            f"{listing(for_time)} is an option of 'timeseries', but the rows are not indexed "
            "by time. Give the data a DatetimeIndex, name a column with time=, or leave the "
            "option out."
        )
    if table.time is None or not (for_time or is_serial(table, groups)):
        why = "" if table.time is None else ", as the rows show no dependence in time"
        log.note("auto", f"method 'auto' chose 'chained'{why}")
        return _by_name("chained", options)
    if for_chained:
        log.repair(
            "auto",
            f"method 'auto' chose 'chained', which ignores time, because only it has "
            f"{listing(for_chained)}; name the method to confirm that",
        )
        return _by_name("chained", options)
    reason = why_no_series(table, groups)
    log.note("auto", f"method 'auto' chose {'chained' if reason else 'timeseries'!r}")
    return _in_time(options, reason, log)


def _in_time(options: Mapping[str, Any], reason: str | None, log: Log) -> TableImputer:
    """The time-series imputer or its stand-in, so that the result names the one that ran."""
    imputer = registry.create("timeseries", options)
    return imputer if reason is None else imputer.stand_in(reason, log)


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
