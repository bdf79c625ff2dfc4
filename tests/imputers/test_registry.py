import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import mipy
from mipy.errors import DataError, OptionError
from mipy.imputers import Draw, registry


@dataclass(frozen=True)
class Fill:
    """Fills with one number."""

    value: float = 7.0
    kinds = frozenset({"continuous"})

    def fit(self, table, rng, log):
        return self

    def draw(self, table, rng, log):
        return Draw(np.full(table.values.shape, self.value))


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def test_a_registered_imputer_is_listed_and_takes_options(frame):
    mipy.register("fill")(Fill)
    assert mipy.methods()["fill"].options == ("value",)
    assert "Fills with one number" in repr(mipy.methods())
    mi = mipy.impute(frame, "fill", m=2, value=3.0, seed=1)
    assert mi.method == "fill"
    assert (mi[1]["a"][frame["a"].isna()] == 3).all()


def test_names_are_not_taken_by_accident():
    with pytest.raises(OptionError, match="replace=True"):
        mipy.register("pmm", Fill)
    with pytest.raises(OptionError, match="fit_column"):
        mipy.register("nothing", dict)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("pnm", {}, "Did you mean 'pmm'"),
        ("pmm", {"donor": 3}, "Did you mean 'donors'"),
        ("chained", {"iteration": 3}, "Did you mean 'iterations'"),
        ("pmm", {"donors": 0}, "at least 1"),
        (Fill(), {"value": 1}, "constructor"),
        (Fill, {}, "imputer object"),
    ],
)
def test_mistakes_are_named(frame, method, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(frame, method, seed=1, **options)


def test_a_plug_in_cannot_pass_off_bad_draws(frame):
    with pytest.raises(DataError, match=r"'a'.*finite"):
        mipy.impute(frame, Fill(np.nan), seed=1)
    with pytest.raises(DataError, match=r"'b'.*bounds"):
        mipy.impute(frame, Fill(), bounds={"b": (0, 1)}, seed=1)
    with pytest.raises(DataError, match="binary column 'd'"):
        mipy.impute(frame.assign(d=frame["c"] > 0), Fill(), seed=1)


def test_entry_points_are_found_and_a_broken_one_is_reported(tmp_path):
    (tmp_path / "plug.py").write_text(
        "from mipy.imputers.column.norm import Norm\nclass Mine(Norm): pass\n"
    )
    info = tmp_path / "plug-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plug\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mipy.imputers]\nmine = plug:Mine\nbad = gone:Gone\n")
    code = (
        "import mipy; print(mipy.methods()['mine'].scope);"
        "print(mipy.impute([[1.5], [None], [3], [2]], 'mine', m=1)[0].isna().sum().sum())"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["column", "0"]
    assert "'bad' (gone:Gone) failed to load" in done.stderr
