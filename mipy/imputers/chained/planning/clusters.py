"""Clustered rows: their codes, and columns that describe the cluster and not the row."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import DataError
from mipy.imputers.protocols import ColumnImputer, ColumnModel, Traits, shifted
from mipy.imputers.rows import Rows, Target, cluster_means
from mipy.table import ALL_KINDS, Log, Table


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
    seen = ~table.missing[:, place]
    groups = pd.Series(table.values[seen, place]).groupby(clusters.codes(table)[seen])
    # Five repeats and no disagreement is no accident, even for a binary column.
    if groups.nunique().max() == 1 and seen.sum() - groups.ngroups >= 5:
        log.note("cluster_level", "is constant within clusters, and drawn once for each", name)
        return ClusterLevel(method)
    if incomplete and not two_level:
        log.note("single_level", "its method takes no account of the clusters", name)
    return method


def _one_row_each(rows: Rows) -> tuple[Rows, Ints, Ints]:
    """A row for each cluster among ``rows``, each cluster's first row, and each row's cluster."""
    assert rows.clusters is not None
    codes, first, own = np.unique(
        rows.clusters[rows.positions], return_index=True, return_inverse=True
    )
    lower, upper = rows.limits
    column = replace(
        rows.column,
        lower=pd.Series(lower, range(len(rows))).groupby(own).max().to_numpy(),
        upper=pd.Series(upper, range(len(rows))).groupby(own).min().to_numpy(),
    )
    means = cluster_means(rows.design, rows.clusters)[codes]
    return Rows(column, means, np.arange(len(codes)), rows.used), first, own


@dataclass(frozen=True, eq=False)
class _ClusterModel:
    inner: ColumnModel
    known: pd.Series
    name: Hashable
    used: Ints

    def shifted(self, delta: float) -> "_ClusterModel":
        return replace(self, inner=shifted(self.inner, delta, self.name))

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        assert rows.clusters is not None
        clusters, _, own = _one_row_each(replace(rows, used=self.used))
        known = self.known.reindex(rows.clusters[rows.positions]).to_numpy()
        return np.where(np.isnan(known), self.inner.draw(clusters, rng)[own], known)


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
        return _ClusterModel(model, known, target.column.name, clusters.used)
