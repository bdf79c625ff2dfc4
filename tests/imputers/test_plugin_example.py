import pkgutil
import tomllib
from pathlib import Path

import mipy

FOLDER = Path(__file__).parents[2] / "examples" / "plugin"


def test_the_example_plug_in_keeps_the_contract(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    project = tomllib.loads((FOLDER / "pyproject.toml").read_text())["project"]
    imputer = pkgutil.resolve_name(project["entry-points"]["mipy.imputers"]["residual_draw"])
    assert imputer.kinds == {"continuous"}
    mipy.testing.check_imputer(imputer(), iterations=2)
