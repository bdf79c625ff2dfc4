"""Bias and coverage after `gaussian_em` with priors and with trends by unit, on simulated tables.

    python tests/studies/priors_and_panels.py [samples [design ...]]

Priors: 200 rows, in which y and x each lose about 35% of their cells, given z. Two thirds of those
have a prior, whose mean is the true value plus noise with the stated sd. In `skewed`, x is
lognormal, its priors are on its own scale, and the analysis takes its logarithm.

Panels: each unit has its own level and trend in x and y, and those of y follow those of x. Both
lose about 25% of their cells, given z and more often late. The analysis has a level and a trend for
each unit. The drift is y's mean change over the study, with an error from the units' own.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from measures import least_squares, mean, summary
from scipy.special import expit

import mipy

M = 5


def with_priors(rng, skewed=False, rows=200):
    z = rng.standard_normal(rows)
    x = 0.5 * z + rng.standard_normal(rows)
    whole = pd.DataFrame({"y": 0.6 * x + 0.4 * z + rng.standard_normal(rows), "x": x, "z": z})
    if skewed:
        whole["x"] = np.exp(3 + 0.6 * x)
    frame, priors = whole.copy(), []
    for name, sign, scale in (("y", 1, 1), ("x", -1, 8 if skewed else 1)):
        holes = rng.random(rows) < expit(sign * z - 0.7)
        frame.loc[holes, name] = np.nan
        told = np.flatnonzero(holes & (rng.random(rows) < 2 / 3))
        sds = scale * rng.uniform(0.2, 1.5, len(told))
        means = rng.normal(whole[name].to_numpy()[told], sds)
        priors.append(pd.DataFrame({"row": told, "column": name, "mean": means, "sd": sds}))

    def analyse(table):
        y, x, z = table.to_numpy().T
        x = (np.log(x) - 3) / 0.6 if skewed else x
        return np.hstack([least_squares(y, np.column_stack([x, z])), mean(y)])

    options = {"priors": pd.concat(priors), "kinds": {"x": "positive"} if skewed else None}
    return whole, frame, options, analyse, {"x": 0.6, "z": 0.4, "mean of y": None}


def panel(rng, units, years, trend):
    time = np.linspace(-0.5, 0.5, years)
    terms = np.vander(time, trend + 1, increasing=True)
    own = rng.standard_normal((2, units, trend + 1)) * [1.5, 2, 4][: trend + 1]
    z = rng.standard_normal((units, years))
    x = own[0] @ terms.T + 0.5 * z + rng.standard_normal(z.shape)
    y = (own[1] + 0.5 * own[0]) @ terms.T + 2 * time + 0.6 * x + 0.4 * z
    y += rng.standard_normal(z.shape)
    unit, year = np.divmod(np.arange(units * years), years)
    whole = pd.DataFrame(
        {"y": y.ravel(), "x": x.ravel(), "z": z.ravel(), "unit": unit, "year": year}
    )
    frame = whole.copy()
    for name, sign in (("y", 1), ("x", -1)):
        frame.loc[(rng.random(z.shape) < expit(0.7 * sign * z + time - 1.2)).ravel(), name] = np.nan
    projection = np.linalg.pinv(terms)

    def analyse(table):
        values = table[["y", "x", "z"]].to_numpy().T.reshape(3, units, years)
        coefficients = values @ projection.T
        left = (values - coefficients @ terms.T).reshape(3, -1)
        slopes = least_squares(left[0], left[1:].T, absorbed=units * (trend + 1) - 1)
        return np.hstack([slopes, mean(coefficients[0, :, 1])])

    options = {"cluster": "unit", "time": "year", "trend": trend}
    return whole, frame, options, analyse, {"x": 0.6, "z": 0.4, "drift": 2}


DESIGNS = {
    "priors": with_priors,
    "skewed": lambda rng: with_priors(rng, skewed=True),
    "long": lambda rng: panel(rng, 20, 20, 2),
    "short": lambda rng: panel(rng, 60, 6, 1),
}


def main(samples="500", *designs):
    warnings.simplefilter("ignore", mipy.MipyWarning)
    for design in designs or DESIGNS:
        fits, wholes, warned = [], [], 0
        for number in range(int(samples)):
            rng = np.random.default_rng([4, number])
            whole, frame, options, analyse, truth = DESIGNS[design](rng)
            mi = mipy.impute(frame, "gaussian_em", m=M, seed=number, **options)
            fits.append([analyse(each) for each in mi])
            wholes.append(analyse(whole))
            warned += bool(mi.log.repairs)
        print(design, summary(fits, wholes, truth), f"| {warned} warned", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
