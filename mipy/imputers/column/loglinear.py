"""Log-link regressions, whose draws are positive numbers or counts by construction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import chdtr, expit, gammaln, xlogy

from mipy._types import Floats
from mipy.imputers.column.logistic import fit_multinomial
from mipy.imputers.column.numerics.laplace import find_mode, weak_prior
from mipy.imputers.column.pmm import keep_within
from mipy.imputers.rows import Rows, Target
from mipy.sampling import draw_from_log_density
from mipy.table import Log

#: How far, in logs, a predicted mean may lie beyond those of the observed rows.
_EXTRAPOLATION = 2.0


@dataclass(frozen=True, eq=False)
class _LogLinear:
    """The mean is ``unit`` · exp(x′β); ``shape`` is that of the Gamma, or of the Gamma mixing."""

    state: tuple[Floats, float]
    coefficients: Floats
    shape: float
    unit: float
    ceiling: float
    counts: bool
    zeros: Any = None

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        mean = self.unit * np.exp(np.clip(rows.times(self.coefficients), -300, self.ceiling))
        draws: Floats = rng.gamma(self.shape, mean / self.shape)
        if self.counts:
            draws = rng.poisson(np.minimum(draws, 1e18)).astype(float)
        lower, upper = (np.broadcast_to(limit, len(rows)) for limit in rows.limits)
        outside = (draws < lower) | (draws > upper)
        if outside.any():
            draws[outside] = self._truncated(mean[outside], lower[outside], upper[outside], rng)
            # What is left lies so far out that the distribution function underflows.
            draws = keep_within(draws, rows, mean, self.unit, rng)
        if self.zeros is not None:
            draws[(self.zeros.draw(rows, rng) == 1) & (lower <= 0)] = 0
        return draws

    def _truncated(self, mean: Floats, lower: Floats, upper: Floats, rng: Generator) -> Floats:
        from scipy import stats

        if self.counts:
            law: Any = stats.nbinom(self.shape, self.shape / (self.shape + mean))
        else:
            law = stats.gamma(self.shape, scale=mean / self.shape)
        share, right = rng.random(len(mean)), lower > mean
        start = np.where(right, law.sf(upper), law.cdf(lower))
        stop = np.where(right, law.sf(lower), law.cdf(upper))
        level = np.where(stop > 1e-200, start + share * (stop - start), np.nan)
        draws = np.where(right, law.isf(np.where(right, level, 0.5)), law.ppf(level))
        return np.where(np.isfinite(draws), draws, -np.inf)


def _fit(target: Target, keep: Any, counts: bool, rng: Generator, log: Log) -> dict[str, Any]:
    """Draw β given the shape and the shape given β; the two are orthogonal parameters."""
    matrix, values = target.rows.matrix[keep], target.values[keep]
    unit, prior = max(float(values.mean()), 1e-300), weak_prior(matrix.shape[1])
    point, shape = target.previous or (np.zeros(len(prior)), 1.0)
    for _ in range(1 if target.previous else 3):
        objective = partial(_log_posterior, matrix, values, unit, shape, counts, prior)
        mode = find_mode(objective, point, log, target.column.name)
        point, drawn = mode.point, mode.draw(rng, len(values))
        means = unit * np.exp(np.clip(matrix @ drawn, -300, 300))
        density = partial(_count_shape if counts else _gamma_shape, values, means)
        shape = float(np.exp(draw_from_log_density(density, -5, 12, rng)))
    ceiling = float(np.log(values.max() / unit + 1e-300)) + _EXTRAPOLATION
    return {
        "state": (point, shape),
        "coefficients": drawn,
        "shape": shape,
        "unit": unit,
        "ceiling": ceiling,
        "counts": counts,
    }


def log_likelihood(target: Target, counts: bool, rng: Generator) -> float:
    """Of a negative binomial fit, or of a Gamma fit to the values above zero."""
    keep = (target.values > 0) | counts
    fit, values = _fit(target, keep, counts, rng, Log()), target.values[keep]
    point, shape = fit["state"]
    means = fit["unit"] * np.exp(np.clip(target.rows.matrix[keep] @ point, -300, 300))
    if counts:
        logs = gammaln(values + shape) - gammaln(shape) - gammaln(values + 1)
        logs += xlogy(values, means / (means + shape)) - shape * np.log1p(means / shape)
    else:
        ratios = shape * values / means
        logs = shape * np.log(ratios) - ratios - np.log(values) - gammaln(shape)
    return float(logs.sum())


def _log_posterior(
    matrix: Floats,
    values: Floats,
    unit: float,
    shape: float,
    counts: bool,
    prior: Floats,
    point: Floats,
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    scores = matrix @ point
    if counts:
        odds = scores + np.log(unit / shape)
        value = values @ odds - (values + shape) @ np.logaddexp(0, odds)
        share = expit(odds)
        slope, bend = values - (values + shape) * share, (values + shape) * share * (1 - share)
    else:
        bend = shape * values / unit * np.exp(np.minimum(-scores, 300))
        value, slope = -shape * scores.sum() - bend.sum(), bend - shape

    def derivatives() -> tuple[Floats, Floats]:
        return matrix.T @ slope - prior * point, (matrix.T * bend) @ matrix + np.diag(prior)

    return float(value - prior @ point**2 / 2), derivatives


def _shape_prior(log_shape: Floats) -> Floats:
    """Half-Cauchy on the coefficient of variation, shape^(−1/2), as a density of log shape."""
    return -log_shape / 2 - np.logaddexp(0, -log_shape)


def _gamma_shape(values: Floats, means: Floats, log_shape: Floats) -> Floats:
    shape, ratios = np.exp(log_shape), values / means
    fit = (np.log(ratios) - ratios).sum()
    return (
        len(values) * (shape * log_shape - gammaln(shape)) + shape * fit + _shape_prior(log_shape)
    )


def _count_shape(values: Floats, means: Floats, log_shape: Floats) -> Floats:
    distinct, repeats = np.unique(values, return_counts=True)
    terms = [
        repeats @ (gammaln(distinct + shape) - gammaln(shape) - distinct * np.log(shape))
        - (values + shape) @ np.log1p(means / shape)
        for shape in np.exp(log_shape)
    ]
    return np.array(terms) + _shape_prior(log_shape)


@dataclass(frozen=True, kw_only=True)
class Gamma:
    """Gamma regression with a log link; exact zeros get a logistic model of their own.

    Attributes
    ----------
    kinds
        Columns that are positive.
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"positive"})

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _LogLinear:
        """Draw the coefficients and the shape from their approximate posterior.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.

        Raises
        ------
        DataError
            If there are too many predictors for the logistic model of the zeros.
        """
        zero, zeros = target.values == 0, None
        if zero.any():
            zeros = fit_multinomial(target.rows, zero.astype(np.intp), None, rng, log)
        return _LogLinear(**_fit(target, ~zero, False, rng, log), zeros=zeros)


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial:
    """Negative binomial regression with a log link, which is Poisson if the counts are.

    Attributes
    ----------
    kinds
        Columns that are count.
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"count"})

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _LogLinear:
        """Draw the coefficients and the dispersion from their approximate posterior.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        model = _LogLinear(**_fit(target, slice(None), True, rng, log))
        if target.previous is None:
            means = model.unit * np.exp(np.clip(target.rows.times(model.state[0]), -300, 300))
            df = len(means) - len(model.coefficients)
            spread = ((target.values - means) ** 2).sum() / means.mean()
            if df > 0 and spread < 0.6 * df and chdtr(df, spread) < 1e-4:
                message = "varies far less than a negative binomial can; use 'pmm' or 'norm' for it"
                log.repair("dispersion", message, target.column.name)
        return model
