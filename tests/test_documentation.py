"""The code in the README, the manual, the docstrings and the examples runs as written."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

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


@pytest.mark.parametrize("script", having("--quick", sorted((ROOT / "examples").glob("*.py"))))
def test_example(script, tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / script, "--quick"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and done.stdout, done.stderr
