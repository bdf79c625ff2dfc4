"""Multiple imputation by principal components: a low-rank signal plus noise."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from mipy._types import DrawKind, Floats
from mipy.errors import check_choice, check_count, check_size
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.model import JointImputer, JointModel, bootstrap_weights, parameter_traces
from mipy.imputers.protocols import DrawOption
from mipy.imputers.shrinking import log_shrinkage
from mipy.models.normal import low_rank
from mipy.models.normal.conditional import Normal
from mipy.models.normal.likelihood import FLOOR, fit_normal, informative_blocks
from mipy.models.normal.posterior import draw_coefficients, draw_normal
from mipy.table import Log, Table


@dataclass(frozen=True, kw_only=True)
class PCA(JointImputer, DrawOption):
    """A low-rank signal plus noise (MIPCA), which allows more columns than rows.

    A standardised row is μ + W z + σ ε, with ``rank`` standard normal scores z.

    Parameters
    ----------
    rank
        The number of components. None takes GCV's choice, and at least 1.
    sampler
        "bayesian" alternates drawing the scores and drawing μ, W and σ. "bootstrap" adds fresh
        noise to the fitted signal and refits.
    draw
        "proper" uses the sampler, "plug_in" draws from the one estimate, and "mean" makes a single
        imputation by regularised iterative PCA.
    iterations
        The length of each Bayesian chain.
    max_iterations, tolerance
        When a fit stops; the tolerance is in standard deviations.

    Raises
    ------
    OptionError
        For an unknown choice, or a number out of range.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    Josse, "Handling missing values", section 11.2.2; ``MIPCA`` in R's missMDA.
    """

    rank: int | None = None
    sampler: Literal["bayesian", "bootstrap"] = "bayesian"
    draw: DrawKind = "proper"
    iterations: int = 40
    max_iterations: int = 1000
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        if self.rank is not None:
            check_count("rank", self.rank)
        check_choice("sampler", self.sampler, ("bayesian", "bootstrap"))
        self.check_draw()
        check_count("iterations", self.iterations)
        check_count("max_iterations", self.max_iterations)
        check_size("tolerance", self.tolerance)

    def prepare(self, table: Table, rng: Generator, log: Log) -> "Sampler | JointModel":
        """Choose the rank, and fit the whole table.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        OptionError
            If the table is too small for ``rank``.
        """
        encoding = Encoding.of(table, rng, log)
        training = encoding.coordinates(table)
        values = training[~np.isnan(training).all(axis=1)]
        rank = self._rank(values, log)
        if self.single:
            fit = low_rank.iterative_pca(
                values, rank, max_iterations=self.max_iterations, tolerance=self.tolerance
            )
            _review(fit.converged, log)
            return JointModel(encoding, Signal.of_fit(fit).normal(), training, random=False)
        log_shrinkage(table, "pca", log)
        rough = low_rank.iterative_pca(values, rank, scale=False, max_iterations=30, tolerance=1e-2)
        sampler = Sampler(self, encoding, training, values, Signal.of_fit(rough))
        if self.draw == "proper" and self.sampler == "bayesian":
            return sampler
        fitted = sampler.refit(values, log)
        if self.draw == "plug_in":
            return JointModel(encoding, fitted.normal(), training)
        return replace(sampler, start=fitted)

    def _rank(self, values: Floats, log: Log) -> int:
        if self.rank is not None:
            low_rank.check_rank(self.rank, *values.shape)
            return self.rank

        def error(rank: int) -> float:
            fit = low_rank.iterative_pca(values, rank, max_iterations=200, tolerance=1e-3)
            return low_rank.gcv(values, fit.fitted, rank)

        most = min(low_rank.largest_rank(*values.shape), low_rank.MOST_RANK)
        # Rank 0 would impute every column as if it were unrelated to the others.
        rank = max(low_rank.first_minimum(error, most)[0], min(most, 1))
        log.note("rank", f"chose rank={rank} by generalised cross-validation")
        return rank


def _review(converged: bool, log: Log) -> None:
    if not converged:
        log.repair("convergence", "PCA has not converged; raise max_iterations or lower the rank")


@dataclass(frozen=True, eq=False)
class Signal:
    """μ, W (p × rank) and σ², and a factor by which each coordinate is then scaled."""

    mean: Floats
    loadings: Floats
    noise: float
    scale: Floats | float = 1.0

    @classmethod
    def of_fit(cls, fit: low_rank.LowRank) -> "Signal":
        """The model whose conditional means are an iterative PCA's fill."""
        strengths = np.sqrt(fit.eigenvalues[: fit.axes.shape[1]] - fit.noise)
        return cls(fit.mean, fit.axes * strengths, max(fit.noise, FLOOR), fit.scale)

    @classmethod
    def likeliest(cls, mean: Floats, cov: Floats, rank: int) -> "Signal":
        """The maximum likelihood model for a complete table's mean and covariance."""
        roots, axes = np.linalg.eigh(cov)
        rest = len(cov) - rank
        noise = max(float(roots[:rest].mean()), FLOOR)
        return cls(mean, axes[:, rest:] * np.sqrt(np.maximum(roots[rest:] - noise, 0)), noise)

    def normal(self) -> Normal:
        """The distribution of a row."""
        cov = self.loadings @ self.loadings.T + self.noise * np.eye(len(self.mean))
        return Normal.single(self.mean, cov * np.outer(self.scale, self.scale))

    def scores(self, filled: Floats, seen: Floats, rng: Generator) -> Floats:
        """Draw each row's scores, given its observed cells."""
        rank, centred = self.loadings.shape[1], (filled - self.mean) * seen
        if not rank:
            return np.empty((len(filled), 0))
        return draw_coefficients(centred, seen, self.loadings, self.noise, np.ones(rank), rng)


@dataclass(frozen=True, eq=False)
class Sampler:
    """A table that is ready for draws of its signal. ``values`` lacks ``training``'s empty rows."""

    settings: PCA
    encoding: Encoding
    training: Floats
    values: Floats
    start: Signal

    def fit(self, table: Table, rng: Generator, log: Log) -> JointModel:
        """Draw one imputation's signal and noise level."""
        filled, seen = np.nan_to_num(self.values), np.isfinite(self.values).astype(float)
        weights, signal = bootstrap_weights(len(self.training), rng), self.start
        if self.settings.sampler == "bootstrap":
            remade = signal.mean + signal.scores(filled, seen, rng) @ signal.loadings.T
            remade += np.sqrt(signal.noise) * rng.standard_normal(seen.shape)
            signal = self.refit(np.where(seen > 0, remade, np.nan), log)
            return JointModel(self.encoding, signal.normal(), self.training, weights)
        means, variances = np.empty((2, self.settings.iterations, seen.shape[1]))
        for iteration in range(self.settings.iterations):
            signal = _sweep(signal, filled, seen, rng)
            means[iteration] = signal.mean
            variances[iteration] = (signal.loadings**2).sum(axis=1) + signal.noise
        traces = parameter_traces(self.encoding, table, means, variances)
        return JointModel(self.encoding, signal.normal(), self.training, weights, traces=traces)

    def refit(self, values: Floats, log: Log) -> Signal:
        """Fit by EM. Iterative PCA would ignore the holes' variance, and so be biased."""
        rank, start = self.start.loadings.shape[1], self.start.normal()
        run = fit_normal(
            informative_blocks(values),
            max_iterations=self.settings.max_iterations,
            tolerance=self.settings.tolerance,
            start=(start.weights, start.means, start.covs),
            structure=lambda cov: Signal.likeliest(self.start.mean, cov, rank).normal().covs[0],
        )
        _review(run.converged, log)
        signal = Signal.likeliest(run.parameters[1][0], run.parameters[2][0], rank)
        # Each column's mean and loadings use up degrees of freedom.
        per_column = float(np.isfinite(values).sum(axis=0).mean())
        return replace(signal, noise=signal.noise * per_column / max(per_column - 1 - rank, 1))


def _sweep(signal: Signal, filled: Floats, seen: Floats, rng: Generator) -> Signal:
    """One Gibbs sweep. The holes are integrated out, which mixes faster than drawing them."""
    scores = signal.scores(filled, seen, rng)
    design = np.column_stack([np.ones(len(scores)), scores])
    prior = np.append(0.01, np.ones(scores.shape[1]))
    coefficients = draw_coefficients(filled.T, seen.T, design, signal.noise, prior, rng)
    residuals = (filled - design @ coefficients.T) * seen
    noise = max((np.vdot(residuals, residuals) + 0.01) / rng.chisquare(seen.sum()), FLOOR)
    mean, loadings = coefficients[:, 0], coefficients[:, 1:]
    if not scores.size:
        return Signal(mean, loadings, noise)
    # Parameter expansion: the scores' own mean and spread would otherwise drift slowly.
    shift, spread = draw_normal(scores, 1, rng)
    return Signal(mean + loadings @ shift, loadings @ np.linalg.cholesky(spread), noise)
