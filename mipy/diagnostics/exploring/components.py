"""The imputations on the first two principal components, after Josse's lab."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.diagnostics.exploring.missingness import leading_axes
from mipy.diagnostics.inputs import Variable, any_record, record_of
from mipy.errors import DataError, check_count
from mipy.models.normal import low_rank
from mipy.table import Record
from mipy.table.kinds import PASSTHROUGH

_AXES = ["PC1", "PC2"]


@dataclass(frozen=True, eq=False)
class _Map:
    """The PCA of the mean completed table, standardised.

    ``drawn`` holds, for each coordinate, the places of its imputed rows and their values as
    imputations × places, on the scale of ``table``.
    """

    rows: Ints
    labels: list[Hashable]
    table: Floats
    drawn: Sequence[tuple[Ints, Floats]]
    imputed: Ints
    axes: Floats
    explained: list[float]

    def completed(self, m: int) -> Iterator[Floats]:
        """Each imputed table in turn, in one array that is written over."""
        table = self.table.copy(order="F")
        for imputation in range(m):
            for place, (rows, draws) in enumerate(self.drawn):
                table[rows, place] = draws[imputation]
            yield table


def _map(record: Record, most: int) -> _Map:
    check_count("rows", most, least=3)
    count = len(record.data)
    rows = np.sort(np.random.default_rng(0).choice(count, min(most, count), replace=False))
    labels, columns, drawn, imputed = [], [], [], np.zeros(len(rows), int)
    for name, kind in record.kinds.items():
        if kind == PASSTHROUGH or (variable := Variable.of(record, name)).levels is not None:
            continue
        inside = np.isin(variable.rows, rows) & ~np.isnan(variable.draws).any(axis=0)
        places = rows.searchsorted(variable.rows[inside])
        values, draws = variable.values[rows], variable.draws[:, inside]
        imputed[places] += 1
        parts = {name: (values, draws)}
        if variable.period:
            parts = {
                f"{turn.__name__}({name})": (
                    turn(variable.radians(values)),
                    turn(variable.radians(draws)),
                )
                for turn in (np.cos, np.sin)
            }
        for label, (own, draws) in parts.items():
            if len(places):
                own[places] = draws.mean(axis=0)
            seen = own[~np.isnan(own)]
            if len(seen) and seen.std() > 1e-12 * max(np.abs(seen).max(), bool(variable.period)):
                labels.append(label)
                columns.append((own - seen.mean()) / seen.std())
                drawn.append((places, (draws - seen.mean()) / seen.std()))
    if len(columns) < 2 or len(rows) < 3:
        raise DataError(
            "A PCA needs three rows, and two columns of numbers or directions that vary."
        )
    table = np.column_stack(columns)
    if np.isnan(table).any():
        rank = min(2, low_rank.largest_rank(*table.shape))
        table = low_rank.iterative_pca(table, rank, tolerance=1e-5).completed
    centre, scale = table.mean(axis=0), table.std(axis=0)
    table = (table - centre) / scale
    drawn = [(at, (own - centre[j]) / scale[j]) for j, (at, own) in enumerate(drawn)]
    roots, axes = leading_axes(table.T @ table / len(table))
    return _Map(rows, labels, table, drawn, imputed, axes, (roots / len(labels)).tolist())


def correlation_circle(data: Any, *, rows: int = 5000) -> pd.DataFrame:
    """Each column's correlation with the first two principal components.

    The components are those of the mean completed table, and there is a row for each ``column`` in
    each ``imputation``. A DataFrame is completed once, by regularised iterative PCA of rank 2.
    Numbers are standardised, a direction enters as its cosine and sine, and levels are left out.

    Parameters
    ----------
    data
        A table, or an MI object.
    rows
        A table with more rows than this is sampled.

    Returns
    -------
    DataFrame
        The columns column, imputation, PC1 and PC2. ``attrs["explained"]`` holds each component's
        share of the variance.

    Raises
    ------
    DataError
        Without three rows, and two columns of numbers or directions that vary.
    """
    record = any_record(data)
    found = _map(record, rows)
    scores = found.table @ found.axes
    scores /= np.where(scores.std(axis=0) > 1e-6, scores.std(axis=0), np.inf)
    parts = [
        table.T @ scores / (len(table) * table.std(axis=0)[:, None])
        for table in (found.completed(record.m) if record.m else [found.table])
    ]
    table = pd.DataFrame(np.vstack(parts), columns=_AXES)
    table.insert(0, "imputation", np.repeat(np.arange(len(parts)), len(found.labels)))
    table.insert(0, "column", found.labels * len(parts))
    table.attrs = {"explained": found.explained}
    return table


def pca_map(mi: Any, *, rows: int = 5000) -> pd.DataFrame:
    """Every imputed table projected on the components of [`mipy.diagnostics.correlation_circle`][].

    There is a line for each ``row`` (a position in the data) in each ``imputation``, with the
    number of its cells that were ``imputed``. A row's scatter is what its gaps leave unknown.

    Parameters
    ----------
    mi
        The imputations.
    rows
        As in [`mipy.diagnostics.correlation_circle`][].

    Returns
    -------
    DataFrame
        The columns row, imputation, imputed, PC1 and PC2, with ``attrs["explained"]``.

    Raises
    ------
    DataError
        As in [`mipy.diagnostics.correlation_circle`][].
    OptionError
        If ``mi`` is not an MI object.
    """
    record = record_of(mi)
    found = _map(record, rows)
    scores = np.vstack([table @ found.axes for table in found.completed(record.m)])
    table = pd.DataFrame(
        {
            "row": np.tile(found.rows, record.m),
            "imputation": np.repeat(np.arange(record.m), len(found.rows)),
            "imputed": np.tile(found.imputed, record.m),
            **dict(zip(_AXES, scores.T, strict=True)),
        }
    )
    table.attrs = {"explained": found.explained}
    return table
