import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from mipy.errors import DataError
from mipy.sklearn import MultipleImputer

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")


@parametrize_with_checks([MultipleImputer(seed=0, options={"iterations": 2})])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_a_pipeline_with_pandas_output(frame, rng):
    y = frame["c"] + 0.1 * rng.standard_normal(200)
    pipeline = make_pipeline(MultipleImputer(seed=1), StandardScaler(), LinearRegression())
    pipeline.set_output(transform="pandas")
    search = GridSearchCV(pipeline, {"multipleimputer__method": ["pmm", "norm"]}, cv=2).fit(
        frame, y
    )
    assert search.best_score_ > 0.95
    output = search.best_estimator_[:-1].transform(frame[150:])
    assert output.index.equals(frame.index[150:]) and list(output) == ["a", "b", "c"]


@pytest.mark.parametrize("method", ["chained", "gaussian_em"])
def test_new_rows_follow_the_training_rows_only(frame, method):
    frame["sea"] = pd.Categorical(np.where(frame["c"] > 0, "rough", "calm"))
    imputer = MultipleImputer(method, m=3, seed=1).fit(frame)
    new = pd.DataFrame({"a": np.nan, "b": np.nan, "c": [2.0] * 300, "sea": None})
    filled = imputer.transform(new)
    assert filled["a"].mean() == pytest.approx(2, abs=0.7) and filled["sea"].mode()[0] == "rough"
    assert filled["sea"].dtype == frame["sea"].dtype
    assert pickle.loads(pickle.dumps(imputer)).transform(new).equals(filled)
    several = imputer.transform_multiple(new)
    assert several.m == 3 and several[0].equals(filled) and not several[1].equals(filled)


def test_gaps_that_cannot_be_filled_are_not_passed_on(frame):
    with pytest.raises(DataError, match="'empty' still have gaps"):
        MultipleImputer(seed=1).fit_transform(frame.assign(empty=np.nan))


@pytest.mark.parametrize("use", ["import mipy.sklearn", "mipy.impute([[1.5], [None], [2]], 'rf')"])
def test_a_missing_extra_is_named(use):
    code = f"import sys, mipy; sys.modules['sklearn'] = None; {use}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install scikit-learn" in done.stderr.splitlines()[-1]
