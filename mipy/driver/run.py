"""Running a job."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from mipy.driver.assemble import gather_cells, gather_log, gather_traces, warn_of_repairs
from mipy.driver.group import Filled, Group, prepare_group
from mipy.driver.job import Job
from mipy.errors import DataError
from mipy.imputers import registry
from mipy.parallel import map_tasks, progress_bar
from mipy.table import Record

#: Below this many cells in a group, threads only queue for the interpreter's lock.
_THREADS_PAY = 20_000


def run(job: Job, workers: Any = None, progress: bool | None = None) -> Record:
    """Impute every group m times."""
    if workers is None and job.table.values.size < _THREADS_PAY * len(job.groups):
        workers = 1
    with progress_bar("Imputing", len(job.groups) * job.m, progress) as done:
        groups = map_tasks(lambda label: _prepare(job, label), list(job.groups), workers)
        tasks = [(group, imputation) for group in groups for imputation in range(job.m)]
        filled = map_tasks(_impute, tasks, workers, done)
    results = [
        (group, job.groups[group.label], filled[number * job.m : (number + 1) * job.m])
        for number, group in enumerate(groups)
    ]
    log = gather_log(job.log, job.table.aside, results)
    record = Record(
        job.data,
        job.m,
        gather_cells(job.data, job.table, results, job.wanted),
        job.kinds,
        registry.name_of(job.imputer),
        job.seed,
        {**job.settings, "imputer": repr(job.imputer)},
        bool(getattr(job.imputer, "single", False)),
        log,
        gather_traces(results),
    )
    warn_of_repairs(log)
    return record


@contextmanager
def _naming(label: Hashable) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        if label is None:
            raise
        raise DataError(f"In the group {label!r}: {error}") from error


def _prepare(job: Job, label: Hashable) -> Group:
    with _naming(label):
        return prepare_group(job, label)


def _impute(task: tuple[Group, int]) -> Filled:
    group, imputation = task
    with _naming(group.label):
        return group.impute(imputation)
