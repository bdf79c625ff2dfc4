"""Tests of several parameters at once: D1, D2 and D3, on arrays."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from mipy._types import Floats
from mipy.analysis.pooling.rubin import between_covariance
from mipy.errors import FitError


@dataclass(frozen=True)
class JointTest:
    """An F test that several quantities are all zero.

    Attributes
    ----------
    test
        "D1", "D2" or "D3".
    statistic
        The value of F.
    df_num, df_denom
        Its degrees of freedom: the number of quantities, and the denominator's.
    riv
        The average relative increase in variance that is due to missing data.
    """

    test: str
    statistic: float
    df_num: int
    df_denom: float
    riv: float

    @property
    def p_value(self) -> float:
        """The upper tail of F(df_num, df_denom)."""
        if self.df_denom > 1e12:
            return float(chdtrc(self.df_num, self.df_num * self.statistic))
        return float(fdtrc(self.df_num, self.df_denom, self.statistic))

    def __repr__(self) -> str:
        return (
            f"<{self.test}: F({self.df_num}, {self.df_denom:.1f}) = {self.statistic:.4g}, "
            f"p = {self.p_value:.4g}, riv = {self.riv:.3f}>"
        )


def inverse(covariance: Floats) -> Floats:
    """The inverse, taken as a correlation matrix so that units do not matter."""
    spread = np.sqrt(covariance.diagonal())
    units = np.outer(spread, spread)
    if not spread.all() or np.linalg.eigvalsh(covariance / units)[0] < 1e-12:
        raise FitError(
            "The tested quantities have a singular covariance: a restriction repeats the others, "
            "or there are fewer clusters than restrictions. Test fewer at once."
        )
    return np.linalg.inv(covariance / units) / units


def d1(estimates: Floats, covariances: Floats, df_complete: float) -> JointTest:
    """The pooled Wald test of Li, Raghunathan and Rubin (1991), on m × k estimates."""
    (m, k), mean = estimates.shape, estimates.mean(axis=0)
    precision = inverse(covariances.mean(axis=0))
    riv = max(0.0, float((1 + 1 / m) * np.trace(between_covariance(estimates) @ precision) / k))
    statistic = float(mean @ precision @ mean / (k * (1 + riv)))
    return JointTest("D1", statistic, k, _small_sample_df(m, k, riv, df_complete), riv)


def d2(estimates: Floats, covariances: Floats) -> JointTest:
    """The test of Li, Meng, Raghunathan and Rubin (1991), from the m Wald statistics."""
    wald = np.array([q @ inverse(u) @ q for q, u in zip(estimates, covariances, strict=True)])
    return d2_of_statistics(wald, estimates.shape[1])


def d2_of_statistics(wald: Floats, k: int) -> JointTest:
    """The same, from any m chi-square statistics with k degrees of freedom."""
    m = len(wald)
    riv = float((1 + 1 / m) * between_covariance(np.sqrt(wald)[:, None])[0, 0])
    statistic = max(0.0, float(wald.mean() / k - (m + 1) / (m - 1) * riv) / (1 + riv))
    df = k ** (-3 / m) * (m - 1) * (1 + 1 / riv) ** 2 if riv > 1e-100 else math.inf
    return JointTest("D2", statistic, k, df, riv)


def d3(at_own: Floats, at_pooled: Floats, k: int) -> JointTest:
    """Meng and Rubin's (1992) test, from m likelihood-ratio statistics at two sets of estimates."""
    m = len(at_own)
    riv = max(0.0, float((m + 1) / (k * (m - 1)) * (at_own.mean() - at_pooled.mean())))
    statistic = max(0.0, float(at_pooled.mean()) / (k * (1 + riv)))
    return JointTest("D3", statistic, k, _large_sample_df(m, k, riv), riv)


def _large_sample_df(m: int, k: int, riv: float) -> float:
    t = k * (m - 1)
    if riv < 1e-100:
        return math.inf
    if t > 4:
        return 4 + (t - 4) * (1 + (1 - 2 / t) / riv) ** 2
    return t * (1 + 1 / k) * (1 + 1 / riv) ** 2 / 2


def _small_sample_df(m: int, k: int, riv: float, df_complete: float) -> float:
    """Reiter's (2007) degrees of freedom, in the notation of that paper."""
    t, large = k * (m - 1), _large_sample_df(m, k, riv)
    if math.isinf(df_complete):
        return large
    adjusted = (df_complete + 1) / (df_complete + 3) * df_complete
    a = riv * t / (t - 2) if t > 4 else math.inf
    two, four = adjusted - 2 * (1 + a), adjusted - 4 * (1 + a)
    if four <= 0:
        # The expansion needs a fourth moment. Without one, combine as Barnard and Rubin do.
        return 1 / (1 / large + (1 + riv) / adjusted)
    series = (
        two / ((1 + a) ** 2 * four)
        + (8 * two / four + 4) / ((1 + a) * four)
        + 4 / (four * two)
        + (16 * two / four + 8) / four**2
    )
    return 4 + 1 / (1 / four + a**2 * series / (t - 4))
