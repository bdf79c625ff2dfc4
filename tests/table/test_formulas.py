import numpy as np
import pandas as pd
import pytest

from mipy.errors import DirectionWarning, OptionError
from mipy.table.formulas.angles import angle_functions
from mipy.table.formulas.syntax import factor_trees, names_in

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")
KINDS = {"d": "degrees", "e": "degrees", "r": "radians", "h": "circular(24)", "x": "continuous"}
FRAME = pd.DataFrame({"d": [90.0], "e": [30.0], "r": [np.pi / 2], "h": [6.0], "x": [np.pi / 2]})


def test_names_come_outcome_first_without_the_functions():
    trees = factor_trees("log(y) ~ a:Q('b c') + bs(d.clip(e), df=k)")
    assert [names_in(tree) for tree in trees] == [["y"], ["a"], ["b c"], ["e", "d", "k"]]


@pytest.mark.parametrize(
    "term",
    [
        "sin(d)",
        "sin(r)",
        "sin(h)",
        "sin(x)",
        "sin(3 * e)",
        "cos(d - 90)",
        "cos(d - 3 * e)",
        "cos(4 * h)",
    ],
)
def test_each_angle_is_read_in_its_own_unit(term):
    value = eval(term, angle_functions(f"y ~ {term}", KINDS), dict(FRAME.items()))
    assert value.item() == pytest.approx(1)


@pytest.mark.parametrize("term", ["d", "x:d", "I(d**2)", "bs(h, df=4)", "np.cos(d)", "Q('d')"])
def test_a_direction_used_as_a_number_is_warned_of(term):
    with pytest.warns(DirectionWarning):
        angle_functions(f"y ~ {term}", KINDS)


@pytest.mark.parametrize(
    "term", ["np.cos(r)", "np.cos(np.radians(d))", "I(d > 180)", "C(d // 90)", "cc(h, df=4)"]
)
def test_a_sound_use_of_a_direction_passes_in_silence(term):
    assert set(angle_functions(f"y ~ {term}", KINDS)) == {"cos", "sin"}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ cos(np.radians(d))", "twice"),
        ("y ~ cos(d - r)", "different units"),
        ("y ~ cos(d", "Cannot parse"),
        ("y ~ wave height", "Cannot parse"),
        ("y ~ Q('x", "Cannot parse"),
    ],
)
def test_a_mistake_is_named(formula, message):
    with pytest.raises(OptionError, match=message):
        angle_functions(formula, KINDS)
