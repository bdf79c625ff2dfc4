"""Coverage of pooled 95% intervals after `mixture` and `hmm`, on simulated two-regime seas.

The estimands are the mean wave height and the mean cosine of the wave direction. For `mixture` the
hours are independent, and waves go missing more often in strong wind. For `hmm` the regimes
persist, the waves are lost for 12 hours at a time, and variances come from the means of 20 batches.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import mipy

HOURS, M = 600, 10
HEIGHT, SPEED, DIRECTION, KAPPA = np.array([[1.0, 2.5], [5.0, 8.0], [0.5, 2.5], [2.0, 5.0]])
TRUTH = np.array(
    [HEIGHT.mean(), (np.cos(DIRECTION) * special.i1(KAPPA) / special.i0(KAPPA)).mean()]
)


def simulate(persistent, rng):
    switches = rng.random(HOURS) < (0.15 if persistent else 0.5)
    state = (rng.integers(2) + switches.cumsum()) % 2
    complete = pd.DataFrame(
        {
            "height": rng.gamma(6, HEIGHT[state] / 6),
            "direction": rng.vonmises(DIRECTION[state], KAPPA[state]),
            "speed": rng.gamma(8, SPEED[state] / 8),
        }
    )
    complete.attrs["kinds"] = {"height": "positive", "direction": "radians", "speed": "positive"}
    if persistent:
        lost = np.repeat(rng.random(HOURS // 12) < 0.5, 12)
    else:
        lost = rng.random(HOURS) < special.expit(0.3 * (complete.speed - 6.5))
    data = complete.copy()
    data.loc[lost, ["height", "direction"]] = np.nan
    return complete, data


def covers(frames, batches):
    """Whether Rubin's interval, with Barnard and Rubin's df, holds each estimand."""
    values = np.array([[frame.height, np.cos(frame.direction)] for frame in frames])
    means = values.reshape(len(frames), 2, batches, -1).mean(axis=3)
    estimates, within = means.mean(axis=2), means.var(axis=2, ddof=1).mean(axis=0) / batches
    between = (1 + 1 / M) * estimates.var(axis=0, ddof=1) if len(frames) > 1 else 0
    share = between / (within + between)
    df = 1 / (share**2 / (M - 1) + (batches + 2) / (batches * (batches - 1) * (1 - share)))
    reach = stats.t.ppf(0.975, df) * np.sqrt(within + between)
    return np.abs(estimates.mean(axis=0) - TRUTH) < reach


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.errors.RepairWarning)
    replicates = int(sys.argv[1]) if sys.argv[1:] else 300
    for method, batches in (("mixture", HOURS), ("hmm", 20)):
        rng, hits = np.random.default_rng(6), {"complete": [], "proper": [], "plug_in": []}
        for seed in range(replicates):
            complete, data = simulate(method == "hmm", rng)
            hits["complete"].append(covers([complete], batches))
            for draw in ("proper", "plug_in"):
                options = {"components": 2, "starts": 1, "draw": draw, "workers": 1}
                hits[draw].append(
                    covers(mipy.impute(data, method, m=M, seed=seed, **options), batches)
                )
        for draw, found in hits.items():
            height, cosine = np.mean(found, axis=0)
            print(
                f"{method:8}{draw:9} mean height {height:.1%}, mean cosine {cosine:.1%}", flush=True
            )
