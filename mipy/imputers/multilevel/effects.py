"""A drawn linear predictor with cluster effects, which the linear and logistic models share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.imputers.column.numerics.laplace import weak_prior
from mipy.imputers.column.numerics.regression import independent_columns
from mipy.imputers.column.two_level import varying_within, with_means
from mipy.imputers.multilevel.gibbs import Layout, Sweep, new_effects
from mipy.imputers.rows import Rows, cluster_means
from mipy.table import Log

#: With fewer residual degrees of freedom than this, the coefficients are given a ridge prior.
_LEAST_DF = 5


@dataclass(frozen=True)
class Structure:
    """The design's columns that have random ``slopes``, and whether cluster ``means`` predict."""

    slopes: tuple[int, ...] = ()
    means: bool = True


@dataclass(frozen=True, eq=False)
class Effects:
    """One draw of β, Σ⁻¹ and each training cluster's u.

    Attributes
    ----------
    coefficients
        Of the predictors, and then of the cluster means of the ``averaged`` ones.
    random
        The design's columns that u multiplies.
    """

    coefficients: Floats
    averaged: Ints
    random: Ints
    effects: Floats
    precision: Floats

    def fixed(self, rows: Rows) -> tuple[Floats, Floats, Ints]:
        """Xβ, Z, and each row's cluster."""
        assert rows.clusters is not None
        own, width = rows.clusters.take(rows.positions), len(rows.used)
        scores = rows.times(self.coefficients[:width])
        if len(self.averaged):
            means = cluster_means(rows.design[:, rows.used[self.averaged]], rows.clusters)
            scores += (means @ self.coefficients[width:]).take(own)
        block = rows.design.take(rows.positions, axis=0) if rows.block is None else rows.block
        return scores, block.take(self.random, axis=1), own

    def of(self, clusters: Ints) -> Floats:
        """The effects of these clusters, with 0 for a new one."""
        padded = np.vstack([self.effects, np.zeros(len(self.random))])
        return padded.take(clusters, axis=0, mode="clip")

    def scores(self, rows: Rows, rng: Generator) -> Floats:
        """Xβ + Zu, with one draw of u for each new cluster."""
        scores, slopes, own = self.fixed(rows)
        new = new_effects(self.precision, max(own.max() + 1 - len(self.effects), 0), rng)
        return scores + np.einsum("ij,ij->i", slopes, np.vstack([self.effects, new]).take(own, 0))

    def moments(self, rows: Rows) -> tuple[Floats, Floats | float]:
        """The mean of Xβ + Zu, and the variance that it has in a new cluster."""
        scores, slopes, own = self.fixed(rows)
        scores += np.einsum("ij,ij->i", slopes, self.of(own))
        if not (new := own >= len(self.effects)).any():
            return scores, 0.0
        return scores, new * (slopes @ np.linalg.inv(self.precision) * slopes).sum(axis=1)

    def weigh_clusters(
        self,
        rows: Rows,
        weights: Floats,
        log_density: Callable[[Floats], Floats],
    ) -> tuple[Floats, Callable[[Ints], None]]:
        """The log weights of candidates that change whole clusters, and a function to accept some.

        ``rows`` repeats the same rows for each candidate, the current value first. With u held, a
        large cluster would allow no other value. So u moves with each candidate, by as much as its
        conditional mean would under normal errors of the precisions ``weights``. That shear keeps
        volumes, and the step exact.
        """
        count, size = len(weights), len(self.random)
        scores, slopes, own = self.fixed(rows)
        scores, slopes = scores.reshape(-1, count), slopes.reshape(-1, count, size)
        layout = Layout(slopes[0], np.arange(size), own[:count])
        information = layout.sums(scores[0], weights).by_cluster[:, :, :-1] + self.precision
        pulls = layout.totals((scores - scores[0]).T * weights[:, None])
        effects = self.of(layout.present) - np.linalg.solve(information, pulls).transpose(2, 0, 1)
        logs = log_density(scores + (slopes * effects[:, layout.own]).sum(axis=2))
        logs = np.array([np.bincount(layout.own, each) for each in np.where(weights, logs, 0)])

        def accept(picks: Ints) -> None:
            known = np.flatnonzero(layout.present < len(self.effects))
            self.effects[layout.present[known]] = effects[picks[known], known]

        return logs - (effects @ self.precision * effects).sum(axis=2) / 2, accept


class Problem:
    """The predictors of one fit, less those that the others determine."""

    def __init__(self, rows: Rows, structure: Structure, log: Log) -> None:
        assert rows.clusters is not None
        self._averaged = varying_within(rows) if structure.means else np.empty(0, np.intp)
        matrix, own = with_means(rows, self._averaged)
        self._width, self._count, name = matrix.shape[1], rows.clusters.max() + 1, rows.column.name
        self.kept: Ints = np.arange(self._width)
        self.prior: Floats = np.ones(self._width)
        if len(matrix) - self._width < _LEAST_DF:
            log.repair(
                "ridge", "too few observed rows for its predictors; used a ridge prior", name
            )
        else:
            self.kept = independent_columns(matrix.T @ matrix, log, name)[0]
            self.prior = weak_prior(len(self.kept))
        varying = np.flatnonzero(np.isin(rows.used, [0, *structure.slopes]))
        random = np.flatnonzero(np.isin(self.kept, varying))
        self._random = rows.used[self.kept[random]]
        self.layout = Layout(matrix[:, self.kept], random, own)

    def continues(self, earlier: Effects) -> bool:
        """Whether the last visit's draw is of the same model, and so can start this one."""
        same = np.array_equal(earlier.random, self._random)
        return same and np.array_equal(earlier.averaged, self._averaged)

    def effects(self, last: Sweep, rng: Generator) -> Effects:
        """A sweep's draw, with effects for the clusters in which the column was never seen."""
        coefficients, present = np.zeros(self._width), self.layout.present
        coefficients[self.kept] = last.coefficients
        effects = new_effects(last.precision, self._count, rng)
        effects[present] = last.effects
        return Effects(coefficients, self._averaged, self._random, effects, last.precision)
