"""Run `mipy impute`, with two imputations, on every file under MIPY_SAMPLE_DATA.

With an argument, take the files of that folder beside it.
"""

import contextlib
import io
import os
import sys
import tempfile
import time
from pathlib import Path

import mipy
from mipy.cli import main


def outcome(path, output):
    errors = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors):
        try:
            main(["impute", str(path), "-o", str(output), "-m", "2", "--workers", "1", "--force"])
        except SystemExit as stop:
            if stop.code:
                return errors.getvalue().splitlines()[-1]
    mi = mipy.load(output)
    before, after = mi.data.isna().sum(), mi[0].isna().sum()
    empty = before == len(mi.data)
    return (
        f"{len(mi.data):,} rows, {(before - after).sum():,} cells imputed by {mi.method}, "
        f"{empty.sum()} empty columns, {after[~empty].sum():,} other cells left"
    )


if __name__ == "__main__":
    samples = Path(os.environ["MIPY_SAMPLE_DATA"])
    paths = (samples.parent / sys.argv[1]).glob("*") if sys.argv[1:] else samples.glob("*/*")
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(p for p in paths if p.name not in ("README.md", "index.tsv")):
            start, text = time.process_time(), outcome(path, Path(folder, "out.nc"))
            print(f"{path.name[:32]:32} {time.process_time() - start:5.1f} s  {text}", flush=True)
