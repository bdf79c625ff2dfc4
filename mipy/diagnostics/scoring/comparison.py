"""Ranking imputers on the user's own data."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints, Mechanism, Seed, Workers
from mipy.diagnostics.inputs import Order, Variable, any_record
from mipy.diagnostics.scoring import scores
from mipy.diagnostics.scoring.amputation import Amputation, usable_columns
from mipy.diagnostics.scoring.trials import Trial, batches_of, hide_in_rounds, run_trial
from mipy.diagnostics.scoring.verdicts import FINE, UNTESTED, summarise
from mipy.driver import Job, make_job
from mipy.errors import (
    DataError,
    FitError,
    FitWarning,
    MipyError,
    MissingExtraError,
    OptionError,
    check_count,
    check_share,
    warn,
)
from mipy.imputers import registry
from mipy.parallel import progress_bar
from mipy.sampling import generator
from mipy.table import Kind, Log

_USUAL = ["chained", "gaussian_em", "pca", "sample"]
_CELL = ["position", "round", "row"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Imputers ranked on the same hidden cells.

    Attributes
    ----------
    table
        A row for each method, the best first. ``relative_crps``, ``coverage`` and ``rank_distance``
        are means over the columns. ``behind`` is the distance from the best ``relative_crps``, and
        ``std_error`` is that distance's. ``flagged`` counts the columns with a fault, and
        ``seconds`` is the time to make m imputations.
    by_column
        For each method, the table of [`mipy.diagnostics.Overimputation`][].
    level
        The coverage that a right model would have.
    mechanism
        How the cells were hidden, as in [`mipy.ampute`][].
    failures, logs
        By method: why it could not run, and what it chose and repaired.
    """

    table: pd.DataFrame
    by_column: pd.DataFrame
    level: float
    mechanism: str
    failures: Mapping[str, str]
    logs: Mapping[str, Log]

    @property
    def best(self) -> str:
        """The method with the lowest score."""
        return str(self.table.index[0])

    def __repr__(self) -> str:
        cells = self.by_column.loc[self.best, "cells"].sum()
        others = self.table.iloc[1:]
        close = others.index[others["behind"] <= 2 * others["std_error"]]
        lines = [
            f"<Comparison: {cells:,} cells hidden by {self.mechanism!r}>",
            self.table.to_string(
                float_format="{:.3f}".format,
                formatters={"seconds": "{:.2f}".format},
                index_names=False,
            ),
            f"relative_crps is 0 for a perfect fill and 1 for a random observed value. "
            f"Coverage should be {self.level:.2f}.",
            f"Best: {self.best}."
            + (f" Within two standard errors of it: {', '.join(close)}." if len(close) else ""),
        ]
        lines += [
            f"{label}: {message}"
            for label, log in self.logs.items()
            for message in dict.fromkeys(e.message for e in log if e.event == "fallback")
        ]
        return "\n".join(lines + [f"{label} failed: {why}" for label, why in self.failures.items()])


def compare_methods(
    data: Any,
    methods: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    mechanism: Mechanism | None = None,
    share: float = 0.1,
    columns: Any = None,
    depends_on: Hashable = None,
    strength: float | None = None,
    length: int | None = None,
    rounds: int | None = None,
    m: int = 19,
    alpha: float = 0.1,
    seed: Seed = None,
    kinds: Mapping[Any, Kind] | None = None,
    bounds: Mapping[Any, Any] | None = None,
    by: Hashable | list[Hashable] = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Comparison:
    """Hide some observed cells, impute them by each method, and rank the methods by CRPS.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    methods
        A list of what [`mipy.impute`][] takes as ``method``, or a dict of them by label. For a
        method with options, give a pair such as ``("pmm", {"donors": 10})``. By default "chained",
        "gaussian_em", "pca" and "sample", with "timeseries" for rows indexed by time. One that
        cannot run on these data is left out, with a warning.
    mechanism, share, depends_on, strength, length
        As in [`mipy.ampute`][]. By default "blocks" for a time series with gaps, else "mcar".
    columns
        The columns to score: by default those with gaps, or all if none has any.
    rounds, m, alpha
        As in [`mipy.diagnostics.overimpute`][].
    seed
        Decides both the hidden cells and the draws.
    kinds, bounds, by, workers, progress
        As in [`mipy.impute`][].

    Returns
    -------
    Comparison
        The ranking, with each method's scores by column.

    Raises
    ------
    FitError
        If no method can run on these data.
    DataError
        If no cells can be hidden.
    OptionError
        For an unknown method, option or column, or a setting out of range.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> frame = pd.DataFrame(rng.standard_normal((200, 1)) + 0.3 * rng.standard_normal((200, 3)))
    >>> compare_methods(frame, ["sample", "gaussian_em"], rounds=1, seed=1).best
    'gaussian_em'
    """
    check_count("m", m, least=2)
    check_share("alpha", alpha)
    record = replace(any_record(data, kinds), cells={}, settings={"by": by})
    order, rng = Order.of(record), generator(seed)
    usable = usable_columns(record, order)
    gappy = [name for name in usable if record.data[name].hasnans]
    if mechanism is None:
        mechanism = "blocks" if length or (order.time is not None and gappy) else "mcar"
        mechanism = mechanism if depends_on is None else "mar"
    if columns is None and mechanism == "mar":
        gappy = [name for name in gappy if name != depends_on] if gappy != usable else []
    plan = Amputation.plan(
        record,
        mechanism,
        share,
        (gappy or None) if columns is None else columns,
        depends_on,
        strength,
        length,
    )
    usual = ["timeseries"] * (order.time is not None) + _USUAL
    jobs: dict[str, Job] = {}
    failures: dict[str, str] = {}
    for label, (method, options) in _labelled(usual if methods is None else methods).items():
        settings = {"method": method, "options": options, "bounds": bounds, "by": by}
        try:
            jobs[label] = make_job(record.data, settings, m=m, seed=0, kinds=record.kinds)
        except (DataError, MissingExtraError) as error:
            failures[label] = str(error)
    masks = hide_in_rounds(plan, next(iter(jobs.values())), rounds, rng) if jobs else []
    trials, first = {}, int(rng.integers(2**62))
    with progress_bar("Comparing", len(jobs) * len(masks), progress) as done:
        for label, job in jobs.items():
            try:
                trials[label] = run_trial(
                    job, masks, alpha=alpha, seed=first, workers=workers, done=done
                )
            except MipyError as error:
                failures[label] = str(error)
    reasons = "".join(f"\n  {label}: {why}" for label, why in failures.items())
    if not trials:
        raise FitError(f"No method could run on these data:{reasons}")
    if failures:
        warn(f"Left out of the comparison:{reasons}", FitWarning)
    cells = _shared_cells(trials)
    tables = {
        label: summarise(own, record, plan, masks, jobs[label].m, alpha)
        for label, own in cells.items()
    }
    scored = next(iter(tables.values())).index
    baselines = np.array([scores.baseline(Variable.of(record, name)) for name in scored])
    table = _ranking(tables, cells, baselines, batches_of(plan))
    table["seconds"] = [trials[label].seconds for label in table.index]
    by_column = pd.concat({label: tables[label] for label in table.index}, names=["method"])
    logs = {label: trial.log for label, trial in trials.items()}
    return Comparison(table, by_column, scores.level_of(m, alpha), mechanism, failures, logs)


def _labelled(methods: Any) -> dict[str, tuple[Any, Mapping[str, Any]]]:
    """Each method and its options, under a label of its own."""
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    pairs = methods.items() if isinstance(methods, Mapping) else ((None, each) for each in methods)
    found: dict[str, tuple[Any, Mapping[str, Any]]] = {}
    for label, entry in pairs:
        paired = isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)
        method, options = entry if paired else (entry, {})
        if label is None:
            name = "chained" if isinstance(method, Mapping) else method
            label = name if isinstance(name, str) else registry.name_of(name)
            if options:
                label += f"({', '.join(f'{key}={value!r}' for key, value in options.items())})"
        if str(label) in found:
            raise OptionError(
                f"Two methods are both called {label!r}. Drop one, or pass a dict that names each."
            )
        found[str(label)] = method, options
    if not found:
        raise OptionError("methods is empty. Name some from mipy.methods(), or leave it out.")
    return found


def _shared_cells(trials: Mapping[str, Trial]) -> dict[str, pd.DataFrame]:
    """Each method's scores on the cells that all of them filled, in one order."""
    keys = {label: pd.MultiIndex.from_frame(own.cells[_CELL]) for label, own in trials.items()}
    shared = next(iter(keys.values()))
    for own in keys.values():
        shared = shared.intersection(own)
    if shared.empty:
        raise FitError("No hidden cell was filled by every method. Compare fewer of them.")
    return {label: trials[label].cells[own.isin(shared)] for label, own in keys.items()}


def _ranking(
    tables: Mapping[str, pd.DataFrame],
    cells: Mapping[str, pd.DataFrame],
    baselines: Floats,
    batch_of_row: Ints,
) -> pd.DataFrame:
    """The methods in order, with a standard error from their paired differences in each batch."""
    order = sorted(tables, key=lambda label: tables[label]["relative_crps"].mean())
    best, lead = tables[order[0]], cells[order[0]]
    column, batch = pd.factorize(lead["position"])[0], batch_of_row[lead["row"]]
    counts, batches = np.bincount(column), len(np.unique(batch))
    rows = []
    for label in order:
        own = tables[label]
        apart = (cells[label]["crps"].to_numpy() - lead["crps"].to_numpy()) / baselines[column]
        residuals = apart - (np.bincount(column, apart) / counts)[column]
        totals = np.bincount(batch, residuals / (counts[column] * len(counts)))
        rows.append(
            {
                "relative_crps": own["relative_crps"].mean(),
                "behind": own["relative_crps"].mean() - best["relative_crps"].mean(),
                "std_error": np.sqrt(totals @ totals * batches / (batches - 1 or np.nan)),
                "coverage": own["coverage"].mean(),
                "rank_distance": own["rank_distance"].mean(),
                "flagged": int((~own["verdict"].isin([FINE, UNTESTED])).sum()),
            }
        )
    return pd.DataFrame(rows, pd.Index(order, name="method"))
