"""The estimates of m fits of one model, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.analysis.pooling import joint, rubin
from mipy.analysis.pooling.coefficients import tabulate
from mipy.errors import check_choice


@dataclass(frozen=True, eq=False)
class Stack:
    """Fits with their parameters in one order, and what the summary is to say of them."""

    fits: tuple[Estimate, ...]
    df_complete: float
    remarks: tuple[str, ...] = ()

    @property
    def names(self) -> pd.Index:
        """The parameters."""
        return self.fits[0].params.index

    @property
    def details(self) -> Details:
        """What the first fit says of the model."""
        return self.fits[0].details

    @property
    def scale(self) -> scales.Scale:
        """The scale of the pooling."""
        return scales.named(self.fits[0].scale)

    @property
    def nobs(self) -> int | None:
        """The fewest rows in a fit."""
        return min((fit.nobs for fit in self.fits if fit.nobs), default=None)

    @cached_property
    def estimates(self) -> Floats:
        """m × k."""
        return self.scale.align(np.array([fit.params.to_numpy() for fit in self.fits]))

    @cached_property
    def covariances(self) -> Floats:
        """m × k × k."""
        return np.array([fit.cov for fit in self.fits])

    @cached_property
    def moments(self) -> rubin.Combined:
        """Each parameter, pooled."""
        variances = self.covariances.diagonal(axis1=1, axis2=2)
        return rubin.combine(self.estimates, variances, self.df_complete)

    @property
    def covariance(self) -> Floats:
        """The total covariance."""
        return rubin.total_covariance(self.estimates, self.covariances)

    def table(self, alpha: float) -> pd.DataFrame:
        """A row for each parameter."""
        return tabulate(self.moments, self.names, alpha, self.scale, self.fits[0].nobs)

    def combine(self, weights: Floats) -> rubin.Combined:
        """Pool the linear combinations in the rows of ``weights``."""
        return rubin.combine_linear(weights, self.estimates, self.covariances, self.df_complete)

    def test(self, weights: Floats, values: Any, test: str) -> joint.JointTest:
        """Test jointly that those combinations equal ``values``."""
        check_choice("test", test, ("D1", "D2"))
        estimates = self.estimates @ weights.T - values
        covariances = weights @ self.covariances @ weights.T
        if test == "D2":
            return joint.d2(estimates, covariances)
        return joint.d1(estimates, covariances, self.df_complete)
