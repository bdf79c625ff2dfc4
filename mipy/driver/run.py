"""Running a job."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from mipy._types import Workers
from mipy.driver.assemble import gather_cells, gather_log, gather_traces, warn_of_repairs
from mipy.driver.group import Filled, Group, prepare_group
from mipy.driver.job import Job
from mipy.driver.settling import settled
from mipy.driver.stored import vouched
from mipy.errors import DataError
from mipy.imputers import registry
from mipy.imputers.protocols import Traits
from mipy.parallel import load_blas, map_remotely, map_tasks, progress_bar, release_memory, share
from mipy.table import Log, Record

Result = TypeVar("Result")

#: Below this many cells in a group, threads only queue for the interpreter's lock.
_THREADS_PAY = 20_000
#: A table of at most so many cells gives BLAS nothing to share among threads.
_SMALL = 2000
#: Preparing a larger one than this leaves much freed memory behind.
_LARGE = 1_000_000


def run(
    job: Job,
    workers: Workers = None,
    progress: bool | None = None,
    impute: Callable[[Group, int], Filled] | None = None,
) -> Record:
    """Impute every group m times: afresh, or by ``impute``."""
    each = partial(each_imputation, workers=workers, progress=progress)
    found = settled(job, each) if impute is None else each(job, impute)
    results = [(group, job.groups[group.label], filled) for group, filled in found]
    log = gather_log(job.log, job.table.aside, results)
    if job.wanted is not None:
        # How little is known of a column does not matter if none of it is wanted.
        unwanted = job.data.columns[~(job.wanted & job.data.isna().to_numpy()).any(axis=0)]
        log = Log(each for each in log if each.event != "scarce" or each.column not in unwanted)
    record = Record(
        job.data,
        job.m,
        gather_cells(job.data, job.table, results, job.wanted),
        job.kinds,
        registry.name_of(job.imputer),
        job.seed,
        {**vouched(job.settings), "imputer": repr(job.imputer)},
        bool(Traits.of(job.imputer).single),
        log,
        gather_traces(results),
    )
    warn_of_repairs(log)
    return record


def each_imputation(
    job: Job, work: Callable[[Group, int], Result], workers: Workers, progress: bool | None
) -> list[tuple[Group, list[Result]]]:
    """Prepare every group, and do some work for each of its imputations."""
    if workers is None and job.table.values.size < _THREADS_PAY * len(job.groups):
        workers = 1
    if job.table.values.size > _SMALL:
        load_blas()
    with progress_bar("Imputing", len(job.groups) * job.m, progress) as done:
        shared_job, shared_work = share(job, workers), share(work, workers)
        prepared = map_remotely(
            _prepare, [(shared_job, at) for at in range(len(job.groups))], workers
        )
        if job.table.values.size > _LARGE:
            release_memory()
        groups = map_tasks(Group.outline, [(group,) for group in prepared], workers)
        if workers is None and all(Traits.of(each.fitter).brief for each in prepared):
            workers = 1
        tasks = [(shared_work, group, number) for group in prepared for number in range(job.m)]
        results = map_tasks(_impute, tasks, workers, done)
    return [(group, results[at * job.m : (at + 1) * job.m]) for at, group in enumerate(groups)]


@contextmanager
def _naming(label: Hashable) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        if label is None:
            raise
        raise DataError(f"In the group {label!r}: {error}") from error


def _prepare(job: Job, at: int) -> Group:
    registry.adopt(job.plug_ins)
    label = job.labels[at]
    with _naming(label):
        return prepare_group(job, label)


def _impute(work: Callable[[Group, int], Result], group: Group, imputation: int) -> Result:
    with _naming(group.label):
        return work(group, imputation)
