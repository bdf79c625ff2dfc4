"""Chains of the default length run on until they have settled."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mipy
from mipy.errors import RepairWarning
from mipy.table.traces import remembers

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def creeping(rng, noise):
    """Parts and their noisy sum go missing together, so chains creep from their start."""
    parts = rng.standard_normal((300, 4))
    frame = pd.DataFrame(parts[:, :3]).assign(total=parts[:, :3].sum(axis=1) + noise * parts[:, 3])
    frame.loc[:149] = np.nan
    return frame


def test_slow_chains_run_on_whatever_the_workers(rng, frame):
    data = creeping(rng, 0.5).assign(site="slow")
    quick = pd.DataFrame(rng.standard_normal((300, 4)), columns=data.columns[:4]).assign(site="ok")
    quick.loc[:50, 0] = np.nan
    data = pd.concat([data, quick], ignore_index=True)
    options = {"m": 4, "seed": 1, "by": "site", "ignore": data.index % 50 == 0}
    mi, other = (mipy.impute(data, "norm", workers=count, **options) for count in (1, 2))
    lengths = mi.traces.groupby("group", observed=True)["iteration"].max()
    assert lengths["ok"] == 10 and lengths["slow"] >= 20
    pd.testing.assert_frame_equal(mi.long(), other.long())


def test_the_cap_and_a_given_length_end_in_a_warning(rng):
    data = creeping(rng, 0.02)
    for iterations, length in [(None, 160), (10, 10)]:
        with pytest.warns(RepairWarning, match="have not converged"):
            mi = mipy.impute(data, "norm", m=4, seed=1, iterations=iterations)
        assert mi.traces["iteration"].max() == length


@pytest.mark.parametrize(("memory", "least", "most"), [(0, 0, 0.1), (0.9, 0.95, 1)])
def test_how_often_chains_are_taken_to_remember(rng, memory, least, most):
    chains = signal.lfilter([1], [1, -memory], rng.standard_normal((200, 20, 10)))
    assert least <= np.mean([remembers(each, 2) for each in chains]) <= most
