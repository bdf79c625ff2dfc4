"""Logistic and Poisson mixed models with one grouping factor, which statsmodels lacks."""

from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.numdiff import approx_hess

from mipy._types import Floats
from mipy.errors import FitError
from mipy.table.formulas.evaluation import predictors


class GLMM(LikelihoodModel):
    """link(mean) = Xβ + ZΛu, with u standard normal in each group.

    The likelihood is by Laplace's approximation, as in lme4's glmer.
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        groups: Any,
        family: Any,
        exog_re: Any = None,
        offset: Any = None,
        exposure: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(endog, exog, **kwargs)
        self.family, self._logistic = family, type(family).__name__ == "Binomial"
        outcome, count = self.endog, len(self.endog)
        whole = outcome.ndim == 1 and (outcome == np.abs(np.rint(outcome))).all()
        if not whole or (self._logistic and outcome.max() > 1):
            wanted = "0 and 1" if self._logistic else "counts"
            raise FitError(f"This mixed model needs an outcome of {wanted}. Recode it.")
        self.offset = np.zeros(count) + (0 if offset is None else np.asarray(offset, float))
        self.offset += 0 if exposure is None else np.log(np.asarray(exposure, float))
        self.re_names = ["Intercept"] if exog_re is None else list(exog_re.columns)
        random = np.ones((count, 1)) if exog_re is None else np.asarray(exog_re, float)
        self._sizes = np.sqrt((random**2).mean(axis=0))
        self._random = random / self._sizes
        labels, self._codes = np.unique(groups, return_inverse=True)
        if len(labels) < 2:
            raise FitError("There is one group. Use model='glm'.")
        self._sums = sparse.csr_array((np.ones(count), (self._codes, np.arange(count))))
        self._modes = np.zeros((len(labels), random.shape[1]))

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, re_formula: str | None = None, **kwargs: Any
    ) -> "GLMM":
        """The model of a formula; ``re_formula`` gives the terms that vary between groups."""
        if re_formula is not None:
            kwargs["exog_re"] = predictors(re_formula, kwargs["eval_env"], data)[0]
        return super().from_formula(formula, data, **kwargs)

    def _factor(self, params: Floats) -> Floats:
        factor = np.zeros((len(self.re_names),) * 2)
        factor[np.tril_indices(len(factor))] = params[self.exog.shape[1] :]
        return factor

    def loglike(self, params: Floats) -> float:
        """Up to a constant, at β followed by the lower triangle of Λ."""
        fixed = self.exog @ params[: self.exog.shape[1]] + self.offset
        random, size = self._random @ self._factor(params), len(self.re_names)
        products = (random[:, :, None] * random[:, None, :]).reshape(len(random), -1)

        def at(modes: Floats) -> tuple[Floats, Floats]:
            linear = np.minimum(fixed + (random * modes[self._codes]).sum(axis=1), 300)
            mean = expit(linear) if self._logistic else np.exp(linear)
            rows = self.endog * linear - (np.logaddexp(0, linear) if self._logistic else mean)
            return self._sums @ rows - (modes**2).sum(axis=1) / 2, mean

        modes = self._modes
        values, mean = at(modes)
        for _ in range(200):
            variance = mean * (1 - mean) if self._logistic else mean
            curvature = (self._sums @ (variance[:, None] * products)).reshape(-1, size, size)
            curvature += np.eye(size)
            slope = self._sums @ ((self.endog - mean)[:, None] * random) - modes
            step = np.linalg.solve(curvature, slope[:, :, None])[:, :, 0]
            if np.abs(step).max() < 1e-10:
                self._modes = modes
                break
            for _ in range(40):
                tried, mean = at(modes + step)
                if not (worse := tried < values - 1e-9 * (1 + np.abs(values))).any():
                    break
                step[worse] /= 2
            modes, values = modes + step, tried
        return float(values.sum() - np.linalg.slogdet(curvature)[1].sum() / 2)

    def fit(self, maxiter: int = 200) -> LikelihoodModelResults:
        """The fixed effects with their covariance, and the random effects' as ``cov_re``."""
        plain = GLM(self.endog, self.exog, self.family, offset=self.offset).fit()
        count, size = self.exog.shape[1], len(self.re_names)
        start = np.r_[plain.params, 0.5 * np.eye(size)[np.tril_indices(size)]]
        # Steps are measured in the plain fit's errors, which makes the surface nearly round.
        units = np.eye(len(start)) / np.sqrt(len(self._modes))
        units[:count, :count] = np.linalg.cholesky(plain.cov_params())

        def loss(point: Floats) -> float:
            return -self.loglike(start + units @ point)

        options: Any = {"maxiter": maxiter, "gtol": 1e-4}
        found = optimize.minimize(loss, 0 * start, method="BFGS", jac="3-point", options=options)
        params, hessian = start + units @ found.x, approx_hess(found.x, loss, 1e-2)
        # A variance at zero leaves the likelihood flat in that direction.
        across, flat = hessian[:count, count:], np.linalg.pinv(hessian[count:, count:], 1e-6)
        inverse = np.linalg.inv(hessian[:count, :count] - across @ flat @ across.T)
        cov = units[:count, :count] @ inverse @ units[:count, :count].T
        result = LikelihoodModelResults(self, params[:count], cov)
        factor = self._factor(params) / self._sizes[:, None]
        result.cov_re, result.df_resid = factor @ factor.T, len(self.endog) - len(params)
        result.converged = bool(np.abs(found.jac).max() < 1e-2)
        return result
