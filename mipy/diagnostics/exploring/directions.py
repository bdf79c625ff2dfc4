"""The table behind a wind or wave rose."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.diagnostics.inputs import Variable, any_record, record_of
from mipy.errors import DataError, OptionError, check_choice, check_count
from mipy.table import Kind


def rose(
    data: Any,
    direction: Hashable,
    magnitude: Hashable = None,
    *,
    use: Literal["observed", "imputed", "completed"] = "observed",
    sectors: int | None = None,
    edges: Sequence[float] | None = None,
    kinds: Mapping[Any, Kind] | None = None,
) -> pd.DataFrame:
    """The percent of rows in each sector of direction and each class of a speed or height.

    Parameters
    ----------
    data
        A table, or an MI object.
    direction, magnitude
        A column of directions, and optionally one of speeds or heights.
    use
        "observed" takes the rows that have both values. With an MI object, "imputed" takes the
        others from every imputation, and "completed" takes all.
    sectors
        The first is centred on north. By default 16; or 12 for directions in whole tens of
        degrees, which 16 would share out unevenly.
    edges
        The rising limits between the classes; by default, round numbers from the observed values.
    kinds
        For a table, as in [`mipy.impute`][].

    Returns
    -------
    DataFrame
        A row for each sector, indexed by its centre. Rows whose magnitude is 0 have no direction:
        they are in no sector, and ``attrs["calm"]`` is their percent.

    Raises
    ------
    DataError
        If a column is of the wrong kind, or ``use`` leaves no direction.
    OptionError
        For an unknown column, edges that do not rise, or a table where ``use`` needs imputations.
    """
    check_choice("use", use, ("observed", "imputed", "completed"))
    record = any_record(data if use == "observed" else record_of(data), kinds)
    angle = Variable.of(record, direction)
    if angle.period is None:
        raise DataError(
            f"{direction!r} is not declared a direction. Pass kinds={{{direction!r}: 'degrees'}}."
        )
    size = None if magnitude is None else Variable.of(record, magnitude)
    if size is not None and (size.levels is not None or size.period):
        raise DataError(f"{magnitude!r} is not a magnitude. Name a speed or a height.")
    if sectors is None:
        sectors = 12 if angle.period == 360 and not (angle.observed % 10).any() else 16
    check_count("sectors", sectors, least=2)
    whole = ~np.isnan(angle.values if size is None else angle.values + size.values)
    if size is not None:
        whole |= size.values == 0
    rows = np.flatnonzero({"observed": whole, "imputed": ~whole}.get(use, whole | True))
    angles = _cells(angle, rows, use)
    sizes = np.ones(len(angles)) if size is None else _cells(size, rows, use)
    calm = sizes == 0
    kept = ~np.isnan(angles + sizes) & ~calm
    if not kept.any():
        raise DataError(f"There are no {use} directions in {direction!r} to make a rose from.")
    limits = np.empty(0) if size is None else _limits(size.observed, edges)
    sector = np.floor(angles[kept] / angle.period * sectors + 0.5).astype(int) % sectors
    counts = np.zeros((sectors, len(limits) + 1))
    np.add.at(counts, (sector, limits.searchsorted(sizes[kept], "right")), 1)
    total = kept.sum() + calm.sum()
    centres = pd.Index(np.arange(sectors) * angle.period / sectors, name=direction)
    table = pd.DataFrame(100 * counts / total, centres, _class_names(limits))
    table.attrs = {"calm": float(100 * calm.sum() / total)}
    return table


def _cells(variable: Variable, rows: Ints, use: str) -> Floats:
    if use == "observed":
        return variable.values[rows]
    completed = np.tile(variable.values, (len(variable.draws), 1))
    completed[:, variable.rows] = variable.draws
    return completed[:, rows].ravel()


def _limits(observed: Floats, edges: Sequence[float] | None) -> Floats:
    if edges is not None:
        limits = np.asarray(edges)
        if limits.ndim != 1 or limits.dtype.kind not in "iuf" or not (np.diff(limits) > 0).all():
            raise OptionError(f"edges must be rising numbers, such as [2, 5, 10]; got {edges!r}.")
        return limits.astype(float)
    low, high = np.quantile(observed, [0.01, 0.99])
    if low == high:
        return np.empty(0)
    steps = 10 ** np.floor(np.log10((high - low) / 6.5)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[steps.searchsorted((high - low) / 6.5)]
    return step * np.arange(np.floor(low / step) + 1, np.ceil(high / step))


def _class_names(limits: Floats) -> list[str]:
    if not len(limits):
        return ["all"]
    between = [f"{low:g} to {high:g}" for low, high in pairwise(limits)]
    return [f"under {limits[0]:g}", *between, f"{limits[-1]:g} or more"]
