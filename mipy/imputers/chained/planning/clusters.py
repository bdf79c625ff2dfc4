"""Clustered rows: their codes, and columns that describe the cluster and not the row."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError, OptionError
from mipy.imputers.protocols import ColumnImputer, ColumnModel, Traits, shifted
from mipy.imputers.rows import Rows, Target, cluster_means
from mipy.table import ALL_KINDS, Column, Log, Table

_OF_KIND = {"binary": "logreg", "ordinal": "polr"}


class Clusters:
    """The clusters of the training rows."""

    def __init__(self, table: Table, name: Hashable) -> None:
        self._name = name
        labels = pd.Index(table.labels(name, "cluster"))
        if labels.hasnans:
            raise DataError(
                f"{labels.isna().sum()} rows have no {name!r}, so they belong to no cluster. "
                "Fill in that column, or drop those rows."
            )
        self._labels = labels.unique()

    def codes(self, table: Table) -> Ints:
        """Each row's cluster. New ones, and each row that names none, get codes past the rest."""
        codes, known = np.full(len(table), -1), len(self._labels)
        levels = () if table.index is None else table.index.names
        if self._name in (*table.aside, *levels, *(column.name for column in table.columns)):
            labels = pd.Index(table.labels(self._name, "cluster"))
            codes = self._labels.append(labels).factorize()[0][known:]
        return np.where(codes < 0, max(codes.max() + 1, known) + np.cumsum(codes < 0) - 1, codes)


def is_cluster_level(table: Table, place: int, clusters: Clusters) -> bool:
    """Whether a column describes the cluster, and not the row."""
    seen = ~table.missing[:, place]
    values, codes = table.values[seen, place], clusters.codes(table)[seen]
    _, first, own = np.unique(codes, return_index=True, return_inverse=True)
    # Five repeats and no disagreement is no accident, even for a binary column.
    return len(values) - len(first) >= 5 and bool((values == values[first][own]).all())


def two_level_defaults(table: Table, shapes: Mapping[int, str] | None) -> dict[int, str]:
    """The methods that replace the defaults in clusters; ``shapes`` are those of ``analysis=``."""
    found = {}
    for place, column in enumerate(table.columns):
        name = _OF_KIND.get(column.kind)
        if shapes is not None:
            name = shapes.get(place, "norm" if column.kind == "continuous" else name)
        if name is not None:
            found[place] = f"two_level_{name}" if name in ("norm", "logreg", "polr") else name
    return found


def adapt(
    method: ColumnImputer, table: Table, place: int, clusters: Clusters | None, log: Log
) -> ColumnImputer:
    """The method to use for a column, given the clusters."""
    name, two_level = table.columns[place].name, Traits.of(method).two_level
    incomplete = table.missing[:, place].any()
    if clusters is None:
        if two_level and incomplete:
            log.repair(
                "no_cluster", "had no cluster= given, so a single-level model was used", name
            )
        return method
    if is_cluster_level(table, place, clusters):
        if table.columns[place].censored is not None:
            raise OptionError(
                f"{name!r} is censored and constant within clusters, and would be counted once for "
                "each row. Impute it in a table with one row for each cluster, and join that."
            )
        log.note("cluster_level", "is constant within clusters, and drawn once for each", name)
        return ClusterLevel(method)
    if incomplete and not two_level:
        log.note("single_level", "its method takes no account of the clusters", name)
    return method


def sloped(
    method: ColumnImputer, column: Column, slopes: tuple[int, ...], means: bool
) -> ColumnImputer:
    """The method with random slopes of these columns of the design, and perhaps cluster means."""
    from mipy.imputers.multilevel.slopes import Structure, with_slopes

    if isinstance(method, ClusterLevel):
        raise OptionError(
            f"{column.name!r} is constant within clusters, and so has no effects that vary between "
            "them. Remove the term with the bar from its formula."
        )
    return with_slopes(method, column, Structure(slopes, means))


def _one_row_each(rows: Rows) -> tuple[Rows, Ints, Ints]:
    """A row for each cluster among ``rows``, each cluster's first row, and each row's cluster."""
    assert rows.clusters is not None
    codes, first, own = np.unique(
        rows.clusters[rows.positions], return_index=True, return_inverse=True
    )
    lower, upper = np.full(len(codes), -np.inf), np.full(len(codes), np.inf)
    np.maximum.at(lower, own, rows.limits[0])
    np.minimum.at(upper, own, rows.limits[1])
    column = replace(rows.column, lower=lower, upper=upper)
    means = cluster_means(rows.design, rows.clusters)[codes]
    return Rows(column, means, np.arange(len(codes)), rows.used), first, own


@dataclass(frozen=True, eq=False)
class ClusterModel:
    """A model of clusters, fitted on ``design``. It fills ``copies`` of the same rows at once."""

    inner: ColumnModel
    known: pd.Series
    name: Hashable
    used: Ints
    design: Floats
    copies: int = 1

    def proposing(
        self, copies: int, design: Floats, table: Table, place: int, clusters: Ints
    ) -> "ClusterModel":
        """The model for a table's candidates, if it was fitted to imputed clusters too."""
        seen = np.flatnonzero(~table.missing[:, place])
        codes, first = np.unique(clusters[seen], return_index=True)
        known = pd.Series(table.values[seen[first], place], codes)
        if design is not self.design:
            known = known.combine_first(self.known)
        return replace(self, known=known, copies=copies)

    def knows(self, clusters: Ints) -> Bools:
        """Which of these clusters have their value already."""
        return np.isin(clusters, self.known.index)

    def shifted(self, delta: float) -> "ClusterModel":
        """The model with a delta in log odds."""
        return replace(self, inner=shifted(self.inner, delta, self.name))

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """One value for each cluster in each copy."""
        assert rows.clusters is not None
        positions = rows.positions[: len(rows) // self.copies]
        clusters, _, own = _one_row_each(replace(rows, positions=positions, used=self.used))
        clusters = replace(clusters, positions=np.tile(clusters.positions, self.copies))
        draws = self.inner.draw(clusters, rng).reshape(self.copies, -1)[:, own]
        known = self.known.reindex(rows.clusters[positions]).to_numpy()
        return np.where(np.isnan(known), draws, known).ravel()


@dataclass(frozen=True)
class ClusterLevel:
    """Runs a method on one row for each cluster, with cluster means as its predictors."""

    method: ColumnImputer
    kinds = ALL_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """Fit to the clusters whose value is known; their other rows simply share it."""
        assert target.rows.clusters is not None
        clusters, first, _ = _one_row_each(target.rows)
        # In a balanced design, the visit has the same mean in every cluster.
        varies = np.ptp(clusters.matrix, axis=0) > 1e-9
        clusters = replace(clusters, used=np.r_[0, clusters.used[varies]])
        values = target.values[first]
        inner = Target.of(clusters, values, target.centre, target.scale)
        known = pd.Series(values, target.rows.clusters[target.rows.positions[first]])
        model = self.method.fit_column(inner, rng, log)
        return ClusterModel(model, known, target.column.name, clusters.used, target.rows.design)
