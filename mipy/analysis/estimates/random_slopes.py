"""A linear mixed model with random slopes, fitted by its profiled likelihood.

statsmodels' own search often stops far short, at times in silence, when a variance is near 0 or a
predictor is not centred. Here the random effects' design is made orthonormal, and their covariance
is σ²ΛΛ′ with Λ unconstrained, so that a variance of 0 is an ordinary point.
"""

from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse

from mipy._types import Floats

#: Below this deviation of an effect, in residual deviations, the fit is on the boundary.
_BOUNDARY = 0.03
#: statsmodels inverts the covariance, so each effect keeps this variance, in residual variances.
_LEAST = 1e-8


def has_slopes(model: Any) -> bool:
    """Whether a MixedLM has several effects for each group, and no groups within those."""
    single = all(block.shape[1] == 1 for blocks in model.exog_vc.mats for block in blocks)
    if not single or model.k_re + model.k_vc < 2:
        return False
    design = _random_design(model)
    return bool(
        np.linalg.matrix_rank(design / np.abs(design).max(axis=0, initial=1e-300))
        == design.shape[1]
    )


def _random_design(model: Any) -> Floats:
    """Z, with the rows in the order of the groups."""
    blocks = [model.exog_re_li] if model.k_re else []
    return np.hstack([np.vstack(each) for each in (*blocks, *model.exog_vc.mats)])


class _Profile:
    """The deviance, from each group's sums, with the coefficients and σ² at their best."""

    def __init__(self, model: Any, reml: bool) -> None:
        random, both = _random_design(model), np.vstack(model.exog_li)
        both, self.root = np.linalg.qr(np.column_stack([both, np.concatenate(model.endog_li)]))
        self.fixed, self.reml, size = model.k_fe, reml, random.shape[1]
        self.df = len(both) - reml * self.fixed
        self.free = np.eye(size, dtype=bool)
        self.free[: model.k_re, : model.k_re] = np.tri(model.k_re, dtype=bool)
        # Independent effects can only be rescaled; correlated ones can be rotated too.
        self.units = np.diag(1 / np.linalg.norm(random, axis=0))
        if block := model.k_re:
            self.units[:block, :block] = np.linalg.inv(np.linalg.qr(random[:, :block], "r"))
        self.units *= np.sqrt(len(both))
        random, ends = random @ self.units, np.cumsum([0, *map(len, model.endog_li)])
        sums = sparse.csr_array((np.ones(len(both)), np.arange(len(both)), ends))
        self.own = np.stack([sums @ (random * z[:, None]) for z in random.T], axis=1)
        self.crossed = np.stack([sums @ (both * z[:, None]) for z in random.T], axis=1)

    def deviance(self, point: Any) -> float:
        """At the free entries of Λ."""
        return self.solve(point)[0]

    def solve(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The deviance, Λ, and the Cholesky factor of D′V⁻¹D for the orthonormal [X, y]."""
        factor = np.zeros(self.free.shape)
        factor[self.free] = point
        inner = factor.T @ self.own @ factor + np.eye(len(factor))
        crossed, width = factor.T @ self.crossed, self.fixed + 1
        taken = crossed.reshape(-1, width).T @ np.linalg.solve(inner, crossed).reshape(-1, width)
        root = np.linalg.cholesky((1 + 1e-13) * np.eye(width) - taken)
        logs = 2 * np.log(root.diagonal())
        deviance = np.linalg.slogdet(inner)[1].sum() + self.reml * logs[:-1].sum()
        return float(deviance + self.df * logs[-1]), factor, root


def fit_slopes(model: Any, reml: bool = True) -> Any:
    """statsmodels' result at the maximum.

    On the boundary, where the Hessian says nothing sound, the coefficients have lme4's covariance,
    which takes the variances as known, and the variances have none.
    """
    from statsmodels.regression import mixed_linear_model as mixed

    profile, fixed, block = _Profile(model, reml), model.k_fe, model.k_re
    start: Any = 0.5 * np.eye(len(profile.free))[profile.free]
    options: Any = {"gtol": 1e-4}
    found = optimize.minimize(
        profile.deviance, start, method="BFGS", jac="3-point", options=options
    )
    _, factor, root = profile.solve(found.x)
    upper = root.T @ profile.root
    inverse = linalg.solve_triangular(upper[:-1, :-1], np.eye(fixed))
    scale = upper[-1, -1] ** 2 / profile.df
    ratios = profile.units @ (factor @ factor.T + _LEAST * np.eye(len(factor))) @ profile.units.T
    params = mixed.MixedLMParams(fixed, block, model.k_vc)
    params.fe_params = inverse @ upper[:-1, -1]
    params.cov_re, params.vcomp = ratios[:block, :block], ratios.diagonal()[block:].copy()
    packed = params.get_packed(use_sqrt=False, has_fe=True)

    vars(model).update(reml=reml, cov_pen=None, fe_pen=None, _cov_sing=0, _freepat=None)
    cov = np.full((len(packed),) * 2, np.nan)
    cov[:fixed, :fixed] = scale * inverse @ inverse.T
    if np.linalg.svd(factor, compute_uv=False).min() > _BOUNDARY:
        hessian, singular = model.hessian(params)
        if not singular and not linalg.lapack.dpotrf(-hessian)[1]:
            cov = np.linalg.inv(-hessian)
    result = mixed.MixedLMResults(model, packed, cov / scale)
    vars(result).update(
        {name: getattr(model, name) for name in ("k_fe", "k_re", "k_re2", "k_vc", "use_sqrt")},
        params_object=params,
        fe_params=params.fe_params,
        cov_re=scale * params.cov_re,
        cov_re_unscaled=params.cov_re,
        vcomp=scale * params.vcomp,
        scale=scale,
        method="REML" if reml else "ML",
        reml=reml,
        converged=bool(found.success or found.jac @ found.hess_inv @ found.jac < 1e-3),
        hist=None,
        cov_pen=None,
        freepat=None,
    )
    return mixed.MixedLMResultsWrapper(result)
