"""Which cells are missing, and with which others."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.diagnostics.inputs import Variable, any_record
from mipy.errors import DataError, OptionError, check_count
from mipy.table import missing_counts, missing_patterns


def missing(data: Any) -> pd.DataFrame:
    """How much of each column is missing.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.

    Returns
    -------
    DataFrame
        A row for each column: its kind and unit, the cells observed and missing, and the percent.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.
    """
    record = any_record(data)
    return missing_counts(record.data).assign(kind=list(record.kinds.values()))


def patterns(data: Any) -> pd.DataFrame:
    """The patterns of missing cells, the commonest first.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.

    Returns
    -------
    DataFrame
        A row for each pattern. The columns are the data's own, True where missing. The index holds
        ``rows``, how many rows have the pattern, and ``missing``, how many cells each of them
        lacks.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.

    Examples
    --------
    >>> patterns(pd.DataFrame({"x": [1, 2, 3], "y": [4, None, None]})).index.tolist()
    [(2, 1), (1, 0)]
    """
    frame = any_record(data).data
    found, which = missing_patterns(frame.isna().to_numpy())
    counts, holes = np.bincount(which), found.sum(axis=1)
    order = np.lexsort([holes, -counts])
    index = pd.MultiIndex.from_arrays([counts[order], holes[order]], names=["rows", "missing"])
    return pd.DataFrame(found[order], index, frame.columns)


def flux(data: Any) -> pd.DataFrame:
    """How well each column is placed to be imputed, and to impute others.

    ``influx`` counts the pairs of a missing cell of the column and an observed cell in its row,
    over all observed cells. ``outflux`` counts the pairs of an observed cell of the column and a
    missing cell in its row, over all missing cells. ``observed`` is the column's share observed.
    These are the influx and outflux of ``flux`` in R's mice.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.

    Returns
    -------
    DataFrame
        A row for each column, with observed, influx and outflux.

    Raises
    ------
    DataError
        If ``data`` is not a table, or is empty.
    """
    frame = any_record(data).data
    holes = frame.isna().to_numpy()
    lacking = holes.sum(axis=1)
    inward = np.array([(holes.shape[1] - lacking[own]).sum() for own in holes.T])
    outward = np.array([lacking[~own].sum() for own in holes.T])
    return pd.DataFrame(
        {
            "observed": 1 - holes.mean(axis=0),
            "influx": inward / ((~holes).sum() or np.nan),
            "outflux": outward / (holes.sum() or np.nan),
        },
        frame.columns,
    )


def matrix(data: Any, *, sort_by: Hashable = None, rows: int = 1000) -> pd.DataFrame:
    """Every cell as its rank within its column, from 0 to 1, and NaN where it is missing.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    sort_by
        The column that orders the rows: smallest first, and missing last.
    rows
        A longer table is thinned to this many rows, evenly spaced after the sorting. The index
        gives each one's place in that order.

    Returns
    -------
    DataFrame
        The kept rows × the data's columns.

    Raises
    ------
    OptionError
        If ``sort_by`` is not a column, or ``rows`` is below 1.
    """
    check_count("rows", rows)
    record = any_record(data)
    order = np.arange(len(record.data))
    if sort_by is not None:
        order = np.argsort(Variable.of(record, sort_by).values, kind="stable")
    places = np.linspace(0, len(order) - 1, min(rows, len(order))).round().astype(int)
    cells = [Variable.of(record, name).values[order[places]] for name in record.data.columns]
    table = pd.DataFrame(np.column_stack(cells), pd.Index(places, name="row"), record.data.columns)
    return (table.rank() - 0.5) / table.count()


def margins(data: Any, x: Hashable, y: Hashable) -> pd.DataFrame:
    """Each of two numeric columns, summarised where the other is observed and where it is missing.

    Quartiles that differ between the two show that the other's gaps are not completely at random.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    x, y
        The two columns.

    Returns
    -------
    DataFrame
        Four rows, by ``column`` and the state of the ``other``: count, min, lower_quartile, median,
        upper_quartile and max.

    Raises
    ------
    DataError
        If either column holds levels.
    OptionError
        For an unknown column, or the same one twice.
    """
    record = any_record(data)
    pair = Variable.of(record, x), Variable.of(record, y)
    if x == y:
        raise OptionError(f"x and y are both {x!r}. Name two different columns.")
    found = []
    for own, other in (pair, pair[::-1]):
        if own.levels is not None:
            raise DataError(f"{own.name!r} holds levels. Choose numbers, or use the matrix plot.")
        for state, rows in (
            ("observed", ~np.isnan(other.values)),
            ("missing", np.isnan(other.values)),
        ):
            seen = own.values[rows & ~np.isnan(own.values)]
            ends = np.quantile(seen, [0, 0.25, 0.5, 0.75, 1]) if len(seen) else [np.nan] * 5
            found.append([own.name, state, len(seen), *ends])
    names = ["column", "other", "count", "min", "lower_quartile", "median", "upper_quartile", "max"]
    return pd.DataFrame(found, columns=names).set_index(["column", "other"])


def correspondence(data: Any) -> pd.DataFrame:
    """Multiple correspondence analysis of which cells are missing.

    Each partly missing column has two rows, "missing" and "observed", with their principal
    coordinates ``dim1`` and ``dim2``. Columns that go missing together lie together.
    ``attrs["explained"]`` holds each dimension's share of the inertia.

    With two categories to a column, this is a PCA of the indicators' correlations. A category with
    share q lies at ±√((1 − q)/q) times its indicator's correlation with the dimension.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.

    Returns
    -------
    DataFrame
        The coordinates, indexed by ``column`` and ``state``.

    Raises
    ------
    DataError
        Without two columns that are partly missing.
    """
    holes = any_record(data).data.isna()
    holes = holes.loc[:, holes.any() & ~holes.all()]
    if holes.shape[1] < 2:
        raise DataError("Correspondence analysis needs two columns that are partly missing.")
    share = holes.mean().to_numpy()[:, None]
    roots, axes = leading_axes(np.corrcoef(holes.to_numpy(), rowvar=False))
    correlations, odds = axes * np.sqrt(roots), np.sqrt((1 - share) / share)
    places = np.stack([correlations * odds, -correlations / odds], axis=1).reshape(-1, 2)
    index = pd.MultiIndex.from_product(
        [holes.columns.to_flat_index(), ["missing", "observed"]], names=["column", "state"]
    )
    table = pd.DataFrame(places, index, ["dim1", "dim2"])
    table.attrs = {"explained": (roots / holes.shape[1]).tolist()}
    return table


def leading_axes(correlations: Floats) -> tuple[Floats, Floats]:
    """The two largest eigenvalues and their vectors, each with its largest entry positive."""
    roots, axes = np.linalg.eigh(correlations)
    roots, axes = np.maximum(roots[:-3:-1], 0), axes[:, :-3:-1]
    return roots, axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])
