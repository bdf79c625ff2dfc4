import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataError
from mipy.imputers import registry
from mipy.imputers.column.norm import Norm

pytestmark = [
    pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning"),
    pytest.mark.xdist_group("cluster"),
]


@pytest.fixture(scope="module")
def weather():
    return mipy.datasets.nyc_weather()[["station", "temp", "wind_dir", "wind_speed", "pressure"]][
        :900
    ]


@pytest.mark.parametrize("method", ["chained", "timeseries", "gaussian_em"])
def test_draws_are_those_of_one_worker(client, weather, method):
    remote, local = (
        mipy.impute(weather, method, m=2, seed=1, by="station", workers=w) for w in (client, 1)
    )
    assert_frame_equal(remote.long(), local.long(), check_exact=True)
    assert remote.log == local.log and remote.traces.equals(local.traces)


def test_fits_resuming_and_new_rows_run_there_too(client, frame):
    mi = mipy.impute(frame, m=4, seed=1, predictors={"a": "b * c"})
    remote, local = (mi.fit("a ~ b + c", workers=w).pool().table for w in (client, 1))
    assert_frame_equal(remote, local)
    processes = mi.fit(lambda data: (float(os.getpid()), 1.0), workers=client).params
    assert os.getpid() not in processes.to_numpy()
    assert mi.resume(2, workers=client).long().equals(mi.resume(2).long())
    assert mi.impute_new(frame, workers=client).long().equals(mi.impute_new(frame).long())


def test_a_plug_in_known_only_here_works(client, frame, monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})

    @mipy.register("mine")
    class Mine(Norm):
        pass

    remote, local = (mipy.impute(frame, {"a": "mine"}, m=2, seed=1, workers=w) for w in (client, 1))
    assert remote.long().equals(local.long()) and remote.log == local.log


def test_the_data_are_sent_once(client, rng, monkeypatch):
    import cloudpickle

    sizes, submit = [], client.submit

    def measuring(function, *arguments, **options):
        sizes.append(sum(len(cloudpickle.dumps(a)) for a in arguments if not hasattr(a, "key")))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", measuring)
    values = rng.standard_normal((5000, 4))
    values[:50, 0] = np.nan
    mipy.impute(values, m=6, iterations=1, workers=client, seed=1)
    assert len(sizes) > 6 and sum(size > 10_000 for size in sizes) == 1


def test_an_error_comes_back_as_itself(client, frame):
    with pytest.raises(DataError, match="within its bounds"):
        mipy.impute(
            frame.assign(k=[np.nan] + [1.5] * 199), bounds={"k": (2, 3)}, workers=client, seed=1
        )
    with pytest.raises(mipy.errors.OptionError, match="'d'"):
        mipy.impute(frame, predictors={"a": ["d"]}, workers=client, seed=1)


def test_killing_a_worker_loses_nothing(client, weather, tmp_path):
    @dataclass(frozen=True)
    class Fatal(Norm):
        """Kills the worker that makes the twentieth fit."""

        folder: Path = tmp_path

        def fit_column(self, target, rng, log):
            with (self.folder / "fits").open("a") as tally:
                tally.write(".")
            if (self.folder / "fits").stat().st_size >= 20 and not (self.folder / "dead").exists():
                (self.folder / "dead").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().fit_column(target, rng, log)

    settings = {"m": 4, "seed": 1, "by": "station", "iterations": 3}
    survived = mipy.impute(weather, Fatal(), workers=client, **settings)
    assert (tmp_path / "dead").exists()
    assert survived.long().equals(mipy.impute(weather, "norm", workers=1, **settings).long())
