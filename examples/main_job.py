"""Read a buoy file, impute it, fit a regression and pool it.

Without a file, this uses the simulated buoy record that comes with mipy.
"""

import argparse

import mipy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?", default=mipy.datasets.path("simulated_buoy"))
parser.add_argument("--formula", default="wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)")
parser.add_argument("--quick", action="store_true", help="use 3 imputations in place of 20")
arguments = parser.parse_args()

print(f"Reading {arguments.file}")
mi = mipy.impute(mipy.read(arguments.file), m=3 if arguments.quick else 20, seed=1)
print(mi)
print(mi.fit(arguments.formula).pool().summary())
