"""The time of mi.fit(...).pool() beside a plain statsmodels loop, on simulated data.

Run: python tests/benchmarks/fitting.py
"""

import time

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import mipy

FORMULA = "y ~ a + b + c"


def imputed(rows):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(rows, 4)), columns=list("abcy"))
    data["site"] = np.arange(rows) // 20
    data["y"] += data["a"] + rng.normal(size=rows // 20)[data["site"]]
    data.loc[rng.random(rows) < 0.2, "a"] = np.nan
    return mipy.impute(data, "norm", m=20, seed=1, iterations=1)


def compare(model, rows, clock=time.process_time, workers=1, **options):
    mi, build = imputed(rows), getattr(smf, model)
    build(FORMULA, mi[0], **options).fit()
    start = clock()
    for frame in mi:
        build(FORMULA, frame, **options).fit().cov_params()
    middle = clock()
    mi.fit(FORMULA, model, workers=workers, **options).pool().summary()
    end = clock()
    print(f"{model:8} {rows:7,} rows: loop {middle - start:5.2f} s, mipy {end - middle:5.2f} s")


if __name__ == "__main__":
    compare("ols", 1_000)
    compare("ols", 100_000)
    compare("mixedlm", 2_000, groups="site")
    print("Those are seconds of CPU in one process. Elapsed, with a process for each core:")
    compare("mixedlm", 10_000, time.perf_counter, None, groups="site")
