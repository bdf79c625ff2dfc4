import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mipy
from mipy.errors import DataError, DataWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")
SEA = ["calm", "moderate", "rough"]


@pytest.fixture(scope="module")
def mi():
    """Twenty simulated sets in which wind ≤ gust ≤ limit, the last in whole numbers."""
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=60, freq="h", name="time")

    def draw():
        wind = rng.gamma(2, size=60)
        gust = wind + rng.exponential(0.01, 60)
        columns = {
            "wind": wind,
            "gust": gust,
            "limit": pd.array(np.ceil(gust), "Int64"),
            "dir": rng.normal(0, 10, 60) % 360,
            "sea": pd.Categorical(rng.choice(SEA, 60, p=[0.4, 0.3, 0.3]), SEA, ordered=True),
            "sky": rng.choice(["clear", "fog", "rain"], 60, p=[0.1, 0.1, 0.8]),
        }
        return pd.DataFrame(columns, times)

    data = draw()
    data.iloc[10:50] = None
    data.attrs["units"] = {"wind": "m s-1"}
    sets = [data, *(data.fillna(draw()) for _ in range(20))]
    long = pd.concat([frame.assign(**{".imp": n}) for n, frame in enumerate(sets)])
    return mipy.MI.from_long(long, {"dir": "degrees", "sky": "categorical"})


def test_the_layout_orders_and_directions_are_kept(mi):
    table = mi.filled()
    pd.testing.assert_frame_equal(table.mask(mi.data.isna()), mi.data)
    assert table.notna().all().all() and "too smooth" in table.attrs["comment"]
    assert ((table.wind <= table.gust) & (table.gust <= table.limit)).all()
    assert np.abs(mipy.circular.difference(table.dir[10:50], 0, 360)).max() < 10
    assert table.dir.between(0, 360).all() and (table.sky[10:50] == "rain").all()
    codes = np.sort([frame.sea.cat.codes for frame in mi], axis=0)
    np.testing.assert_array_equal(table.sea.cat.codes, codes[9])
    pd.testing.assert_frame_equal(mi.filled(draw=3), mi[3])


def test_the_centre_is_the_median_and_the_ends_are_order_statistics(mi):
    table = mi.pipe(lambda d: d[["wind", "dir"]]).filled(intervals=True, flags=True, alpha=4 / 21)
    assert list(table)[:5] == ["wind", "wind_low", "wind_high", "wind_imputed", "dir"]
    draws = np.sort([frame.wind for frame in mi], axis=0)
    expected = [np.median(draws, axis=0), draws[1], draws[-2]]
    np.testing.assert_allclose(table[["wind", "wind_low", "wind_high"]].T, expected)
    assert table.wind_imputed.equals(mi.data.wind.isna())
    assert (table.dir_low > table.dir_high)[10:50].all()
    assert table.attrs["units"]["wind_low"] == "m s-1"


def test_too_few_draws_and_bad_requests(mi):
    with pytest.warns(DataWarning, match="90.5%.*m=39.*alpha=0.096"):
        mi.filled(intervals=True, alpha=0.05)
    mi.filled(intervals=True, alpha=0.096)
    with pytest.raises(OptionError, match="from 0 to 19"):
        mi.filled(draw=20)
    with pytest.raises(DataError, match="'wind_low'"):
        mi.assign(wind_low=1).filled(intervals=True)


def test_files(mi, run_cli, tmp_path):
    mi.save(tmp_path / "saved.nc")
    expected = mi.filled(intervals=True, flags=True)
    for name in ("filled.csv", "filled.nc"):
        code, out, _ = run_cli("export", tmp_path / "saved.nc", "-o", tmp_path / name, "--filled")
        assert code == 0 and "too smooth" in out
    table = pd.read_csv(tmp_path / "filled.csv")
    assert list(table) == ["time", *expected]
    with xr.open_dataset(tmp_path / "filled.nc") as dataset:
        assert dict(dataset.sizes) == {"time": 60} and "too smooth" in dataset.attrs["comment"]
        assert dataset.wind.ancillary_variables == "wind_imputed wind_low wind_high"
        for name in ("wind", "wind_low", "dir_high", "limit", "gust_imputed"):
            np.testing.assert_allclose(table[name], expected[name].astype(float))
            np.testing.assert_allclose(dataset[name], expected[name].astype(float))
