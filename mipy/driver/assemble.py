"""From the groups' draws to the record's cells, traces and log."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.driver.group import Filled, Group, check_draws
from mipy.errors import RepairWarning, warn
from mipy.table import Cells, Log, Table, decode
from mipy.table.record import TRACE_COLUMNS
from mipy.table.traces import MOST_ITERATIONS, rhat, unsettled

#: Each group, its row positions, and its m imputations.
Results = Sequence[tuple[Group, Ints, Sequence[Filled]]]


def gather_cells(
    data: pd.DataFrame, table: Table, results: Results, wanted: Bools | None, partly: bool = True
) -> dict[int, Cells]:
    """Decode every column's draws, keyed by its position in ``data``.

    ``partly`` keeps a conditional column's cells that apply in some imputations only.
    """
    gathered, m = {}, len(results[0][2])
    for place, column in enumerate(table.columns):
        missing = table.missing[:, place]
        holes = np.flatnonzero(missing)
        draws, lengths = np.full((m, len(holes)), np.nan), None
        for group, rows, imputations in results:
            own = rows[missing[rows]]
            slots = slice(None) if len(own) == len(holes) else holes.searchsorted(own)
            if place in group.constants:
                draws[:, slots] = constant = group.constants[place]
                if not np.isnan(constant):
                    check_draws(column, np.full(len(own), constant), own)
            elif len(own):
                draws[:, slots] = [filled.cells[place] for filled in imputations]
                if place in imputations[0].lengths:
                    lengths = np.ones_like(draws) if lengths is None else lengths
                    lengths[:, slots] = [filled.lengths[place] for filled in imputations]
        keep = ~np.isnan(draws).any(axis=0)
        if (skipped := _skipped(column.name, missing, results)) is not None:
            keep &= ~(skipped.all(axis=0) if partly else skipped.any(axis=0))
        if wanted is not None:
            keep &= wanted[holes, column.position]
        if keep.any():
            kept = slice(None) if keep.all() else keep
            values = decode(column, draws[:, kept], holes[kept], data.iloc[:, column.position])
            if skipped is not None and (gaps := skipped[:, kept].ravel()).any():
                values = values.copy()
                values[gaps] = data.iloc[holes[kept][0], column.position]
            gathered[column.position] = Cells(
                holes[kept], values, None if lengths is None else lengths[:, kept]
            )
    return gathered


def _skipped(name: Hashable, missing: Bools, results: Results) -> Bools | None:
    """Imputations × a column's missing rows: where it does not apply. None if it always does."""
    if name not in results[0][2][0].applies:
        return None
    applies = np.empty((len(results[0][2]), len(missing)), bool)
    for _, rows, imputations in results:
        applies[:, rows] = [filled.applies[name] for filled in imputations]
    return ~applies[:, missing]


def chains_of(imputations: Sequence[Filled]) -> dict[tuple[str, str], np.ndarray]:
    """Each statistic's traces, as chains × iterations."""
    return {key: np.array([f.traces[key] for f in imputations]) for key in imputations[0].traces}


def gather_traces(results: Results) -> pd.DataFrame:
    """The chains' histories as one long table."""
    labels, numbers, values = [], [], []
    for group, _, imputations in results:
        for (name, statistic), chains in chains_of(imputations).items():
            labels.append(("" if group.label is None else str(group.label), name, statistic))
            numbers.append(np.indices(chains.shape).reshape(2, -1))
            values.append(chains.ravel())
    if not labels:
        return pd.DataFrame(columns=TRACE_COLUMNS)
    repeats = np.repeat(np.arange(len(labels)), [len(part) for part in values])
    texts = [pd.Categorical(part).take(repeats) for part in zip(*labels, strict=True)]
    imputation, iteration = np.concatenate(numbers, axis=1)
    parts = [*texts, imputation, iteration + 1, np.concatenate(values)]
    return pd.DataFrame(dict(zip(TRACE_COLUMNS, parts, strict=True)))


def gather_log(first: Log, aside: Mapping[Hashable, object], results: Results) -> Log:
    """Join the logs, and add what only the whole run shows."""
    overall = Log(first)
    clusters = {entry.column for entry in first if entry.event in ("cluster", "trend")}
    declared = {entry.column for entry in first if entry.event == "passthrough"}
    for name, cells in aside.items():
        if name in declared:
            continue
        if holes := int(pd.isna(cells).sum()):
            remedy = "declare its kind to have it imputed"
            if pd.Series(cells).dtype.kind in "mM":
                remedy = "convert it to a number, such as days since an origin, to have it imputed"
            message = f"is passed through as an identifier, free text or time, so {holes} cells"
            overall.repair("passthrough", f"{message} stay missing; {remedy}", name)
        elif name not in clusters:
            overall.note("passthrough", "is passed through, and is not a predictor", name)
    entries = list(overall)
    statistics = sum(len(imputations[0].traces) for _, _, imputations in results)
    for group, _, imputations in results:
        review, worst, length = Log(), dict[str, float](), 0
        for (name, _), chains in chains_of(imputations).items():
            length = chains.shape[1]
            if unsettled(chains, statistics):
                worst[name] = max(worst.get(name, 0), rhat(chains))
        remedy = "run more iterations"
        if length >= MOST_ITERATIONS:
            remedy += " or, if it is computed from other columns, say how with derived="
        for name, value in worst.items():
            message = f"its chains have not converged (R-hat {value:.2f}); {remedy}"
            review.repair("rhat", message, name)
        entries += Log.merge([group.log, *(f.log for f in imputations), review], group.label)
    return Log(entries)


def warn_of_repairs(log: Log) -> None:
    """Sum up every repair in one warning."""
    if lines := log.summary():
        warn("\n  ".join(["The imputation needs a look (see mi.log):", *lines]), RepairWarning)
