"""Regression with a direction as the outcome."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError, FitError, OptionError, check_count
from mipy.models.latent_lengths import log_posterior
from mipy.table import period_of
from mipy.table.formulas.evaluation import environment
from mipy.table.formulas.syntax import factor_trees, names_in
from mipy.table.kinds import declared_kinds, origin_of


class ProjectedNormalRegression:
    """The outcome is the direction of a latent vector N(B′x, I), fitted by maximum likelihood.

    Each predictor has one coefficient on the latent vector's cosine axis and one on its sine axis.
    A longer mean vector is a more concentrated direction (Presnell, Morrison and Littell 1998).
    In ``mi.fit``, ask for it with ``model="projected_normal"``.

    Parameters
    ----------
    endog
        n angles, or n × d unit vectors.
    exog
        n × k predictors, the constant included.
    period
        One turn in the angles' unit.

    Raises
    ------
    DataError
        If the arrays have gaps or differ in length, or the vectors are not of length 1.
    OptionError
        For angles without a ``period``.

    Attributes
    ----------
    circular_outcome
        True, which tells ``mi.fit`` that the outcome may be a direction.

    Examples
    --------
    >>> wind = pd.DataFrame({"dir": [350, 10, 40, 20, 80, 60], "hour": [1, 2, 3, 4, 5, 6]})
    >>> fit = ProjectedNormalRegression.from_formula("dir ~ hour", wind, period=360).fit()
    >>> bool(fit.params["sin", "hour"] > 0)
    True
    """

    circular_outcome: ClassVar[bool] = True

    def __init__(self, endog: Any, exog: Any, *, period: float | None = None) -> None:
        outcome, predictors = pd.DataFrame(endog), pd.DataFrame(exog)
        self.endog, self.exog = outcome.to_numpy(float), predictors.to_numpy(float)
        self.period, self.exog_names = period, [str(name) for name in predictors.columns]
        self.axes = [str(name) for name in outcome.columns]
        self._design: Any = None
        if len(outcome) != len(predictors) or not np.isfinite(np.c_[self.endog, self.exog]).all():
            raise DataError("The outcome and the predictors must be complete, and of one length.")
        if len(self.axes) > 1:
            sizes = np.linalg.norm(self.endog, axis=1, keepdims=True)
            if np.abs(sizes - 1).max() > 0.02:
                raise DataError("An outcome of several columns must have length 1. Normalise it.")
            self.units = self.endog / sizes
        elif period is None:
            raise OptionError(
                "The outcome's unit is not known. Declare it as a direction, or pass period=360."
            )
        else:
            radians = self.endog * (math.tau / period)
            self.axes, self.units = ["cos", "sin"], np.hstack([np.cos(radians), np.sin(radians)])

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        *,
        period: float | None = None,
        eval_env: Mapping[str, Any] | None = None,
        missing: str = "raise",
    ) -> "ProjectedNormalRegression":
        """Build the model from a formula.

        Parameters
        ----------
        formula
            "angle ~ x", or "east + north + up ~ x" for unit vectors.
        data
            The table with those columns.
        period
            One turn in the angles' unit; by default that of the outcome's kind in ``data.attrs``.
        eval_env
            More names for the formula to use.
        missing
            "raise", or "drop" to leave out rows with gaps.

        Returns
        -------
        ProjectedNormalRegression
            The model, not yet fitted.

        Raises
        ------
        DataError, OptionError
            As for the class.
        """
        import patsy

        names = environment(dict(eval_env or {}))
        endog, exog = patsy.dmatrices(formula, data, names, missing, "dataframe")
        if period is None:
            outcome = names_in(factor_trees(formula)[0])[0]
            period = period_of(declared_kinds(data).get(outcome))
        model = cls(endog, exog, period=period)
        model._design = exog.design_info
        return model

    def fit(self, *, max_iterations: int = 100) -> "ProjectedNormalResults":
        """Maximise the likelihood, which is concave, by Newton's method.

        Parameters
        ----------
        max_iterations
            The most Newton steps to take.

        Returns
        -------
        ProjectedNormalResults
            It has ``params`` by axis and term, ``bse``, ``cov_params()``, ``llf``, ``nobs``,
            ``df_resid`` and ``predict(exog)``.

        Raises
        ------
        FitError
            If the predictors are collinear, or the fit does not converge.
        OptionError
            If ``max_iterations`` is below 1.
        """
        check_count("max_iterations", max_iterations)
        count, dimensions = self.units.shape
        sizes = np.linalg.norm(self.exog, axis=0)
        if not sizes.all() or np.linalg.matrix_rank(self.exog / sizes) < len(sizes):
            raise FitError("The predictors are collinear. Remove a term that the others determine.")
        # In an orthonormal basis the scale of the predictors cannot trouble the optimiser.
        basis, triangle = np.linalg.qr(self.exog)
        point, identity = (basis.T @ self.units).T.ravel(), np.eye(len(sizes))
        for _ in range(max_iterations):
            value, derivatives = log_posterior(basis, self.units, identity, point)
            gradient, curvature = derivatives()
            step = np.linalg.lstsq(curvature, gradient)[0]
            if gradient @ step < 1e-14 * count:
                break
            while log_posterior(basis, self.units, identity, point + step)[0] < value - 1e-6:
                step /= 2
            point = point + step
        if gradient @ step >= 1e-14 * count or np.abs(point).max() > 1e5 * math.sqrt(count):
            raise FitError(
                "The projected-normal fit did not converge, as when the predictors give the "
                "direction exactly. Use fewer terms."
            )
        back = np.kron(np.eye(dimensions), np.linalg.inv(triangle))
        labels = pd.MultiIndex.from_product([self.axes, self.exog_names], names=["axis", "term"])
        covariance = pd.DataFrame(back @ np.linalg.inv(curvature) @ back.T, labels, labels)
        loglike = value - count * dimensions / 2 * math.log(math.tau)
        return ProjectedNormalResults(self, pd.Series(back @ point, labels), covariance, loglike)

    def predict(self, params: Any, exog: Any = None) -> Floats:
        """The mean direction, for any coefficients: pooled ones too.

        Parameters
        ----------
        params
            The coefficients, in the order of the fit's ``params``.
        exog
            Rows × predictors, or a DataFrame for a model from a formula; by default the fitted
            rows.

        Returns
        -------
        ndarray
            An angle or a unit vector for each row, as the outcome was.
        """
        if self._design is not None and isinstance(exog, pd.DataFrame):
            import patsy

            exog = patsy.build_design_matrices([self._design], exog, "raise")[0]
        matrix = self.exog if exog is None else np.asarray(exog, float)
        means = matrix @ np.asarray(params).reshape(len(self.axes), -1).T
        if self.period is None or self.endog.shape[1] > 1:
            return means / np.linalg.norm(means, axis=1, keepdims=True)
        origin, turns = origin_of(self.endog, self.period), np.arctan2(*means.T[::-1]) / math.tau
        return (turns * self.period - origin) % self.period + origin


@dataclass(frozen=True, eq=False, repr=False)
class ProjectedNormalResults:
    """The estimates, their covariance from the observed information, and the log-likelihood."""

    model: ProjectedNormalRegression
    params: pd.Series
    _covariance: pd.DataFrame
    llf: float

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the coefficients."""
        return self._covariance

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return pd.Series(np.sqrt(np.diag(self._covariance)), self.params.index)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.model.exog)

    @property
    def df_resid(self) -> int:
        """The rows less the coefficients."""
        return self.nobs - len(self.params)

    def predict(self, exog: Any = None) -> Floats:
        """The mean direction for the fitted rows, or for others."""
        return self.model.predict(self.params, exog)

    def __repr__(self) -> str:
        table = pd.DataFrame({"coef": self.params, "std err": self.bse})
        return (
            f"Projected-normal regression: {self.nobs} rows, log-likelihood {self.llf:.2f}\n{table}"
        )
