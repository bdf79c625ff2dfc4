"""The report's account of what is missing."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mipy import diagnostics, plots
from mipy.diagnostics.inputs import Order
from mipy.errors import FitError
from mipy.plots.panels import tall, wide
from mipy.report.parts import (
    HALF,
    NOTE,
    WIDE,
    Part,
    attempt,
    count,
    grid,
    joined,
    number,
    p_value,
    percent,
    picture,
    skipped,
)
from mipy.table import Record

#: Little's test is made on a sample of the rows when rows × columns² is more than this.
_TEST_BUDGET = 20_000_000


def parts(record: Record) -> list[Part]:
    """The counts, the patterns, the gaps in time, and Little's test."""
    found = [_counts(record)]
    holes = record.data.isna()
    if (holes.any() & ~holes.all()).any():
        timed = Order.of(record).time is not None
        found.append(attempt("Patterns", _patterns, record))
        if timed:
            found.append(attempt("Gaps in time", _in_time, record))
        found.append(attempt("Missing completely at random?", _little, record, timed))
    return found


def _counts(record: Record) -> Part:
    table, data = diagnostics.missing(record), record.data
    total, empty = int(table["missing"].sum()), table.index[table["observed"] == 0]
    complete = int(data.loc[:, (table["observed"] > 0).to_numpy()].notna().all(axis=1).sum())
    finding = (
        f"Of {count(data.size, 'cell')} in {count(len(data), 'row')}, {total:,} are missing "
        f"({percent(total / data.size)}), and {percent(complete / len(data))} of the rows are "
        "complete"
    )
    finding += f" apart from the wholly empty {joined(empty)}." if len(empty) else "."
    table = table.assign(
        share=table["percent"] / 100, unit=table["unit"].where(table["unit"] != "")
    )
    table = table.join(diagnostics.flux(record)[["influx", "outflux"]])
    columns: Any = {
        "missing": ("Missing", number),
        "share": ("Share", percent),
        "observed": ("Observed", number),
        "kind": ("Kind", str),
        "unit": ("Unit", str),
        "influx": ("Influx", "{:.2f}".format),
        "outflux": ("Outflux", "{:.2f}".format),
    }
    note = (
        "Influx is high where a column's gaps have observed cells beside them. Outflux is high "
        "where a column is observed in the gaps of others, and so can help to fill them."
    )
    return Part("Counts", finding, NOTE, [note], [grid(table, "Column", columns)])


def _patterns(heading: str, record: Record) -> Part:
    table = diagnostics.patterns(record)
    partial = table.loc[:, ~table.all()]
    gappy = partial[partial.any(axis=1).to_numpy()]
    rows = gappy.index[0][0]
    finding = (
        f"The rows fall into {count(len(table), 'pattern')}. The commonest gap, in "
        f"{count(rows, 'row')}, is of {joined(gappy.columns[gappy.iloc[0].to_numpy()])}."
    )
    size = (HALF[0] if table.shape[1] <= 16 else max(WIDE, wide(table.shape[1] + 9)), HALF[1])
    pictures = [picture("The commonest patterns.", size, plots.patterns, record, most=12)]
    if partial.any().sum() > 2:
        caption = "Correspondence analysis: columns that go missing together lie together."
        pictures.append(picture(caption, HALF, plots.correspondence, record))
    return Part(heading, finding, pictures=pictures)


def _in_time(heading: str, record: Record) -> Part:
    table = diagnostics.gaps(record)
    table = table[table["column"].isin(record.data.columns[record.data.notna().any()])]
    longest = table.loc[table["duration"].idxmax()]
    zone = " UTC" if getattr(record.data.index, "tz", None) else ""
    where = f" at {longest['station']}" if "station" in table else ""
    finding = (
        f"Of {count(len(table), 'gap')}, {percent((table['steps'] == 1).mean())} are one step "
        f"long. The longest is in {longest['column']}{where}: {_duration(longest['duration'])} "
        f"from {longest['start']:%Y-%m-%d %H:%M}{zone}."
    )
    size = (WIDE, tall(record.data.shape[1]) - 0.3)
    stations = " All stations are taken together." if where else ""
    pictures = [
        picture(f"When each column is missing.{stations}", size, plots.timeline, record),
        picture("How long the gaps last.", size, plots.gaps, record),
    ]
    return Part(heading, finding, pictures=pictures)


def _duration(span: pd.Timedelta) -> str:
    units = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    seconds = span.total_seconds()
    name = next((name for name, size in units.items() if seconds >= 2 * size), "second")
    return f"{round(seconds / units[name], 1):,g} {name}{'' if seconds == 1 else 's'}"


def _little(heading: str, record: Record, timed: bool) -> Part:
    rows, columns = record.data.shape
    most, notes = _TEST_BUDGET // columns**2, []
    if rows > most:
        if most < 10 * columns:
            return skipped(heading, f"Little's test is too slow for {columns} columns.")
        record = replace(record, data=record.data.sample(most, random_state=0), cells={})
        notes.append(f"The test was made on a random {most:,} of the rows.")
    try:
        test = diagnostics.mcar_test(record)
    except FitError:
        return skipped(heading, "Some columns fix others, or too few rows hold them together.")
    p = p_value(test["p_value"])
    figures = (
        f"χ² = {test['statistic']:,.1f} on {test['df']:,.0f} df, p {p if '<' in p else f'= {p}'}"
    )
    if test["p_value"] >= 0.05:
        finding = (
            f"Little's test finds no sign that the gaps depend on observed values ({figures})."
        )
    elif timed:
        finding = (
            f"Rows with gaps differ from the others by Little's test ({figures}), though in a "
            "time series that test rejects too readily."
        )
    else:
        finding = (
            f"By Little's test the gaps depend on observed values ({figures}), so leaving out "
            "incomplete rows may bias an analysis."
        )
    notes.append(
        "Imputation allows for gaps that depend on observed values. No test can show whether they "
        "also depend on the missing values themselves, as when a sensor fails in storms."
    )
    return Part(heading, finding, NOTE, notes)
