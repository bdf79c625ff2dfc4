"""Time the jobs that users wait for, beside the first release or a peer, with peak memory.

Run it in a clone, on an idle machine. Each figure comes from a fresh process, with its input made
outside the clock. It is the median of the runs that fit in --seconds, or of one if that takes
longer. Compiled code is cached first, and a job that needs it gets a short run first, as does the
first release. A peer that is absent is skipped.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from jobs import ITERATIONS, JOBS, SHORT_RUNS, TABLES, M

HERE = Path(__file__).resolve().parent
ROOT, RELEASE = HERE.parents[2], "8cd3595"
#: By job: its title, and for each peer how many times as long it should take.
TARGETS = {
    "survey": ("5,000 × 30 five-point items", {"release": 8}),
    "category": ("10,000 × 10 with 30 levels", {"release": 4}),
    "wide": ("2,000 × 200 numbers", {"release": 4}),
    "year": ("A buoy year, m=20", {"release": 2.5}),
    "decades": ("Twenty buoy years, m=19", {"release": 4}),
    "report": ("The report of a buoy year", {"release": 3}),
    "long_csv": ("Long CSV of 100,000 × 20, m=20", {"release": 8}),
    "plain_csv": ("Reading a CSV of 300,000 × 10", {"pandas": 0.33}),
    "pmm": ("Matching, 10,000 × 20", {"pystatistics": 10, "mice": 100}),
    "long_pmm": ("Matching, 100,000 × 20", {"pystatistics": 15}),
    "cart": ("`cart`, 2,000 × 10", {"release": 3}),
    "rf": ("`rf`, 2,000 × 10", {"release": 3}),
    "censored": ("20,000 × 10, three censored", {"mice": 10}),
    "skips": ("20,000 × 10, three skipped", {"mice": 10}),
    "first_call": ("Import, and 50 × 3", {"release": 1}),
    "groups": ("10,000 groups of 20 rows", {"a tenth as many": 0.1}),
}
WARMING = "from jobs import *; [run() for run in SHORT_RUNS.values()]"


def child(name, budget):
    warnings.simplefilter("ignore")
    job, seconds = JOBS[name](), []
    if name in SHORT_RUNS:
        SHORT_RUNS[name]()
    while not seconds or (sum(seconds) < budget and len(seconds) < 7 and name != "first_call"):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    # VmHWM starts afresh in a new program, which ru_maxrss does not.
    status = Path("/proc/self/status")
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    print(json.dumps([statistics.median_low(seconds), float(peak) * 1024 / 1e9]))


def measure(name, peer, folder, given):
    """Seconds and peak gigabytes, or None for a peer that is not there."""
    if peer == "mice":
        (table := TABLES[name]()).T.tofile(folder / "table")
        command = ["Rscript", HERE / "mice.R", name, *map(str, (table.shape[1], M, ITERATIONS))]
        found = shutil.which("Rscript") and subprocess.run(command, cwd=folder, capture_output=True)
        return [float(found.stdout), None] if found and found.stdout else None
    python = given.peer_python if peer == "pystatistics" else sys.executable
    job = name if peer in (None, "release") else f"{name} {peer}"
    options = {
        "cwd": folder,
        "env": os.environ | {"PYTHONPATH": str(folder / "release" if peer == "release" else ROOT)},
        "check": peer != "pystatistics",
        "stdout": subprocess.PIPE,
    }
    command = [python, Path(__file__).resolve(), "--child", job, "--seconds", str(given.seconds)]
    runs = [subprocess.run(command, **options) for _ in range(7 if name == "first_call" else 1)]
    return (
        sorted(json.loads(run.stdout) for run in runs)[len(runs) // 2] if runs[0].stdout else None
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(TARGETS), help=", ".join(TARGETS))
    parser.add_argument("--peer-python", default=sys.executable, help="one that has pystatistics")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        return child(given.child, given.seconds)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "archive", "-o", folder / "a.zip", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(folder / "a.zip", folder / "release")
        for tree in (ROOT, folder / "release"):
            subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "mipy"], check=True)
        paths = os.pathsep.join(map(str, [ROOT, HERE]))
        subprocess.run(
            [sys.executable, "-Wignore", "-c", WARMING], env=os.environ | {"PYTHONPATH": paths}
        )
        print("| Job | Seconds | Peak GB | Peer | Its seconds | Its GB | Ratio | Target |")
        for job in given.jobs:
            (title, targets), (ours, peak) = TARGETS[job], measure(job, None, folder, given)
            for peer, target in targets.items():
                theirs, memory = (not given.alone and measure(job, peer, folder, given)) or (
                    0,
                    None,
                )
                cells = [
                    title,
                    f"{ours:.3g}",
                    f"{peak:.2f}",
                    peer,
                    f"{theirs:.3g}" if theirs else "–",
                ]
                cells += [
                    f"{memory:.2f}" if memory else "–",
                    f"{theirs / ours:.3g}" if theirs else "–",
                ]
                print("|", " | ".join([*cells, str(target)]), "|", flush=True)


if __name__ == "__main__":
    main()
