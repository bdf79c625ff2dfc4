"""CPU time of the long CSV of a simulated table, beside pandas writing the same rows."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mipy

ROWS, COLUMNS, M = 100_000, 20, 20

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    values = rng.normal(size=(ROWS, COLUMNS))
    frame = pd.DataFrame(values).add_prefix("x").mask(rng.random(values.shape) < 0.2)
    # "norm" draws new numbers, each of which must be spelled; "pmm" repeats observed ones.
    method = sys.argv[1] if sys.argv[1:] else "norm"
    mi = mipy.impute(frame, method, m=M, seed=1, workers=1, iterations=1, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "long.csv"), time.process_time()
        mi.export(path)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"mipy   {time.process_time() - start:5.1f} s, {peak:,.0f} MB at most", flush=True)
        if "--alone" not in sys.argv:
            table, start = mi.long(), time.process_time()
            table.to_csv(path, index=False, na_rep="NA")
            print(f"pandas {time.process_time() - start:5.1f} s")
