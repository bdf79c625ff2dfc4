import gc
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest


def pytest_collection_finish():
    # Collecting garbage would otherwise go through every module and test, again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def sample_data():
    """The folder of real agency files, which the project does not hold."""
    folder = os.environ.get("MIPY_SAMPLE_DATA")
    if not folder:
        pytest.skip("MIPY_SAMPLE_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def seeded(request, monkeypatch):
    """Fail a test that lets mipy make up a seed, unless it is marked as being about that."""

    def refuse(bits):
        pytest.fail("Pass seed=, or mark the test 'unseeded'.")

    if not request.node.get_closest_marker("unseeded"):
        monkeypatch.setattr("mipy.sampling.secrets", SimpleNamespace(randbits=refuse))


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def frame(rng):
    """200 simulated rows of three correlated numbers; a and b are incomplete."""
    c = rng.standard_normal(200)
    a = c + rng.standard_normal(200)
    b = a - c + rng.standard_normal(200)
    a[rng.random(200) < 0.2] = np.nan
    b[rng.random(200) < 0.2] = np.nan
    return pd.DataFrame({"a": a, "b": b, "c": c})


@pytest.fixture
def run_cli(capsys):
    """Run the command in this process, seeded; return its exit code, output and error output."""
    from mipy.cli import main

    def run(*arguments):
        if arguments[:1] in (("impute",), ("compare",)) and "--seed" not in arguments:
            arguments = (arguments[0], "--seed", 1, *arguments[1:])
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return stop.value.code, captured.out, captured.err

    return run
