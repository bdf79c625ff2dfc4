"""A single station's time series from a CF dataset."""

from typing import TYPE_CHECKING

import pandas as pd

from mipy.errors import FileError

if TYPE_CHECKING:
    import xarray

_POSITIVE = ("wind_speed", "wave_significant_height", "wave_period", "visibility")


def read_dataset(dataset: "xarray.Dataset") -> pd.DataFrame:
    """The variables that run along the time axis alone."""
    dataset = dataset.squeeze(drop=True)
    axes = [name for name in dataset.dims if dataset[name].dtype.kind == "M"]
    if len(axes) != 1:
        raise FileError(f"Expected one time axis and found {len(axes)}. Select one with xarray.")
    series = {name: v for name, v in dataset.data_vars.items() if v.dims == tuple(axes)}
    time = pd.DatetimeIndex(dataset[axes[0]].to_numpy(), name="time").round("s")
    frame = pd.DataFrame({name: v.to_numpy() for name, v in series.items()}, time).sort_index()
    kinds, units = {}, {}
    for name, variable in series.items():
        units[name] = str(variable.attrs.get("units", ""))
        standard = variable.attrs.get("standard_name", "")
        if standard.endswith("_direction"):
            kinds[name] = "radians" if units[name].startswith("rad") else "degrees"
        elif any(part in standard for part in _POSITIVE) and not (frame[name] < 0).any():
            kinds[name] = "positive"
    frame.attrs = {"kinds": kinds, "units": units}
    return frame
