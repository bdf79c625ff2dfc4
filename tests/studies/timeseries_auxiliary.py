"""Thirty-day outages of a whole buoy, filled with and without a reanalysis.

Usage: python tests/studies/timeseries_auxiliary.py FOLDER [alone|joined|auxiliary ...]

FOLDER holds NDBC's files of 46001 for 2013-2016, and NCEP/NCAR Reanalysis 1 on the four grid points
around it as ncep_*.nc. "joined" interpolates the reanalysis by hand, and joins it to the table.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mipy

warnings.simplefilter("ignore", mipy.MipyWarning)
folder, scored = Path(sys.argv[1]), ["PRES", "WSPD", "WVHT", "ATMP"]
buoy = mipy.read(sorted(folder.glob("46001h*")), freq="h").dropna(axis=1, how="all")
fields = xr.merge([xr.open_dataset(path) for path in sorted(folder.glob("ncep_*.nc"))])
model = fields.to_dataframe().unstack(["lat", "lon"]).astype(float)
model.columns = ["_".join(map(str, name)) for name in model]
holes = np.arange(len(buoy)) % 2500 >= 2500 - 720
holed = buoy.copy()
holed[holes] = np.nan
for way in sys.argv[2:] or ["alone", "joined", "auxiliary"]:
    table = holed.join(model.resample("h").interpolate()) if way == "joined" else holed
    table.attrs = buoy.attrs
    options = {"auxiliary": model} if way == "auxiliary" else {}
    sets = [each[scored][holes] for each in mipy.impute(table, m=19, seed=1, workers=1, **options)]
    draws, truth = np.array(sets), buoy[scored][holes].to_numpy()
    spread = sum(np.abs(draws - each).sum(0) for each in draws) / (2 * 19 * 18)
    covered = np.where(np.isnan(truth), np.nan, (draws.min(0) <= truth) & (truth <= draws.max(0)))
    found = [np.nanmean(np.abs(draws - truth).mean(0) - spread, 0), np.nanmean(covered, 0)]
    print(pd.DataFrame(found, [f"{way}: CRPS", "90% coverage"], scored).round(3))
