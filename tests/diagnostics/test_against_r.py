"""The figures in reference/ come from mice, FactoMineR and Little's formula, all run in R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mipy import diagnostics

FOLDER = Path(__file__).parent / "reference"
REFERENCE = json.loads((FOLDER / "reference.json").read_text())


@pytest.fixture(params=["airquality", "holed"])
def case(request):
    data = pd.read_csv(FOLDER / "airquality.csv")
    if request.param == "holed":
        day = data.index + 1
        data["Wind"] = data["Wind"].mask(day % 7 == 0)
        data["Temp"] = data["Temp"].mask((day % 11 == 0) | (day % 14 == 0))
    return data, REFERENCE[request.param]


def test_littles_test(case):
    data, expected = case
    found = diagnostics.mcar_test(data)
    assert found.drop("patterns").to_dict() == pytest.approx(expected["little"], rel=1e-4)
    assert found["patterns"] == len(expected["rows"])


def test_littles_test_gives_the_figures_in_naniars_manual():
    found = diagnostics.mcar_test(pd.read_csv(FOLDER / "airquality.csv"))
    assert [float(f"{value:.3g}") for value in found] == [35.1, 14, 0.00142, 4]


def test_patterns(case):
    data, expected = case
    table = diagnostics.patterns(data)
    rows = table.index.get_level_values("rows")
    found = dict(zip(map(tuple, (~table).to_numpy(int)), rows, strict=True))
    assert found == dict(zip(map(tuple, expected["observed"]), expected["rows"], strict=True))
    assert rows.is_monotonic_decreasing


def test_flux(case):
    data, expected = case
    np.testing.assert_allclose(diagnostics.flux(data), pd.DataFrame(expected["flux"]), atol=1e-9)


def signed_like(found, expected):
    return found * np.sign((found * np.array(expected)).sum(axis=0))


def test_correspondence(case):
    data, expected = case
    table = diagnostics.correspondence(data)
    found = signed_like(table.to_numpy(), expected["mca"])
    np.testing.assert_allclose(found, expected["mca"], atol=1e-8)
    assert table.attrs["explained"] == pytest.approx(expected["inertia"])


def test_correlation_circle():
    table = diagnostics.correlation_circle(pd.read_csv(FOLDER / "airquality.csv").dropna())
    found = signed_like(table[["PC1", "PC2"]].to_numpy(), REFERENCE["circle"])
    np.testing.assert_allclose(found, REFERENCE["circle"], atol=1e-8)
