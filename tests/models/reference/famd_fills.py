"""Simulate famd_input.csv, and write the fills that famd.R checks."""

import numpy as np
import pandas as pd

from mipy.models import fit_famd

rng = np.random.default_rng(1)
latent = rng.standard_normal((50, 2))[:, [0, 1, 0, 1, 0, 1]] + 0.7 * rng.standard_normal((50, 6))
data = pd.DataFrame({"x": latent[:, 0], "y": 100 + 20 * latent[:, 1]}).round(2)
cuts = {"a": [0], "b": [-0.5, 0.5], "c": [-1, 0, 1.3], "d": [-0.3, 1]}
for (name, edges), values in zip(cuts.items(), latent.T[2:], strict=True):
    data[name] = [f"{name}{code}" for code in np.digitize(values, edges)]
data = data.mask(rng.random(data.shape) < 0.12)
data.to_csv("famd_input.csv", index=False)
for name, table in (("mixed", data), ("levels", data[list(cuts)])):
    fit = fit_famd(table, 2, tolerance=1e-11)
    fit.indicators.to_csv(f"famd_{name}_fills.csv", index=False)
