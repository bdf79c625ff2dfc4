"""Going on from a record: more iterations of its chains, or its models applied to new rows."""

import hashlib
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Workers
from mipy.driver.assemble import gather_cells, gather_log, warn_of_repairs
from mipy.driver.group import NEW_ROWS, RESUME, Filled, Group, narrow, rows_of, stream
from mipy.driver.job import Job, group_rows, make_job
from mipy.driver.run import each_imputation, run
from mipy.driver.stored import objections
from mipy.errors import DataError, DirectionWarning, OptionError, check_count, listing, unknown
from mipy.imputers import TableModel
from mipy.imputers.protocols import Resumable
from mipy.table import Log, Record, Table, encode_like, resolve_kinds
from mipy.table.censoring import with_censoring
from mipy.table.conditions.stated import with_conditions
from mipy.table.record import Unsaved


def rebuild_job(record: Record, restored: Mapping[str, Any] | None = None) -> Job:
    """The job that made a record. ``restored`` gives the settings that a file could not hold."""
    if "method" not in record.settings:
        raise OptionError("These imputations were made elsewhere. Impute mi.data with mipy first.")
    settings = {**record.settings, "options": dict(record.settings.get("options", {}))}
    outer = {name: settings[name] for name in ("method", "conditions") if name in settings}
    arguments = {**outer, **settings["options"]}
    lost = [name for name, value in arguments.items() if _is_lost(value)]
    unsafe = objections(settings["options"], record.data.columns)
    for name, value in (restored or {}).items():
        if name not in (*lost, *unsafe):
            raise unknown("setting to restore", name, [*lost, *unsafe])
        (settings if name in outer else settings["options"])[name] = value
    if lost := [name for name in lost if name not in (restored or {})]:
        raise OptionError(
            f"The saved file could not hold {listing(lost)}, as it had Python objects in it. "
            f"Pass the same again, as {lost[0]}=..."
        )
    for name in unsafe.keys() - (restored or {}).keys():
        raise OptionError(
            f"The saved file's {name} holds {unsafe[name]}, which could run code, so it was not "
            f"evaluated. Read it in mi.settings and, if you trust it, pass it again as {name}=..."
        )
    # A column that was passed through unasked may still group the rows, unlike a declared one.
    inferred = resolve_kinds(record.data, quiet=True)
    declared = record.data.attrs.get("kinds", {})
    kinds = {n: k for n, k in record.kinds.items() if n in declared or k != inferred.get(n)}
    with warnings.catch_warnings(action="ignore", category=DirectionWarning):
        job = make_job(record.data, settings, m=record.m, seed=record.seed, kinds=kinds)
    return replace(job, data=record.data)


def _is_lost(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_is_lost, value.values()))
    return isinstance(value, Unsaved)


def _state(job: Job, record: Record, group: Group, imputation: int) -> Floats:
    """One imputation of a group's training rows, encoded."""
    rows = job.groups[group.label]
    rows = rows if job.ignored is None else rows[~job.ignored[rows]]
    values = np.array(group.training.values)
    for own, column in enumerate(group.training.columns):
        if cells := record.cells.get(column.position):
            inside = np.isin(cells.rows, rows)
            imputed = pd.DataFrame({0: cells.of(imputation)[inside]}).set_axis(
                [column.name], axis=1
            )
            places = rows.searchsorted(cells.rows[inside])
            values[places, own] = encode_like(imputed, [column]).values[:, 0]
    return values


def resume(
    record: Record,
    iterations: int,
    workers: Workers,
    progress: bool | None,
    restored: Mapping[str, Any],
) -> Record:
    """Run each chain on from its imputation."""
    check_count("iterations", iterations)
    job = rebuild_job(record, restored)
    runs = [*record.settings.get("resumed", []), int(iterations)]

    def go_on(group: Group, imputation: int) -> Filled:
        rng, log = stream(job.seed, group.label, RESUME, imputation, len(runs)), Log()
        if group.fitter is None:
            return group.impute(imputation)
        if not isinstance(group.fitter, Resumable):
            raise OptionError(
                f"Only chained equations can be resumed, and this is {record.method!r}. "
                "Impute again with other options."
            )
        model = group.fitter.resume(_state(job, record, group, imputation), iterations, rng, log)
        filled = group.draw(model, group.table, rng, log)
        return replace(filled, traces=_after(record.traces, group.label, imputation, filled.traces))

    job.log.note("resumed", f"ran on for {sum(runs)} more iterations")
    job = replace(job, settings={**job.settings, "resumed": runs})
    return run(job, workers, progress, go_on)


def _after(
    earlier: pd.DataFrame,
    label: Hashable,
    imputation: int,
    traces: Mapping[tuple[str, str], Floats],
) -> dict[tuple[str, str], Floats]:
    own = earlier["group"] == ("" if label is None else str(label))
    own = earlier[own & (earlier["imputation"] == imputation)]
    before = dict(iter(own.groupby(["column", "statistic"], observed=True)["value"]))
    return {key: np.r_[before.get(key, []), later] for key, later in traces.items()}


@dataclass(frozen=True, eq=False)
class Trained:
    """The m models of each group, from which other rows can be imputed."""

    record: Record
    job: Job
    models: Mapping[Hashable, tuple[Group, list[TableModel | None]]]

    def impute(
        self,
        new: pd.DataFrame,
        bounds: Mapping[Hashable, Any] | None = None,
        m: int | None = None,
        censored: Mapping[Hashable, Any] | None = None,
    ) -> Record:
        """Fill new rows from the first ``m`` models; the two dicts replace the named columns'."""
        job, new = self.job, self._conform(new)
        table = encode_like(new, job.table.columns, self._limits("bounds", bounds))
        table = with_censoring(table, new, self._limits("censored", censored), Log())
        table = with_conditions(table, job.table, job.table.conditions, own := Log(job.log))
        results = []
        for label, rows in group_rows(new, job.settings.get("by")).items():
            if label not in self.models:
                raise DataError(
                    f"The group {label!r} was not in the training rows. Impute it on its own."
                )
            group, models = self.models[label]
            filled = self.draw(group, models[:m], narrow(rows_of(table, rows), group.constants))
            results.append((group, rows, filled))
        log = gather_log(own, table.aside, results)
        warn_of_repairs(log)
        kinds = {name: job.kinds.get(name, "passthrough") for name in new.columns}
        cells = gather_cells(
            new, table, results, new.isna().to_numpy() if table.conditions else None
        )
        settings = {"imputer": self.record.settings["imputer"]}
        method, single = self.record.method, self.record.single
        return Record(new, m or job.m, cells, kinds, method, job.seed, settings, single, log)

    def draw(self, group: Group, models: list[TableModel | None], table: Table) -> list[Filled]:
        """Each model's draw of a table that has the group's modelled columns."""
        # Rows that are sent one at a time must not all meet the same random numbers.
        digest = hashlib.blake2s(np.where(table.missing, np.inf, table.values).tobytes())
        if table.index is not None:
            digest.update(pd.util.hash_pandas_object(table.index).to_numpy().tobytes())
        rows, filled = int.from_bytes(digest.digest()[:8]), []
        for number, model in enumerate(models):
            rng = stream(group.seed, group.label, NEW_ROWS, number, rows)
            filled.append(replace(group.draw(model, table, rng, Log()), traces={}))
        return filled

    def _limits(self, option: str, given: Mapping[Hashable, Any] | None) -> dict[Hashable, Any]:
        before, given = self.job.settings.get(option) or {}, given or {}
        for name, pair in before.items():
            if name not in given and any(np.ndim(edge) for edge in pair):
                raise OptionError(
                    f"{name!r} had a bound for each training row. Pass {option}= for the new rows."
                )
        return {**before, **given}

    def _conform(self, new: pd.DataFrame) -> pd.DataFrame:
        """A copy whose incomplete columns can hold whatever the models draw."""
        if not new.columns.is_unique or new.empty:
            raise DataError("The new rows need at least one row, and no duplicate column names.")
        new = new.copy()
        for column in self.job.table.columns:
            if column.name not in new or not (cells := new[column.name]).hasnans:
                continue
            dtype = self.job.data[column.name].dtype
            if column.levels is not None and cells.dtype != dtype:
                encode_like(cells.to_frame(), [column])
                lacks_na = isinstance(dtype, np.dtype) and dtype.kind in "iub"
                new[column.name] = cells.astype(object if lacks_na else dtype)
            elif column.levels is None and cells.dtype.kind != "f" and not column.integer:
                new[column.name] = pd.to_numeric(cells).astype(float)
        new.attrs = {**self.job.data.attrs, **new.attrs}
        return new


def train(
    record: Record, workers: Workers = None, restored: Mapping[str, Any] | None = None
) -> Trained:
    """Recover the models behind a record: from the chains' last states, or by the same seeds."""
    job = rebuild_job(record, restored)

    def model_of(group: Group, imputation: int) -> TableModel | None:
        if not isinstance(group.fitter, Resumable):
            return group.fit(imputation, Log())[0]
        state = _state(job, record, group, imputation)
        # Cells that `where` left out were not kept, so the chain has to run again.
        iterations = None if np.isnan(state).any() else 0
        rng = stream(job.seed, group.label, RESUME, imputation)
        return group.fitter.resume(state, iterations, rng, Log())

    found = each_imputation(job, model_of, workers, False)
    return Trained(record, job, {group.label: (group, models) for group, models in found})
