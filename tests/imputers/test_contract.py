"""Every registered imputer keeps the contract, and the checks catch imputers that do not."""

from dataclasses import dataclass

import numpy as np
import pytest

import mipy
from mipy import testing
from mipy.imputers import Draw
from mipy.models.timeseries.sensors.sensor import Sensor

# Documented exceptions.
EXEMPT = {("circular_passive", "check_rotation")}
# Small models and short runs take a method down the paths that the checks are about.
SHORT_RUNS = {
    "chained": {"iterations": 2},
    "gaussian_gibbs": {"iterations": 10},
    "pca": {"iterations": 15},
    "famd": {"rank": 1},
    "timeseries": {"lags": 1},
    "rf": {"trees": 3},
} | {
    name: {"starts": 1, "components": 2} for name in ("gaussian_mixture", "spmm", "mixture", "hmm")
}
CASES = [
    pytest.param(name, check, id=f"{name}-{check.__name__}")
    for name in mipy.methods()
    for check in testing.CHECKS
    if (name, check.__name__) not in EXEMPT
]


@pytest.mark.parametrize(("name", "check"), CASES)
def test_registered_imputers(name, check):
    if not testing.applies(check, name):
        pytest.skip("the method imputes no directions")
    short = {"iterations": 2} if mipy.methods()[name].scope == "column" else {}
    check(name, **short | SHORT_RUNS.get(name, {}))


def test_the_contract_reaches_the_second_pass_of_timeseries(monkeypatch):
    redraw, calls = Sensor.redraw, []
    monkeypatch.setattr(Sensor, "redraw", lambda *a, **k: calls.append(1) or redraw(*a, **k))
    testing.check_rescaling("timeseries", **SHORT_RUNS["timeseries"])
    assert calls


@dataclass(frozen=True)
class Faulty:
    """Normal draws about each column's mean, with one fault."""

    fault: str
    kinds = frozenset({"continuous", "circular"})

    def fit(self, table, rng, log):
        return self

    def draw(self, table, rng, log):
        mean, sd = np.nanmean(table.values, axis=0), np.nanstd(table.values, axis=0)
        if self.fault == "own generator":
            rng = np.random.default_rng()
        if self.fault == "fixed noise":
            sd = 1.0
        if self.fault == "square":
            np.ones((len(table), len(table)))
        values = mean + sd * rng.standard_normal(table.values.shape)
        for place, column in enumerate(table.columns):
            values[:, place] = np.clip(values[:, place], column.lower, column.upper)
        return Draw(values)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("clips", testing.check_kinds_and_bounds),
        ("plugs in", testing.check_draws_are_proper),
        ("own generator", testing.check_seed_decides_the_draws),
        ("fixed noise", testing.check_rescaling),
        ("linear angles", testing.check_rotation),
        ("square", testing.check_memory_is_linear),
    ],
)
def test_checks_catch_faults(fault, check):
    with pytest.raises(AssertionError):
        check(Faulty(fault))
