"""CPU seconds to compute and render each plot, on a long and on a wide simulated table.

python tests/benchmarks/diagnostics.py [FOLDER]    # keeps the pictures in FOLDER, if given
"""

import io
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot

import mipy
from mipy import plots

CALLS = {
    **dict.fromkeys(["missing", "patterns", "matrix", "flux", "correspondence"], ()),
    **dict.fromkeys(["timeline", "gaps", "correlation_circle", "pca_map"], ()),
    "margins": ("x1", "x2"),
    "rose": ("x0", "x1"),
    "densities": ("x1",),
    "series": ("x1",),
}


def simulated(rows, columns):
    rng = np.random.default_rng(1)
    values = rng.standard_normal((rows, 2)) @ rng.standard_normal((2, columns))
    values += rng.standard_normal((rows, columns))
    values[:, 0], values[:, 1] = 40 * values[:, 0] % 360, np.abs(values[:, 1])
    values[rng.random(values.shape) < rng.uniform(0.01, 0.15, columns)] = np.nan
    hours = pd.date_range("2010", periods=rows, freq="h")
    return pd.DataFrame(values, hours, [f"x{number}" for number in range(columns)])


def main():
    warnings.simplefilter("ignore", mipy.MipyWarning)
    seconds = {}
    for rows, columns in ((100_000, 10), (2000, 100)):
        data = simulated(rows, columns)
        mi = mipy.impute(data, "gaussian_em", m=5, seed=1, kinds={"x0": "degrees"}, workers=1)
        own = seconds[f"{rows:,} × {columns}"] = {}
        for name, arguments in CALLS.items():
            target = Path(sys.argv[1], f"{name}_{columns}.png") if sys.argv[1:] else io.BytesIO()
            start = time.process_time()
            figure = getattr(plots, name)(mi, *arguments).figure
            figure.savefig(target)
            own[name] = time.process_time() - start
            pyplot.close(figure)
    print(pd.DataFrame(seconds).round(2))


if __name__ == "__main__":
    main()
