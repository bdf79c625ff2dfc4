import numpy as np
import pandas as pd
import pytest

from mipy import datasets
from mipy.errors import OptionError


def test_simulated_buoy_says_that_it_is_simulated():
    data = datasets.simulated_buoy()
    assert data.shape == (1440, 6) and (np.diff(data.index) == np.timedelta64(1, "h")).all()
    assert data.attrs["kinds"] == {n: "degrees" if "dir" in n else "positive" for n in data}
    assert data["wave_height"].isna().equals(data["wave_dir"].isna())
    assert data["wave_height"].isna().mean() == pytest.approx(0.163, abs=0.001)
    assert "Simulated" in data.attrs["source"]["title"]


def test_nyc_weather_loses_only_what_its_description_says():
    raw, data = datasets.nyc_weather(raw=True), datasets.nyc_weather()
    assert len(raw) == 26_115 and set(raw["station"]) == {"EWR", "JFK", "LGA"}
    assert raw.index.is_monotonic_increasing and raw.index[0] == pd.Timestamp("2013-01-01 06:00")
    lost = raw.count() - data.count()
    assert lost[lost != 0].to_dict() == {"wind_dir": 1256, "wind_speed": 1}
    assert data.attrs["kinds"]["wind_dir"] == "degrees"


def test_an_unknown_name():
    with pytest.raises(OptionError, match="Did you mean 'nyc_weather'"):
        datasets.path("nyc_wether")
