"""How the record's time is shared among the classes of two columns."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.analysis.records import spread
from mipy.analysis.records.calendar import by_station
from mipy.analysis.records.tracks import Track, station_name, tracks
from mipy.diagnostics.inputs import record_of, units_of
from mipy.errors import DataError, OptionError, check_count
from mipy.table import Record

CALM = "calm"


def rose(
    mi: Any,
    direction: Hashable,
    magnitude: Hashable = None,
    *,
    sectors: int | None = None,
    edges: Sequence[float] | None = None,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """A wind or wave rose: the percent of the time in each sector and class.

    Parameters
    ----------
    mi
        The imputations.
    direction, magnitude
        A direction, and optionally a speed or a height. Where that is 0, the time is calm, and is
        in no sector.
    sectors
        The first is centred on north. By default 16, or 12 for directions in whole tens.
    edges
        The rising limits between the classes; by default round numbers.
    by, time, alpha
        See [`mipy.this_record`][].

    Returns
    -------
    DataFrame
        A row for each sector's centre and each class, with estimate, conf_low and conf_high. The
        class "all" is a sector's total, and a last row gives the calms.

    Raises
    ------
    DataError
        If the rows have no times, or a column is of the wrong kind.
    OptionError
        For an unknown column, fewer than 2 sectors, or edges that do not rise.
    """
    record = record_of(mi)
    found = tracks(record, by, time)
    first = next(iter(found.values()))
    if not (period := first.period(direction)):
        raise DataError(
            f"{direction!r} is not declared a direction. Impute with "
            f"kinds={{{direction!r}: 'degrees'}}."
        )
    if sectors is None:
        sectors = 12 if period == 360 and not (_seen(found, direction) % 10).any() else 16
    check_count("sectors", sectors, least=2)
    names = [direction] if magnitude is None else [direction, magnitude]
    limits = np.empty(0) if magnitude is None else _edges(found, magnitude, edges, 6)
    classes = [*_classes(limits)] if len(limits) else []

    def percents(hours: Floats, angles: Floats, sizes: Floats | None = None) -> Floats:
        sizes = np.ones(len(angles)) if sizes is None else sizes
        calm = sizes == 0
        kept = ~np.isnan(angles + sizes) & ~calm
        sector = np.floor(angles[kept] / period * sectors + 0.5).astype(int) % sectors
        cells = _cells(
            sector, sectors, _class_of(sizes[kept], limits), len(limits) + 1, hours[kept]
        )
        totals = np.column_stack([cells[:, : len(classes)], cells.sum(axis=1)])
        return _percent(np.r_[totals.ravel(), hours[calm].sum()], hours[kept | calm].sum())

    centres = np.arange(sectors) * period / sectors
    labels = [*((centre, name) for centre in centres for name in (*classes, "all")), (np.nan, CALM)]
    index = pd.MultiIndex.from_tuples(labels, names=[direction, magnitude])
    table = _tabulate(record, found, names, percents, index, by, alpha)
    table.attrs["period"] = period
    return table


def scatter_table(
    mi: Any,
    height: Hashable,
    period: Hashable,
    *,
    height_edges: Sequence[float] | None = None,
    period_edges: Sequence[float] | None = None,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """A scatter table: the percent of the time in each class of wave height and of period.

    Parameters
    ----------
    mi
        The imputations.
    height, period
        Any two columns of magnitudes.
    height_edges, period_edges
        The rising limits between the classes; by default round numbers. A value on a limit is in
        the class above it, and the outer classes are open.
    by, time, alpha
        See [`mipy.this_record`][].

    Returns
    -------
    DataFrame
        A row for each pair of classes, with estimate, conf_low and conf_high.
        ``table["estimate"].unstack()`` lays it out as a matrix.

    Raises
    ------
    DataError
        If the rows have no times, or a column is of the wrong kind.
    OptionError
        For an unknown column, or edges that do not rise.
    """
    record = record_of(mi)
    found, names = tracks(record, by, time), [height, period]
    down, across = _edges(found, height, height_edges, 12), _edges(found, period, period_edges, 12)

    def percents(hours: Floats, first: Floats, second: Floats) -> Floats:
        kept = ~np.isnan(first + second)
        rows, columns = _class_of(first[kept], down), _class_of(second[kept], across)
        cells = _cells(rows, len(down) + 1, columns, len(across) + 1, hours[kept])
        return _percent(cells.ravel(), cells.sum())

    levels = [pd.CategoricalIndex(each, each, True) for each in map(_classes, (down, across))]
    index = pd.MultiIndex.from_product(levels, names=names)
    return _tabulate(record, found, names, percents, index, by, alpha)


def _seen(found: dict[Hashable, Track], name: Hashable) -> Floats:
    values = np.concatenate([track.observed(name) for track in found.values()])
    if np.isnan(values).all():
        values = np.concatenate([next(track.draws(name)) for track in found.values()])
    if np.isnan(values).all():
        raise DataError(f"{name!r} has no values. Name another column.")
    return values[~np.isnan(values)]


def _edges(found: dict[Hashable, Track], name: Hashable, given: Any, count: int) -> Floats:
    next(iter(found.values())).check_linear(name, "classes of size")
    if given is not None:
        limits = np.asarray(given)
        if limits.ndim != 1 or limits.dtype.kind not in "iuf" or not (np.diff(limits) > 0).all():
            raise OptionError(f"Edges must be rising numbers, such as [2, 5, 10]; got {given!r}.")
        return limits.astype(float)
    from matplotlib.ticker import MaxNLocator

    # Many classes reach into the tails, which a scatter table is read for.
    tail = 0.01 if count < 10 else 0.0005
    low, high = np.quantile(_seen(found, name), [tail, 1 - tail])
    limits = np.array(MaxNLocator(count + 2, steps=[1, 2, 5, 10]).tick_values(low, high))
    return limits[(limits > low) & (limits < high)]


def _class_of(values: Floats, limits: Floats) -> Ints:
    # The allowance puts a reading of 0.7 that was stored in float32 on the limit 0.7.
    return (limits - 2e-7 * np.abs(limits)).searchsorted(values, "right")


def _classes(limits: Floats) -> list[str]:
    if not len(limits):
        return ["all"]
    between = [f"{limits[n]:g} to {limits[n + 1]:g}" for n in range(len(limits) - 1)]
    return [f"under {limits[0]:g}", *between, f"{limits[-1]:g} or more"]


def _cells(rows: Ints, height: int, columns: Ints, width: int, hours: Floats) -> Floats:
    return np.bincount(rows * width + columns, hours, height * width).reshape(height, width) + 0.0


def _percent(hours: Floats, total: float) -> Floats:
    return 100 * hours / total if total else np.full(len(hours), np.nan)


def _tabulate(
    record: Record,
    found: dict[Hashable, Track],
    names: list[Hashable],
    percents: Callable[..., Floats],
    index: pd.Index,
    by: Hashable,
    alpha: float,
) -> pd.DataFrame:
    tables, imputed, total = {}, 0.0, 0.0
    for station, track in found.items():
        sets = zip(*map(track.draws, names), strict=True)
        draws = np.array([percents(track.hours, *columns) for columns in sets])
        tables[station] = pd.DataFrame(spread.interval(draws, alpha, 0, 100), index)
        known, drawn = track.status(names)
        imputed, total = imputed + track.hours[drawn].sum(), total + track.hours[known].sum()
    if not total:
        raise DataError("No row has all of these columns. Impute them, or name others.")
    table, units = by_station(tables, station_name(record, by)), units_of(record)
    table.attrs = {
        "alpha": alpha,
        "share_imputed": float(imputed / total),
        "units": {name: units[name] for name in names if name in units},
    }
    return table
