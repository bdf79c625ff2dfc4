"""Gaps in a tide gauge's record, filled by mipy and by UTide's harmonic analysis.

Usage: python tests/studies/timeseries_tide.py FILE [DAYS]

FILE is the Copernicus record of Hoek van Holland, and DAYS keeps only its first days. The study
needs the package utide.
"""

import sys
import warnings

import numpy as np
import utide

import mipy

warnings.simplefilter("ignore", mipy.MipyWarning)
truth = mipy.read(sys.argv[1], freq="h")["SLEV"][: 24 * int(sys.argv[2]) if sys.argv[2:] else None]
hours = np.arange(len(truth))
for length, every in ((336, 2900), (24, 500), (3, 100)):
    holes = (hours % every >= 1000 % every) & (hours % every < 1000 % every + length)
    holed, scored = truth.mask(holes), holes & truth.notna().to_numpy()
    draws = np.array([each["SLEV"][scored] for each in mipy.impute(holed, m=19, seed=1, workers=1)])
    fit = utide.solve(holed.index, holed.to_numpy(), lat=52, conf_int="linear", verbose=False)
    tide = utide.reconstruct(holed.index[scored], fit, verbose=False).h
    ours, theirs = (np.sqrt(np.mean((each - truth[scored]) ** 2)) for each in (draws.mean(0), tide))
    covered = ((draws.min(0) <= truth[scored]) & (truth[scored] <= draws.max(0))).mean()
    print(f"{length} h: RMSE {ours:.3f} m, UTide {theirs:.3f} m; 90% coverage {covered:.2f}")
