"""The quick writer of text against repr and pandas."""

import gzip

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataWarning
from mipy.io.export.decimals import spell
from mipy.io.export.delimited import write_text


def test_floats_are_spelled_as_repr_spells_them(rng):
    n = 10_000
    edges = np.concatenate([10.0 ** np.arange(-6, 18), 2.0 ** np.arange(-20, 55)])
    values = np.concatenate(
        [
            rng.normal(size=n) * 10.0 ** rng.integers(-6, 17, n),
            rng.integers(1, 10**16, n) / 10.0 ** rng.integers(0, 19, n),
            rng.integers(-(10**4), 10**4, n) / 100,
            rng.normal(size=n).astype("f4"),
            *(edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)),
            [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, -1.7976931348623157e308],
        ]
    )
    spelled = [row.tobytes().replace(b"\0", b"").decode() for row in spell(values)]
    assert spelled == list(map(repr, values.tolist()))


@pytest.mark.parametrize("text", ["é", "long " * 100])
@pytest.mark.parametrize(("sep", "packed"), [(",", False), ("\t", True)])
def test_every_dtype_is_written_as_pandas_writes_it(tmp_path, text, sep, packed):
    one = pd.DataFrame(
        {
            "x": [0.1, np.nan, 0.0, 1e-7],
            "short": np.array([0.1, np.nan, 2, 3], "f4"),
            "n": [1, 2, 3, 2**62],
            "maybe": pd.array([1, None, 3, 4], "Int64"),
            "share": pd.array([0.5, None, 3, 4], "Float64"),
            "a, b": ['say "x"', None, "two\nlines,\tand more", text],
            "level": pd.Categorical([1.5, None, 2, 2]),
            "day": pd.to_datetime(["2020-01-01", None, "2020-01-03", "2020-01-04"]),
            "time": pd.date_range("2020-01-01", periods=4, freq="6h", tz="Europe/Oslo"),
            "span": pd.to_timedelta([1, 2, None, 36], "h"),
            "month": pd.period_range("2020-01", periods=4, freq="M"),
        }
    )
    table = pd.concat([one, one.assign(x=[0.1, 2 / 3, -0.0, 1e-7])]).assign(
        **{".imp": [0] * 4 + [1] * 4}
    )
    write_text(table, tmp_path / "out", sep, packed)
    content = (gzip.decompress if packed else bytes)((tmp_path / "out").read_bytes())
    assert content.decode() == table.to_csv(sep=sep, index=False, na_rep="NA", lineterminator="\n")


def test_a_level_spelled_like_a_gap_survives_or_is_named(rng, tmp_path):
    frame = pd.DataFrame({"x": rng.normal(size=30), "region": ["NA", "EU", "null"] * 10})
    frame.loc[:2, "x"] = np.nan
    mi = mipy.impute(frame, "sample", m=2, seed=1)
    with pytest.warns(DataWarning, match="'NA' was written after an apostrophe"):
        mi.export(tmp_path / "long.csv")
    again = mipy.MI.from_long(mipy.read(tmp_path / "long.csv"))
    assert again[1]["region"].tolist() == frame["region"].tolist()
    with pytest.warns(DataWarning, match="'NA' is in the sheet"):
        mi.export(tmp_path / "long.xlsx")
