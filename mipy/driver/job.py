"""A checked request: the encoded table, the imputer, and which rows and cells take part."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints, Seed
from mipy.errors import DataError, OptionError, check_count, unknown
from mipy.imputers import TableImputer, registry
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.choice import choose
from mipy.imputers.protocols import Traits
from mipy.imputers.structure import with_groups
from mipy.sampling import seed_of
from mipy.table import Kind, Log, Table, encode, resolve_kinds
from mipy.table.censoring import limit_columns, review_bounds, with_censoring
from mipy.table.conditions.stated import parse_conditions, with_conditions
from mipy.table.kinds import PASSTHROUGH, declared_kinds
from mipy.table.patterns import by_names, positions_by_code


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that decides the draws.

    Attributes
    ----------
    settings
        The caller's ``method``, ``options``, ``bounds``, ``censored``, ``conditions``, ``by``,
        ``time`` and masks.
    groups
        The row positions of each group; without ``by``, one group labelled None.
    wanted
        Rows × the frame's columns: the cells to fill, or None for all.
    ignored
        The rows that no model learns from, or None.
    plug_ins
        The imputers registered in this process, which a cluster's workers do not know.
    """

    data: pd.DataFrame
    kinds: Mapping[Hashable, str]
    table: Table
    imputer: TableImputer
    m: int
    seed: int
    settings: Mapping[str, Any]
    groups: Mapping[Hashable, Ints]
    wanted: Bools | None
    ignored: Bools | None
    log: Log
    plug_ins: Mapping[str, type] = field(default_factory=registry.registered)

    @cached_property
    def labels(self) -> list[Hashable]:
        """The groups in order. Tasks name one by number, as Dask would look inside a label."""
        return list(self.groups)


def make_job(
    data: pd.DataFrame,
    settings: Mapping[str, Any],
    *,
    m: int,
    seed: Seed,
    kinds: Mapping[Hashable, Kind] | None = None,
) -> Job:
    """Check a request and encode its data, which are copied first."""
    check_count("m", m)
    if 0 in data.shape:
        raise DataError(f"There is nothing to impute: the data have shape {data.shape}.")
    data = data.copy()
    resolved = resolve_kinds(data, kinds)
    if kinds:
        data.attrs["kinds"] = declared_kinds(data, kinds)
    by = by_names(settings.get("by"))
    groups = group_rows(data, by)
    grouping = {name: PASSTHROUGH for name in by if name in data.columns}
    log, parts = Log(), groups.values() if by else None
    for name in limit_columns(settings.get("censored")):
        if name in data.columns and name not in declared_kinds(data):
            resolved[name] = PASSTHROUGH
            log.note("passthrough", "holds censoring limits, and is not a predictor", name)
    table = encode(data, {**resolved, **grouping}, settings.get("bounds"))
    table = with_censoring(table, data, settings.get("censored"), log)
    review_bounds(table, settings.get("bounds"), log)
    for name, kind in declared_kinds(data).items():
        if kind == PASSTHROUGH and name not in by and (holes := int(data[name].isna().sum())):
            log.note("passthrough", f"is declared passthrough, so {holes} cells stay missing", name)
    if settings.get("conditions") is not None:
        table = with_conditions(table, table, parse_conditions(table, settings["conditions"]), log)
    if (time := settings.get("time")) is not None:
        table = table.timed_by(time)
    imputer, table = choose(settings["method"], settings.get("options", {}), table, log, parts)
    imputer = with_groups(imputer, data, table, by, log)
    labels = list(Traits.of(imputer).label_columns)
    if table.time_column is not None:
        settings = {**settings, "time": table.time_column}
        labels += [] if isinstance(imputer, Chained) else [table.time_column]
    labels = [name for name in labels if name in data.columns]
    places = [place for place, column in enumerate(table.columns) if column.name not in labels]
    table = table.keep(places, {name: data[name].array for name in labels})
    for column, holes in zip(table.columns, table.missing.T, strict=True):
        if column.kind not in registry.kinds_of(imputer) and not holes.all():
            raise DataError(
                f"The method {registry.name_of(imputer)!r} cannot use the {column.kind} column "
                f"{column.name!r}. Use 'chained', or declare the column 'passthrough'."
            )
    if Traits.of(imputer).single:
        log.note("single", "a deterministic fill: this is a single imputation, not to be pooled")
        m = 1
    wanted, ignored = _wanted(data, settings.get("where")), _ignored(data, settings.get("ignore"))
    if table.conditions:
        # An answer that contradicts its row is a gap in the table, and is not to be filled.
        wanted = data.isna().to_numpy() & (True if wanted is None else wanted)
    return Job(
        data,
        resolved,
        table,
        imputer,
        int(m),
        seed_of(seed),
        settings,
        groups,
        wanted,
        ignored,
        log,
    )


def group_rows(data: pd.DataFrame, by: Any) -> dict[Hashable, Ints]:
    """The row positions of each group, by one or more columns or index levels."""
    keys = []
    for name in by_names(by):
        if not isinstance(name, Hashable):
            raise OptionError("by must be the name of a column, or a list of names.")
        if name not in data.columns and name not in data.index.names:
            raise unknown("column in by", name, data.columns)
        key = data[name] if name in data.columns else data.index.get_level_values(name)
        if key.isna().any():
            raise DataError(
                f"{key.isna().sum()} rows have no {name!r}, so they belong to no group. "
                "Fill in that column, or drop those rows."
            )
        keys.append(key.array)
    if not keys:
        return {None: np.arange(len(data))}
    codes, labels = (pd.MultiIndex.from_arrays(keys) if keys[1:] else pd.Index(keys[0])).factorize()
    return dict(zip(labels.tolist(), positions_by_code(codes), strict=True))


def _flags(mask: Any, data: pd.DataFrame, option: str, shape: tuple[int, ...]) -> Bools:
    if isinstance(mask, pd.Series | pd.DataFrame) and not mask.index.equals(data.index):
        raise OptionError(f"{option} must have the same index as the data. Reindex it.")
    flags = np.asarray(mask)
    boolean = flags.dtype == bool or all(isinstance(f, bool | np.bool_) for f in flags.flat)
    if flags.shape != shape or not boolean:
        raise OptionError(
            f"{option} must hold only True and False, in the shape {shape}; "
            f"got {flags.dtype} in the shape {flags.shape}."
        )
    return flags.astype(bool)


def _wanted(data: pd.DataFrame, where: Any) -> Bools | None:
    if where is None:
        return None
    if not isinstance(where, pd.DataFrame | Mapping):
        return _flags(where, data, "where", data.shape)
    wanted = np.ones(data.shape, bool)
    for name, mask in where.items():
        if name not in data.columns:
            raise unknown("column in where", name, data.columns)
        if callable(mask) or isinstance(mask, str):
            raise OptionError(
                f"where is fixed before the run. For a test that follows the imputed values, give "
                f"conditions={{{name!r}: ...}}."
            )
        whole = isinstance(mask, bool)
        flags = mask if whole else _flags(mask, data, "where", (len(data),))
        wanted[:, data.columns.get_loc(name)] = flags
    return wanted


def _ignored(data: pd.DataFrame, ignore: Any) -> Bools | None:
    if ignore is None:
        return None
    ignored = _flags(ignore, data, "ignore", (len(data),))
    if ignored.all():
        raise OptionError("ignore is True in every row. Leave some rows to learn from.")
    return ignored if ignored.any() else None
