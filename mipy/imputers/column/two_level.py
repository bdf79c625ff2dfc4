"""Linear regression with a random intercept for each cluster."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats, Ints
from mipy.errors import check_count
from mipy.imputers.column.numerics.regression import (
    Regression,
    draw_regression,
    independent_columns,
)
from mipy.imputers.column.pmm import Donors, weighs
from mipy.imputers.rows import Rows, Target, cluster_means
from mipy.sampling import draw_from_log_density, truncated_normal
from mipy.table import NUMERIC_KINDS, Log


def with_means(rows: Rows, averaged: Ints) -> tuple[Floats, Ints]:
    """The predictors beside the cluster means of the ``averaged`` ones, and each row's cluster."""
    if rows.clusters is None:
        return rows.matrix, np.zeros(len(rows), np.intp)
    own = rows.clusters[rows.positions]
    if not len(averaged):
        return rows.matrix, own
    means = cluster_means(rows.design[:, rows.used[averaged]], rows.clusters)
    return np.hstack([rows.matrix, means[own]]), own


@dataclass(frozen=True, eq=False)
class _TwoLevel:
    """``intercepts`` are the training clusters'; a new cluster's has the deviation ``spread``."""

    regression: Regression
    averaged: Ints
    intercepts: Floats
    spread: float
    centre: float
    scale: float
    donors: Donors | None = None

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        matrix, own = with_means(rows, self.averaged)
        new = self.spread * rng.standard_normal(max(own.max() + 1 - len(self.intercepts), 0))
        scores = matrix @ self.regression.coefficients + np.r_[self.intercepts, new][own]
        if self.donors is not None:
            return self.donors.draw(scores, rows, rng)
        mean = self.centre + self.scale * scores
        return truncated_normal(mean, self.scale * self.regression.sd, *rows.limits, rng)


def _fit(target: Target, rng: Generator, log: Log) -> tuple[_TwoLevel, Floats]:
    """One exact posterior draw, and the observed rows' means under it.

    With λ the ratio of the intercepts' variance to the residual one, Z′V⁻¹Z is Z′Z less
    λ/(1 + nλ) ss′ for each cluster of n rows with sums s. λ is drawn from its marginal posterior,
    then the coefficients and the residual variance given λ, then the intercepts.
    """
    rows, name = target.rows, target.column.name
    matrix, own = with_means(rows, averaged := varying_within(rows))
    both = np.column_stack([matrix, (target.values - target.centre) / target.scale])
    sizes = np.bincount(own)
    sums, products = cluster_means(both, own) * sizes[:, None], both.T @ both
    ratio = 0.0
    if np.count_nonzero(sizes) > 1:
        kept = np.r_[independent_columns(products[:-1, :-1], Log(), name)[0], -1]
        density = partial(_ratio_density, products[np.ix_(kept, kept)], sums[:, kept], sizes)
        ratio = float(np.exp(draw_from_log_density(density, -12, 12, rng)))
    shrink = ratio / (1 + sizes * ratio)
    fit = draw_regression(products - (sums.T * shrink) @ sums, rng, log, name, count=len(both))
    noise = fit.sd * np.sqrt(shrink) * rng.standard_normal(len(sizes))
    intercepts = shrink * (sums @ np.r_[-fit.coefficients, 1]) + noise
    # Estimated intercepts would hold each donor's own residual, and bias the matching.
    scores = matrix @ fit.coefficients + intercepts[own]
    spread = fit.sd * float(np.sqrt(ratio))
    return _TwoLevel(fit, averaged, intercepts, spread, target.centre, target.scale), scores


def varying_within(rows: Rows) -> Ints:
    """The predictors whose cluster means add to them, if there are clusters enough to fit those.

    A random intercept in the analysis makes each covariate depend on the cluster means of the other
    variables as well as on its own row's (Grund, Lüdtke and Robitzsch 2018).
    """
    if rows.clusters is None:
        return np.empty(0, np.intp)
    matrix = rows.design[:, rows.used]
    means = cluster_means(matrix, rows.clusters)[rows.clusters]
    within, between = np.abs(matrix - means).max(axis=0), np.ptp(means, axis=0)
    averaged = np.flatnonzero((within > 1e-8) & (between > 1e-8))
    enough = len(np.unique(rows.clusters[rows.positions])) > len(rows.used) + 3
    return averaged if enough else averaged[:0]


def _ratio_density(products: Floats, sums: Floats, sizes: Ints, log_ratio: Floats) -> Floats:
    """The restricted likelihood of log λ, under a half-Cauchy prior on √λ."""
    ratio = np.exp(log_ratio)[:, None]
    stacked = [products - (sums.T * shrink) @ sums for shrink in ratio / (1 + sizes * ratio)]
    jitter = 1e-11 * products[0, 0] * np.eye(len(products))
    pivots = np.log(np.linalg.cholesky(np.array(stacked) + jitter).diagonal(axis1=1, axis2=2))
    df = sizes.sum() - (len(products) - 1)
    likelihood = -np.log1p(sizes * ratio).sum(1) / 2 - pivots[:, :-1].sum(1) - df * pivots[:, -1]
    return likelihood + log_ratio / 2 - np.logaddexp(0, log_ratio)


@dataclass(frozen=True, kw_only=True)
class TwoLevelNorm:
    """Normal regression with a random intercept for each cluster; needs ``cluster=``.

    A formula in ``predictors``, such as ``"x + (x | group)"``, adds random slopes.

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    two_level
        See [`mipy.imputers.Traits`][].
    """

    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS
    two_level: ClassVar[bool] = True

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """Draw both variances, the coefficients and the intercepts from their posterior.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        return _fit(target, rng, log)[0]


@dataclass(frozen=True, kw_only=True)
class TwoLevelPMM:
    """Predictive mean matching with a random intercept for each cluster; needs ``cluster=``.

    A formula in ``predictors``, such as ``"x + (x | group)"``, adds random slopes.

    Parameters
    ----------
    donors
        How many of the nearest donors each recipient chooses among.

    Raises
    ------
    OptionError
        Unless ``donors`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Columns that are binary, continuous, count, ordinal or positive.
    parametric, two_level
        See [`mipy.imputers.Traits`][].
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS | {"binary", "ordinal"}
    two_level: ClassVar[bool] = True
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """Fit as ``two_level_norm`` does, and sort the donors by their predictions.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        model, scores = _fit(target, rng, log)
        donors = Donors(target, scores, self.donors, model.regression.sd, weighs(self.donors), rng)
        return replace(model, donors=donors)
