"""Many files, each imputed and saved on its own, so that one bad file costs no others."""

import hashlib
import sys
import threading
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mipy import io
from mipy.cli.request import Request
from mipy.errors import (
    DataWarning,
    DirectionWarning,
    FileError,
    MipyError,
    MipyWarning,
)
from mipy.io.files import existing_file, remove_leftovers
from mipy.parallel import KILLED, is_cluster, map_tasks
from mipy.table import resolve_kinds

_ARCHIVES = (".gz", ".bz2", ".xz", ".zip")
#: The catching of warnings is not safe on two threads of one process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """What became of one file: it was "saved", "skipped" or "failed"."""

    source: Path
    status: str
    detail: str
    remarks: tuple[str, ...] = ()


def impute_each(
    request: Request, paths: list[Path], folder: Path, force: bool, workers: Any
) -> None:
    """Write NAME.mi.nc in ``folder`` for each file, and fail at the end if any file did."""
    targets = _targets(paths, folder)
    folder.mkdir(parents=True, exist_ok=True)
    # A cluster takes a file on each worker; one machine gives all its cores to each file in turn.
    across, within = (workers, 1) if is_cluster(workers) else (1, workers)
    tasks = [(request, source, target, force, within) for target, source in targets.items()]
    with warnings.catch_warnings(action="ignore", category=MipyWarning):
        outcomes = map_tasks(
            _attempt,
            tasks,
            across,
            _print,
            lambda at: Outcome(tasks[at][1], "failed", f"It {KILLED}"),
        )
    for target in targets:
        remove_leftovers(target)
    counts = Counter(outcome.status for outcome in outcomes)
    print(", ".join(f"{counts[status]} {status}" for status in ("saved", "skipped", "failed")))
    if counts["failed"]:
        raise MipyError(
            f"{counts['failed']} of {len(outcomes)} files failed. Mend them and run the same "
            "command again, which skips those that are finished."
        )


def _targets(paths: list[Path], folder: Path) -> dict[Path, Path]:
    """Each input by its output; both are absolute, as a worker has a folder of its own."""
    targets: dict[Path, Path] = {}
    for source in dict.fromkeys(path.absolute() for path in paths):
        plain = source.with_suffix("") if source.suffix.lower() in _ARCHIVES else source
        target = folder.absolute() / f"{plain.stem}.mi.nc"
        if targets.setdefault(target, source) != source:
            raise FileError(
                f"{targets[target]} and {source} would both be saved as {target.name}. "
                "Rename one, or impute them into different folders."
            )
    # A pattern such as *.nc also matches what an earlier run wrote beside its inputs.
    return {target: source for target, source in targets.items() if source not in targets}


def _print(outcome: Outcome) -> None:
    stream = sys.stderr if outcome.status == "failed" else sys.stdout
    print(f"{outcome.status}: {outcome.source.name}: {outcome.detail}", file=stream, flush=True)
    for remark in outcome.remarks:
        print(f"  {remark}", file=stream, flush=True)


def _attempt(request: Request, source: Path, target: Path, force: bool, workers: Any) -> Outcome:
    try:
        return _impute_file(request, source, target, force, workers)
    except Exception as error:
        plain = isinstance(error, MipyError | OSError)
        return Outcome(source, "failed", str(error) if plain else repr(error))


def _impute_file(
    request: Request, source: Path, target: Path, force: bool, workers: Any
) -> Outcome:
    with existing_file(source).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(repr(request).encode())
    for table in request.arguments.get("auxiliary") or ():  # whose repr leaves most rows out
        digest.update(repr(list(table.columns)).encode())
        digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
    with _ONE_AT_A_TIME:
        if target.exists() and not force:
            _check_same(target, digest.hexdigest())
            return Outcome(source, "skipped", f"{target.name} is finished")
        with warnings.catch_warnings(record=True, action="always") as caught:
            frame, remarks = request.read([source])
            resolve_kinds(frame)
    own = [w for w in caught if issubclass(w.category, DataWarning | DirectionWarning)]
    remarks += [f"warning: {warning.message}" for warning in own]
    record = request.impute(frame, workers, progress=False).record
    with _ONE_AT_A_TIME:
        settings = {**record.settings, "fingerprint": digest.hexdigest()}
        io.save_record(replace(record, settings=settings), target)
    remarks += [f"warning: {line}" for line in record.log.summary()]
    cells = sum(len(each.rows) for each in record.cells.values())
    detail = f"{target.name}, {cells:,} cells by {record.method}"
    return Outcome(source, "saved", detail, tuple(remarks))


def _check_same(target: Path, fingerprint: str) -> None:
    """An output counts as finished only if it came from the same input and options."""
    try:
        same = io.load_record(target).settings.get("fingerprint") == fingerprint
    except FileError:
        same = False
    if not same:
        raise FileError(
            f"{target} exists, but not from this input with these options. "
            "Choose another folder, or pass --force to replace it."
        )
