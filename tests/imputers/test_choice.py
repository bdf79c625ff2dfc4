import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import OptionError

neighbors = pytest.importorskip("sklearn.neighbors")


@pytest.fixture
def frame(rng):
    x = rng.standard_normal(80)
    return pd.DataFrame({"x": x, "y": np.where(np.arange(80) % 5, x**2, np.nan)})


def test_an_estimator_alone_means_chained_equations_with_it(frame):
    estimator, options = neighbors.KNeighborsRegressor(3), {"m": 2, "seed": 1, "iterations": 2}
    alone = mipy.impute(frame, estimator, **options)
    assert alone.method == "chained"
    assert alone.long().equals(mipy.impute(frame, {"y": estimator}, **options).long())
    assert not alone.long().equals(mipy.impute(frame, "chained", **options).long())


def test_such_imputations_can_be_saved(frame, tmp_path):
    mi = mipy.impute(frame, neighbors.KNeighborsRegressor(3), m=2, seed=1)
    mi.save(tmp_path / "saved.nc")
    assert mipy.load(tmp_path / "saved.nc").long().equals(mi.long())


def test_an_estimators_class_is_refused(frame):
    with pytest.raises(OptionError, match="a scikit-learn estimator"):
        mipy.impute(frame, neighbors.KNeighborsRegressor, seed=1)
