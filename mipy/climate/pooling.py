"""One interval for a return level from the profile likelihoods of all the sets."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import ndtr

from mipy.climate.likelihood import STEPS, Extremes

#: The points between the profile's own at which it is interpolated.
_FINE = np.interp(np.arange(0, len(STEPS) - 0.99, 0.05), np.arange(len(STEPS)), STEPS)


def pooled_level(fits: Extremes, period: float, alpha: float) -> dict[str, float]:
    """The mean of the sets' levels, with limits from the mean of their confidence distributions.

    Φ(signed root) is a set's confidence distribution, and is as skewed as its likelihood. The mean
    over the sets is to it what Rubin's rules are to a normal one; for one set, its limits are the
    profile likelihood's.
    """
    levels, m = fits.level(period), len(fits.counts)
    heights = levels - fits.origin
    roots = PchipInterpolator(STEPS, fits.profile(period), axis=1)(_FINE)
    # The sets are spread out until their variance is Rubin's (1 + 1/m) B.
    departures = levels - levels.mean()
    widening = np.sqrt((m + 1) / (m - 1)) if m > 1 else 1.0
    grids = (fits.origin + (widening - 1) * departures)[:, None] + np.outer(heights, np.exp(_FINE))

    def limit(probability: float) -> float:
        def excess(level: float) -> float:
            found = [np.interp(level, *each) for each in zip(grids, roots, strict=True)]
            return float(ndtr(found).mean()) - probability

        if excess(grids.max()) < 0:
            return np.inf
        if excess(grids.min()) > 0:
            return -np.inf
        return float(brentq(excess, grids.min(), grids.max(), xtol=1e-9 * heights.mean()))

    # A set's own error is half the stretch over which its root runs from −1 to 1.
    errors = [np.ptp(np.interp([-1, 1], *each)) / 2 for each in zip(roots, grids, strict=True)]
    between = widening**2 * np.mean(departures**2)
    return {
        "estimate": float(levels.mean()),
        "conf_low": limit(alpha / 2),
        "conf_high": limit(1 - alpha / 2),
        "lambda": float(between / (between + np.mean(np.square(errors)))),
    }
