"""The report's checks of the imputations, each with a plain sentence."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mipy import diagnostics, plots
from mipy._types import Workers
from mipy.diagnostics import Overimputation
from mipy.diagnostics.inputs import Order, Variable, imputed_names
from mipy.diagnostics.scoring import verdicts
from mipy.errors import MipyError, OptionError
from mipy.report.parts import (
    FINE,
    HALF,
    LOOK,
    MOST_COLUMNS,
    NOTE,
    SMALL,
    WIDE,
    Part,
    attempt,
    count,
    grid,
    joined,
    number,
    percent,
    picture,
    skipped,
)
from mipy.table import Record
from mipy.table.patterns import runs

#: Imputed values are said to differ from observed ones beyond this distance, and beyond chance.
_DIFFERENT = 0.2
_HOW = {
    "mcar": "completely at random",
    "mar": "where another column is high",
    "mnar": "where they are high",
    "blocks": "in stretches like the real gaps",
}
_OUTAGES: Any = {
    "gap": ("Longest gap", number),
    "hidden": ("Rows hidden", number),
    "stretches": ("Stretches", number),
    "mean_covered": ("Mean held", number),
    "max_covered": ("Maximum held", number),
    "sd_covered": ("S.d. held", number),
    "coverage": ("Coverage", percent),
    "relative_crps": ("Relative CRPS", "{:.2f}".format),
}
_SETTLED = 1.1
_MOST_SERIES = 6
#: A series is drawn around its longest gap, with at least this many rows to either side.
_CONTEXT = 60


def parts(record: Record, held_out: Part) -> list[Part]:
    """Every check; ``held_out`` is the part that ``overimputation`` made."""
    if not record.cells:
        return [skipped("Checks of the imputations", "No cell was imputed.")]
    found = [
        held_out,
        attempt("Convergence", _convergence, record),
        attempt("Imputed and observed values", _distributions, record),
    ]
    if (order := Order.of(record)).time is not None:
        found.append(attempt("The longest gaps", _series, record, order))
    return [*found, attempt("Principal components", _components, record)]


def _some(shown: int, total: int) -> list[str]:
    return [f"The pictures show {shown} of the {total} columns."] if shown < total else []


def overimputation(
    record: Record, asked: bool | Overimputation, workers: Workers
) -> tuple[Part, Overimputation | None]:
    """The part on hidden cells, and the result behind it if there is one."""
    heading = "Overimputation"
    if asked is False:
        return skipped(heading, "It was switched off."), None
    if isinstance(asked, Overimputation):
        if asked.record is not record:
            raise OptionError("That overimputation is of other imputations. Run it on these.")
        return _held_out(heading, record, asked), asked
    if "method" not in record.settings:
        why = "It runs the imputer again, and these imputations came from another program or table."
        return skipped(heading, why), None
    if not record.cells:
        return skipped(heading, "No cell was imputed."), None
    try:
        check = diagnostics.overimpute(record, workers=workers)
    except MipyError as error:
        return skipped(heading, f"The imputer could not be run again: {error}"), None
    return _held_out(heading, record, check), check


def _held_out(heading: str, record: Record, check: Overimputation) -> Part:
    table, flagged = check.table, check.flagged
    finding = f"With {count(len(check.cells), 'known value')} hidden and imputed again, "
    if check.m == 1:
        finding += "the errors are as below. A single imputation has no intervals to check."
    else:
        finding += f"{check.level:.0%} intervals covered {percent(check.coverage)}"
        finding += "." if check.verdict == verdicts.FINE else f", so they are {check.verdict}."
        faults = [f"{name} ({verdict})" for name, verdict in flagged.items()]
        finding += f" Look at {joined(faults, 4)}." if faults else " No single column stands out."
    notes = [
        f"Cells were hidden {_HOW[check.mechanism]}, "
        f"in {count(check.rounds, 'round')}, and the imputer was fitted afresh without them. "
        "CRPS is the draws' error in the column's unit. Relative CRPS is 0 for a perfect fill, and "
        "1 for a random observed value."
    ]
    if check.mechanism == "blocks":
        longest = diagnostics.gaps(record).groupby("column", sort=False)["rows"].max()
        beyond = longest.reindex(table.index) > 2 * table["longest"]
        if beyond.any():
            finding += (
                f" The longest gaps in {joined(table.index[beyond])} are over twice as long as "
                "any stretch that was hidden, so this check does not vouch for them."
            )
    columns: Any = {
        "verdict": ("Verdict", str),
        "coverage": ("Coverage", percent),
        "std_error": ("± s.e.", percent),
        "cells": ("Cells", number),
        "width": ("Width", number),
        "crps": ("CRPS", number),
        "relative_crps": ("Relative CRPS", "{:.2f}".format),
    }
    names = list(dict.fromkeys([*flagged, *table.index]))[:MOST_COLUMNS]
    pictures = [
        picture(f"Overimputation of {name}", SMALL, plots.overimputation, check, name)
        for name in names
    ]
    status = NOTE if check.m == 1 else LOOK if flagged or check.verdict != verdicts.FINE else FINE
    notes += _some(len(names), len(table))
    grids = [grid(table, "Column", columns)]
    if len(check.outages):
        grids.append(grid(check.outages, "Long gaps in", _OUTAGES))
        notes.append(
            "The second table is of stretches as long as the longest gaps, or a quarter of what "
            "was observed. It counts those whose true mean, maximum and standard deviation lay "
            "inside the draws' interval."
        )
    return Part(heading, finding, status, notes, grids, pictures)


def _convergence(heading: str, record: Record) -> Part:
    table = diagnostics.convergence(record).sort_values("rhat", ascending=False, kind="stable")
    if table.empty:
        source = "The method keeps" if "method" in record.settings else "These imputations have"
        return skipped(heading, f"{source} no traces of chains.")
    table = table.dropna(subset="rhat")
    if table.empty and record.method == "timeseries":
        why = "The imputations share one burn-in and then draw whole gaps, so they have no long"
        return skipped(heading, f"{why} chains to compare.")
    if table.empty:
        finding = "The chains are too short to judge: R-hat needs six iterations."
        return Part(heading, finding, LOOK)
    unsettled = table.loc[~table["settled"], "column"].unique()
    largest = f"the largest R-hat is {table['rhat'].iloc[0]:.2f}"
    length = count(int(table["iterations"].max()), "iteration")
    if len(unsettled):
        status = LOOK
        finding = f"The chains of {joined(unsettled)} have not settled: {largest}. Run them longer."
    elif table["rhat"].iloc[0] > _SETTLED:
        status = NOTE
        finding = (
            f"No drift stands out. In {length} chance alone can explain why {largest}; longer "
            "chains would tell more."
        )
    else:
        status, finding = FINE, f"The chains show no drift: {largest}."
    names = table["column"].unique()
    pictures = [
        picture(f"Traces of {name}", SMALL, plots.convergence, record, name) for name in names[:3]
    ]
    note = "Each line is a chain; they should mingle, with no trend. The largest R-hats are shown."
    return Part(heading, finding, status, [note], pictures=pictures)


def _distributions(heading: str, record: Record) -> Part:
    table = diagnostics.distributions(record)
    observed = record.data.count().reindex(table.index).clip(lower=1)
    # Kuiper's distance between two samples of one distribution passes this once in a hundred.
    chance = 2 * np.sqrt(1 / table["imputed"] + 1 / observed)
    apart = table.index[table["distance"] > np.maximum(chance, _DIFFERENT)]
    if len(apart):
        finding = (
            f"The imputed values of {joined(apart)} lie differently from the observed ones. That "
            "is right if the gaps fall in unusual conditions; check that they do."
        )
    else:
        finding = "In no column do the imputed values lie clearly apart from the observed ones."
    columns: Any = {
        "imputed": ("Cells", number),
        "observed_mean": ("Observed mean", number),
        "imputed_mean": ("Imputed mean", number),
        "observed_sd": ("Observed s.d.", number),
        "imputed_sd": ("Imputed s.d.", number),
        "distance": ("Distance", "{:.2f}".format),
        "outside": ("Beyond the range", percent),
    }
    by_size = table.sort_values("imputed", ascending=False, kind="stable").index
    names = list(dict.fromkeys([*apart, *by_size]))[:MOST_COLUMNS]
    notes = [
        "Distance is the largest difference between the two in the share of any range of values. "
        "Directions have circular means and standard deviations.",
        *_some(len(names), len(table)),
    ]
    pictures = [
        picture(f"Densities of {name}", SMALL, plots.densities, record, name) for name in names
    ]
    tables = [grid(table, "Column", columns)]
    return Part(heading, finding, LOOK if len(apart) else FINE, notes, tables, pictures)


def _series(heading: str, record: Record, order: Order) -> Part:
    assert order.time is not None
    longest: dict[Hashable, tuple[int, Hashable, int]] = {}
    for name in imputed_names(record):
        variable = Variable.of(record, name)
        for station, rows in order.records.items():
            starts, lengths = runs(np.isin(rows, variable.rows))
            if variable.levels is None and lengths.max(initial=0) > longest.get(name, (0,))[0]:
                longest[name] = int(lengths.max()), station, int(starts[lengths.argmax()])
    if not longest:
        return skipped(heading, "No column of numbers or directions was imputed.")
    names, pictures = sorted(longest, key=lambda name: -longest[name][0]), []
    names = [name for name in names[:_MOST_SERIES] if longest[name][0] > 2] or names[:1]
    for name in names:
        length, station, first = longest[name]
        times, margin = order.time[order.records[station]], max(_CONTEXT, length // 3)
        start, end = times[np.clip([first - margin, first + length + margin], 0, len(times) - 1)]
        where = "" if station is None else f" at {station}"
        caption = f"{name}{where}: a gap of {count(length, 'row')}."
        window = {"station": station, "start": start, "end": end}
        pictures.append(picture(caption, (WIDE, 2.3), plots.series, record, name, **window))
    finding = (
        "Each series is drawn around its longest imputed gap. The band should join the record at "
        "both ends, and be widest where least is known."
    )
    return Part(heading, finding, notes=_some(len(names), len(longest)), pictures=pictures)


def _components(heading: str, record: Record) -> Part:
    table = diagnostics.pca_map(record)
    finding = f"Two components hold {sum(table.attrs['explained']):.0%} of the variance."
    if record.m > 1:
        scores = table[["PC1", "PC2"]]
        unknown = scores.groupby(table["row"]).var().mean().sum() / scores.var().sum()
        finding += f" Of the rows' scatter on them, {percent(unknown)} varies between imputations."
    pictures = [
        picture(
            "The columns' correlations with the components.", HALF, plots.correlation_circle, record
        ),
        picture(
            "The rows. A wide ellipse marks a row that is poorly known.",
            HALF,
            plots.pca_map,
            record,
            most=40,
        ),
    ]
    return Part(heading, finding, pictures=pictures)
