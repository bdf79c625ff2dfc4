"""Projected-normal regression with a covariance, for skewed and two-humped directions."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.directions.projected_normal import LatentVector, Observed
from mipy.imputers.rows import Target
from mipy.models.latent_lengths import first_lengths, length_moments, step_lengths
from mipy.table import Log

#: Σ is inverse Wishart a priori, with this many degrees of freedom and the scale matrix I.
_PRIOR_DF = 3


@dataclass(frozen=True, kw_only=True)
class GeneralProjectedNormal:
    """Projected-normal regression with a free covariance, for skewed and bimodal directions.

    The latent vector is N(B′x, Σ). Only its direction is seen, so Σ is constrained to have
    determinant 1, which unlike a fixed variance favours no compass point. The Gibbs sampler is that
    of Hernandez-Stumpfhauser, Breidt and van der Woerd (2017), with a working scale drawn from its
    prior at each step. It starts from a Bayesian bootstrap estimate and is carried between visits.

    Parameters
    ----------
    steps
        Gibbs steps at each visit.

    Raises
    ------
    OptionError
        Unless ``steps`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Columns that are circular.
    """

    steps: int = 10
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> LatentVector:
        """Advance the sampler of the coefficients, the covariance and the latent lengths.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        seen = Observed(target)
        if target.previous is None:
            # Gibbs steps change the shape of Σ slowly, so they must start from a draw of it.
            coefficients, whitener, _ = _estimate(seen, rng.standard_exponential(len(seen.units)))
            lengths, before = None, None
        else:
            coefficients, whitener, lengths, before = target.previous
        for _ in range(self.steps):
            # With W′W = Σ⁻¹, the vector W·r·u has covariance I, so the plain sampler applies to it.
            turned = seen.units @ whitener.T
            size = np.hypot(*turned.T)
            along = np.einsum("ij,ij->i", seen.matrix @ (coefficients @ whitener.T), turned) / size
            if before is None or not np.array_equal(before, target.values):
                lengths, before = first_lengths(along, 2, rng) / size, target.values
            lengths = step_lengths(lengths * size, along, 2, rng) / size
            lengths *= math.sqrt((whitener**2).sum() / rng.chisquare(2 * _PRIOR_DF))
            latent = lengths[:, None] * seen.units
            whitened = seen.root @ (seen.matrix.T @ latent)
            scatter = np.eye(2) + latent.T @ latent - whitened.T @ whitened
            whitener = _wishart_root(scatter, _PRIOR_DF + len(latent), rng)
            factor = np.linalg.inv(whitener)
            coefficients = seen.root.T @ (whitened + rng.standard_normal(whitened.shape) @ factor.T)
            unit = math.sqrt(abs(np.linalg.det(whitener)))
            coefficients, whitener, lengths = coefficients * unit, whitener / unit, lengths * unit
        state = (coefficients, whitener, lengths, before)
        return LatentVector(coefficients, state, np.linalg.inv(whitener))


def _wishart_root(scatter: Floats, df: int, rng: Generator) -> Floats:
    """W such that W′W is Wishart with the scale matrix scatter⁻¹, by Bartlett's decomposition."""
    first, second = np.sqrt(rng.chisquare([df, df - 1]))
    bartlett = np.array([[first, rng.standard_normal()], [0, second]])
    return bartlett @ np.linalg.inv(np.linalg.cholesky(scatter))


def needs_covariance(target: Target) -> bool:
    """Whether BIC prefers the general form to the plain one, which has two parameters fewer."""
    count = len(target.values)
    return _estimate(Observed(target), np.ones(count))[2] > math.log(count)


def _estimate(seen: Observed, weights: Floats) -> tuple[Floats, Floats, float]:
    """B and W at the mode of a weighted likelihood, and its gain in logs over the plain form.

    The parameters are the whitened coefficients and a, b in W = [[eᵃ, b], [0, e⁻ᵃ]].
    """
    from scipy.optimize import minimize

    start, (x, y) = seen.mode(Log(), None).point.reshape(2, -1).T, seen.units.T
    basis, scale = seen.matrix @ seen.root.T, math.sqrt(len(weights))

    def unpack(point: Floats) -> tuple[Floats, float, float]:
        return point[2:].reshape(-1, 2), math.exp(point[0] / scale), point[1] / scale

    def cost(point: Floats) -> tuple[float, Floats]:
        gamma, stretch, shear = unpack(point)
        turned = np.column_stack([stretch * x + shear * y, y / stretch])
        size = np.hypot(*turned.T)
        turned /= size[:, None]
        means = basis @ gamma
        along = np.einsum("ij,ij->i", means, turned)
        log_integral, length, _ = length_moments(along)
        spread, plain = stretch**2 + stretch**-2 + shear**2, seen.root.T @ gamma
        value = weights @ (log_integral - (means**2).sum(axis=1) / 2 - 2 * np.log(size))
        value -= _PRIOR_DF * math.log(spread) + 0.005 * (plain**2).sum()
        by_gamma = basis.T @ (weights[:, None] * (length[:, None] * turned - means))
        pull = length[:, None] * (means - along[:, None] * turned) - 2 * turned
        first, second = pull.T * (weights / size)
        by_stretch = stretch * first @ x - second @ y / stretch
        by_stretch -= 2 * _PRIOR_DF * (stretch**2 - stretch**-2) / spread
        by_shear = first @ y - 2 * _PRIOR_DF * shear / spread
        by_gamma -= 0.01 * seen.root @ plain
        return -value, -np.r_[by_stretch / scale, by_shear / scale, by_gamma.ravel()]

    point = np.r_[0, 0, np.linalg.solve(seen.root.T, start).ravel()]
    limits = [(-6 * scale, 6 * scale), (None, None), *[(None, None)] * (len(point) - 2)]
    found = minimize(cost, point, jac=True, method="L-BFGS-B", bounds=limits, tol=1e-6)
    gamma, stretch, shear = unpack(found.x)
    whitener = np.array([[stretch, shear], [0, 1 / stretch]])
    return (
        seen.root.T @ gamma @ np.linalg.inv(whitener).T,
        whitener,
        float(cost(point)[0] - found.fun),
    )
