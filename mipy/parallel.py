"""Running independent tasks side by side, with results that do not depend on how."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from mipy.errors import check_count

Task = TypeVar("Task")
Result = TypeVar("Result")


_thread = threading.local()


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


@lru_cache(maxsize=1)
def _thread_pools() -> Any:
    # scipy brings a BLAS of its own, which must be loaded to be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: workers then share the cores, and sums keep one order."""
    return _thread_pools().limit(limits=1, user_api="blas")


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that marks one task done. ``show=None`` draws on a terminal only."""
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show:
        yield lambda: None
        return

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=console.is_terminal) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: Any,
    done: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Apply ``function`` to every task on threads, and return the results in order."""
    threads = min(worker_count(workers), len(tasks))
    with single_threaded_blas():
        if threads <= 1:
            results = []
            for task in tasks:
                results.append(function(task))
                done()
            return results
        abandoned = threading.Event()
        pool = ThreadPoolExecutor(threads, "mipy", setattr, (_thread, "abandoned", abandoned))
        try:
            futures = [pool.submit(function, task) for task in tasks]
            for future in as_completed(futures):
                future.result()
                done()
            return [future.result() for future in futures]
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)
