"""The code in the README, the manual, the docstrings and the examples runs as written."""

import doctest
import importlib
import re
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
# A block fenced as `py` is a fragment, or needs the reader's own file, and is not run.
BLOCK = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def having(text, paths):
    return [str(path.relative_to(ROOT)) for path in paths if text in path.read_text("utf-8")]


@pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")
@pytest.mark.parametrize("page", having("```python\n", PAGES))
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = BLOCK.findall((ROOT / page).read_text("utf-8")), {"__name__": "__main__"}
    assert blocks
    for block in blocks:
        exec(compile(block, page, "exec"), names)


@pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")
@pytest.mark.parametrize("path", having(">>> ", sorted((ROOT / "mipy").rglob("*.py"))))
def test_docstrings(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = ".".join(Path(path).with_suffix("").parts).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted and not outcome.failed


@pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")
@pytest.mark.parametrize("script", having("--quick", sorted((ROOT / "examples").glob("*.py"))))
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, "--quick"])
    with pd.option_context("display.width", 80, "display.max_columns", 0):
        runpy.run_path(str(ROOT / script), run_name="__main__")
    assert capsys.readouterr().out
