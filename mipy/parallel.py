"""Running independent tasks on threads or a Dask cluster, with the same results either way."""

import ctypes
import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from mipy.errors import MipyError, check_count

Result = TypeVar("Result")


KILLED = (
    "killed every worker that tried it, most likely for lack of memory. "
    "Give each worker more memory or fewer threads."
)

_thread = threading.local()
_lock = threading.Lock()
_limits: list[Any] = []


def stop_if_cancelled() -> None:
    """Call this now and then in a long task: it ends the task once its run has been abandoned."""
    abandoned = getattr(_thread, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def worker_count(workers: Any) -> int:
    """The number of workers meant by ``workers``: None is every core this process may use."""
    if workers is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    check_count("workers", workers)
    return int(workers)


def _thread_count(workers: Any, tasks: int) -> int:
    """By default a few tasks get spare threads, so that no core idles through the last of them."""
    count = min(worker_count(workers), tasks)
    rounds = tasks // max(count, 1)
    return -(-tasks // rounds) if workers is None and count > 1 and rounds <= 2 else count


def load_blas() -> None:
    """Load scipy's own BLAS, which cannot be held to one thread before that. It takes a while."""
    import scipy.linalg  # noqa: F401


@lru_cache(maxsize=2)
def _thread_pools(with_scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread: workers then share the cores, and sums keep one order."""
    # The limit belongs to the process, so the first thread in sets it and the last one lifts it.
    with _lock:
        pools = None if _limits else _thread_pools("scipy.linalg" in sys.modules)
        _limits.append(None if pools is None else pools.limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()


def release_memory() -> None:
    """Hand freed memory back. glibc keeps it for the thread that freed it, and others take more."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[..., None]]:
    """Yield a function that marks one task done. ``show=None`` draws on a terminal only."""
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show:
        yield lambda *result: None
        return

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=console.is_terminal) as bar:
        task = bar.add_task(label, total=total)
        yield lambda *result: bar.advance(task)


def is_cluster(workers: Any) -> bool:
    """Whether ``workers`` is a Dask client."""
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(workers, distributed.Client)


def map_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    workers: Any,
    done: Callable[[Result], None] = lambda result: None,
    lost: Callable[[int], Result] | None = None,
) -> list[Result]:
    """Call ``function`` with each task's arguments, and return the results in order.

    ``done`` gets each result as soon as it is ready. On a cluster, ``lost`` gives the result of a
    task, by its number, that kills every worker that tries it; without it that is an error.
    """
    if is_cluster(workers):
        return _gather(workers, map_remotely(function, tasks, workers), done, lost)
    threads = _thread_count(workers, len(tasks))
    with single_threaded_blas():
        if threads <= 1:
            results, before = [], getattr(_thread, "spare", 1)
            _thread.spare = workers
            try:
                for task in tasks:
                    results.append(function(*task))
                    done(results[-1])
            finally:
                _thread.spare = before
            return results
        abandoned = threading.Event()
        pool = ThreadPoolExecutor(threads, "mipy", setattr, (_thread, "abandoned", abandoned))
        try:
            futures = [pool.submit(function, *task) for task in tasks]
            for future in as_completed(futures):
                done(future.result())
            return [future.result() for future in futures]
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)


def map_parts(function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]) -> list[Result]:
    """Within a task: run its parts side by side, if it is the only task and has the workers."""
    return map_tasks(function, tasks, getattr(_thread, "spare", 1))


def map_slices(function: Callable[[slice], Result], count: int, size: int) -> list[Result]:
    """Like ``map_parts``, for ``count`` items in slices of the given size."""
    slices = [slice(first, first + size) for first in range(0, count, size)]
    return [function(slices[0])] if len(slices) == 1 else map_parts(function, list(zip(slices)))


def map_remotely(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], workers: Any
) -> list[Any]:
    """Like ``map_tasks``, but a cluster keeps the results, which serve as later arguments."""
    if not is_cluster(workers):
        return map_tasks(function, tasks, workers)
    name = f"mipy{getattr(function, '__name__', '')}".replace("_", "-")
    keys = (f"{name}-{uuid.uuid4().hex}" for _ in tasks)
    return [
        workers.submit(_on_worker, function, *task, key=key)
        for task, key in zip(tasks, keys, strict=True)
    ]


def share(value: Any, workers: Any) -> Any:
    """Send a value to a cluster once, for use as an argument of many tasks.

    It goes through the scheduler, which can then make it again. Scattered data would be lost with
    the worker that held them.
    """
    if not is_cluster(workers):
        return value
    import cloudpickle
    import dask.config

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        return workers.submit(cloudpickle.loads, cloudpickle.dumps(value), pure=False)


def _on_worker(function: Callable[..., Result], *arguments: Any) -> Result:
    load_blas()
    with single_threaded_blas():
        return function(*arguments)


def _gather(
    client: Any, futures: list[Any], done: Callable[[Any], None], lost: Callable[[int], Any] | None
) -> list[Any]:
    from distributed import KilledWorker, as_completed as finished

    results = {}
    try:
        for future in finished(futures, loop=client.loop):
            try:
                results[future.key] = future.result()
            except KilledWorker as error:
                if lost is None:
                    raise MipyError(f"A task {KILLED}") from error
                results[future.key] = lost(futures.index(future))
            done(results[future.key])
    finally:
        client.cancel(futures)
    return [results[future.key] for future in futures]
