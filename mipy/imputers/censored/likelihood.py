"""Normal regression of values that are known exactly, or only as intervals.

With γ = β/σ and θ = 1/σ the log-likelihood is concave (Olsen 1978). A row with the ends l and u
adds log(Φ(θu − x′γ) − Φ(θl − x′γ)), and one that is exact adds log θ − (θl − x′γ)²/2.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from mipy._types import Bools, Floats
from mipy.imputers.column.numerics.laplace import Mode, find_mode, weak_prior
from mipy.table import Log

#: The prior counts as one row whose squared residual is this share of a rough fit's variance.
_PRIOR_VARIANCE = 0.25


@dataclass(frozen=True, eq=False)
class Censored:
    """The likelihood of one standardised column.

    Attributes
    ----------
    products, exact
        Z′Z of the exact rows, with Z = (−X, value), and their number.
    lows, highs
        The other rows as (−X, lower end) and (−X, upper end), with 0 for an open end.
    opens
        2 × those rows: whether the lower end is open, and the upper.
    """

    products: Floats
    exact: int
    lows: Floats
    highs: Floats
    opens: Bools

    @classmethod
    def of(cls, matrix: Floats, lower: Floats, upper: Floats) -> "Censored":
        """From the predictors and each row's ends, which are equal where it is exact."""
        exact, ends = lower == upper, np.array([lower, upper])
        known = np.column_stack([-matrix[exact], lower[exact]])
        opens, rest = np.isinf(ends[:, ~exact]), -matrix[~exact]
        lows, highs = (np.column_stack([rest, end]) for end in np.where(opens, 0, ends[:, ~exact]))
        return cls(known.T @ known, len(known), lows, highs, opens)

    def _intervals(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Each interval's standardised ends, and the logarithm of its probability."""
        low = np.where(self.opens[0], -np.inf, self.lows @ point)
        high = np.where(self.opens[1], np.inf, self.highs @ point)
        # log_ndtr is precise in the left tail only, so an interval on the right is mirrored.
        right = low > 0
        larger = log_ndtr(np.where(right, -low, high))
        smaller = log_ndtr(np.where(right, -high, low))
        return low, high, larger + np.log(np.maximum(-np.expm1(smaller - larger), 1e-300))

    def log_likelihood(self, point: Floats) -> float:
        """At (γ, θ), less a constant."""
        exact = self.exact * np.log(point[-1]) - point @ self.products @ point / 2
        return float(exact + self._intervals(point)[2].sum())

    def mode(self, start: Floats, log: Log, name: Hashable) -> Mode:
        """The posterior's mode, from a rough (γ, θ), which also sets the weak prior's scale."""
        prior = np.r_[weak_prior(len(start) - 1), _PRIOR_VARIANCE] / start[-1] ** 2
        products = self.products + np.diag(prior)
        # A prior that is flat in β and log σ, and not in γ and θ, takes these degrees of freedom.
        df = max(self.exact - len(start), 0) + 1

        def objective(point: Floats) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
            def derivatives() -> tuple[Floats, Floats]:
                gradient, curvature = self._derivatives(*ends)
                gradient[-1] += df / point[-1]
                curvature[-1, -1] += df / point[-1] ** 2
                return gradient - products @ point, curvature + products

            if point[-1] <= 0:
                return -np.inf, derivatives
            ends = self._intervals(point)
            value = df * np.log(point[-1]) - point @ products @ point / 2 + ends[2].sum()
            return float(value), derivatives

        return find_mode(objective, start, log, name)

    def _derivatives(self, low: Floats, high: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """The intervals' gradient and negative Hessian."""
        at_low, at_high = np.exp(-np.square([low, high]) / 2 - logs) / np.sqrt(2 * np.pi)
        scores = at_high[:, None] * self.highs - at_low[:, None] * self.lows
        low, high = np.where(self.opens, 0, [low, high])
        bend = (self.highs.T * (high * at_high)) @ self.highs
        bend -= (self.lows.T * (low * at_low)) @ self.lows
        return scores.sum(axis=0), scores.T @ scores + bend
