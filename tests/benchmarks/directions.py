"""Time the direction methods on one simulated data set of the study: N=500, half missing, m=20."""

import runpy
import timeit
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import mipy

study = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "direction_study.py"))
analysis = {"analysis": study["FORMULA"]}
JOBS = [
    ("low_concentration", "circular_pmm", {}),
    ("low_concentration", "projected_normal", {}),
    ("low_concentration", "general_projected_normal", {}),
    ("low_concentration", "von_mises", {}),
    ("low_concentration", "chained", analysis),
    ("bimodal", "chained", analysis),
]

warnings.simplefilter("ignore", mipy.MipyWarning)
for process, method, options in JOBS:
    data = study["simulate"](process, 500, 0.5, np.random.default_rng(1))[1]
    job = partial(mipy.impute, data, method, m=20, seed=1, progress=False, **options)
    seconds = median(timeit.repeat(job, number=1, repeat=7))
    print(f"{process}, {'analysis=' if options else method}: {seconds:.3f} s")
