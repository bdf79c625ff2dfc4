"""Read a buoy file, impute it, fit a regression and pool it.

Without a file, this uses the simulated buoy record that comes with mipy.
"""

import argparse

import mipy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?", default=mipy.datasets.path("simulated_sea"))
parser.add_argument("--formula", default="wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)")
parser.add_argument("--quick", action="store_true", help="impute 500 hours 3 times")
arguments = parser.parse_args()

print(f"Reading {arguments.file}")
data = mipy.read(arguments.file, freq="h")
mi = mipy.impute(data[:500], m=3, seed=1) if arguments.quick else mipy.impute(data, seed=1)
print(mi)
print(mi.fit(arguments.formula, cov_type="HAC", cov_kwds={"maxlags": 120}).pool().summary())
