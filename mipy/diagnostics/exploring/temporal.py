"""Gaps and imputations along time, or along the rows where there is no time."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.diagnostics.inputs import Order, Variable, any_record, position_of, record_of
from mipy.errors import DataError, OptionError, check_count, listing
from mipy.io import cell_summary
from mipy.table.times import find_step, seconds


def _clock(order: Order, rows: Ints) -> tuple[Ints, int | None]:
    """The rows' times in nanoseconds, or their numbers; and the step, if they keep to one."""
    if order.time is None:
        return rows, 1
    step = find_step(seconds(order.time[rows]))
    return order.time[rows].astype(np.int64), None if step is None else round(step * 1e6) * 1000


def gaps(data: Any) -> pd.DataFrame:
    """A row for each unbroken gap in each column.

    ``start`` and ``end`` are its first and last missing times, ``rows`` counts its missing cells,
    and ``steps`` is its length. Where times keep to a step, absent records count towards ``steps``
    and ``duration``; otherwise ``duration`` is ``end`` − ``start``. Times are in UTC.

    Stacked stations are taken one by one, and named in ``station``. Without a time index,
    ``start`` and ``end`` are row positions.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.

    Returns
    -------
    DataFrame
        The columns column, start, end, rows and steps; with times, duration too.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.

    Examples
    --------
    >>> hours = pd.to_datetime([0, 1, 2, 3, 6, 7, 8], unit="h")
    >>> found = gaps(pd.DataFrame({"x": [1, 2, 3, None, 5, 6, 7]}, hours))
    >>> found[["rows", "steps"]].to_numpy().tolist()
    [[1, 3]]
    """
    frame = (record := any_record(data)).data
    order, holes, parts = Order.of(record), frame.isna().to_numpy(), []
    for label, rows in order.records.items():
        clock, step = _clock(order, rows)
        edges = np.r_[clock[0] - (step or 0), clock, clock[-1] + (step or 0)]
        for position, name in enumerate(frame.columns):
            seen = np.flatnonzero(np.r_[True, ~holes[rows, position], True])
            counts, before, after = np.diff(seen) - 1, seen[:-1], seen[1:]
            steps, start, end = counts, edges[before + 1], edges[after - 1]
            if step is not None:
                steps = np.rint((edges[after] - edges[before]) / step).astype(int) - 1
                start = np.where(steps > counts, edges[before] + step, start)
                end = np.where(steps > counts, edges[after] - step, end)
            kept = steps > 0
            part = {"start": start, "end": np.maximum(start, end), "rows": counts, "steps": steps}
            part = {key: values[kept] for key, values in part.items()}
            if order.time is not None:
                span = part["end"] - part["start"] + (step or 0)
                part |= {key: part[key].astype("M8[ns]") for key in ("start", "end")}
                part["duration"] = span.astype("m8[ns]")
            labels = {"column": name} if label is None else {"station": label, "column": name}
            repeated = {
                key: pd.Series([value] * kept.sum(), dtype=object) for key, value in labels.items()
            }
            parts.append(pd.DataFrame({**repeated, **part}))
    return pd.concat(parts, ignore_index=True)


def timeline(data: Any, *, station: Hashable = None, bins: int = 500) -> pd.DataFrame:
    """The share of each column that is missing, in equal spans of time.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    station
        One of stacked stations; by default they are taken together.
    bins
        The most spans to make.

    Returns
    -------
    DataFrame
        Spans × columns, NaN for a span without any row. The index holds intervals of time, or of
        row positions without a time index.

    Raises
    ------
    OptionError
        For an unknown station, or ``bins`` below 1.
    """
    check_count("bins", bins)
    frame = (record := any_record(data)).data
    order = Order.of(record)
    rows = order.rows(station)
    clock, step = _clock(order, rows)
    first, span = int(clock.min()), int(clock.max()) - int(clock.min())
    step = step or max(span // len(rows), 1)
    width = step * math.ceil((round(span / step) + 1) / bins)
    which = (clock - first + step // 2) // width
    shares = frame.isna().iloc[rows].groupby(which).mean().reindex(range(which.max() + 1))
    edges = first + width * np.arange(len(shares) + 1)
    timed = order.time is not None
    spans = pd.IntervalIndex.from_breaks(edges.astype("M8[ns]") if timed else edges, "left")
    return shares.set_axis(spans.rename("time" if timed else "row"))


def series(
    mi: Any, column: Hashable, *, station: Hashable = None, alpha: float = 0.1
) -> pd.DataFrame:
    """One column in order of time, with the centre and band of the imputations in its gaps.

    Parameters
    ----------
    mi
        The imputations.
    column
        A column of numbers or directions.
    station
        Which, if several are stacked.
    alpha
        One minus the level of the band.

    Returns
    -------
    DataFrame
        ``observed``, and in its gaps ``centre``, ``low`` and ``high``, as in ``mi.cell_summary``:
        for a direction, the band runs clockwise from ``low`` to ``high``. ``attrs["coverage"]`` is
        the band's level, which is less than 1 − alpha if there are too few imputations.

    Raises
    ------
    DataError
        For a column of levels.
    OptionError
        For an unknown column or station, or stacked stations of which none is named.
    """
    record = record_of(mi)
    variable, order = Variable.of(record, column), Order.of(record)
    if variable.levels is not None:
        raise DataError(f"{column!r} holds levels, which have no band. Use densities for it.")
    if station is None and len(order.records) > 1:
        raise OptionError(f"Choose one of the stations {listing(order.records)} with station=.")
    position = position_of(record, column)
    own = {position: record.cells[position]} if position in record.cells else {}
    summary = cell_summary(replace(record, cells=own), alpha=alpha)
    values = np.full((len(record.data), 4), np.nan)
    values[:, 0], values[variable.rows, 1:] = variable.values, summary[["centre", "low", "high"]]
    rows = order.rows(station)
    index = (
        pd.Index(rows, name="row")
        if order.time is None
        else pd.Index(order.time[rows], name="time")
    )
    table = pd.DataFrame(values[rows], index, ["observed", "centre", "low", "high"])
    table.attrs = {"coverage": float(summary["coverage"].max())}
    return table
