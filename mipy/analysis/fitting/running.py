"""Running the fits: where they run, and what becomes of their warnings and failures."""

import pickle
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from mipy._types import Workers
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.families.checks import NOT_CONVERGED
from mipy.analysis.fitting.catching import caught_warnings
from mipy.errors import FitError, MipyError, listing
from mipy.parallel import is_cluster, map_tasks, share, single_threaded_blas, worker_count
from mipy.table.formulas.terms import unmarked

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Seconds that processes must be expected to save. Each takes about two to import statsmodels.
POOL_PAYS = 3.0
_ONE_AT_A_TIME = threading.Lock()
_UNCONVERGED = ("failed to converge", "maximum number of iterations", "iteration limit")
#: Another optimiser takes over, so the failure of the last one no longer counts.
_RETRYING = "Retrying MixedLM"
#: Steps on the way to a fit, whose outcome is judged from the result.
_PASSING = (
    "optimization failed",
    "starting ",
    "PHReg formulas",
    "may be on the boundary",
)


def dispatch(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: Workers
) -> list[Result]:
    """Apply ``function`` to every task, and return the results in order.

    Fits hold the interpreter's lock, so only processes help. Tasks run here until their timing
    shows that a pool would pay for its start.
    """
    if is_cluster(workers):
        shared = share(function, workers)
        return map_tasks(_alone, [(shared, task) for task in tasks], workers)
    count = worker_count(workers)
    results: list[Result] = []
    quickest = float("inf")
    with single_threaded_blas():
        for task in tasks:
            left = len(tasks) - len(results)
            size = min(count, left)
            # The first task also pays for imports, so it takes two to know.
            if len(results) >= 2 and size > 1 and quickest * left * (1 - 1 / size) > POOL_PAYS:
                if (rest := _in_processes(function, tasks[len(results) :], size)) is not None:
                    return results + rest
                count = 1
            start = time.perf_counter()
            results.append(function(task))
            quickest = min(quickest, time.perf_counter() - start)
    return results


def _alone(function: Callable[[Task], Result], task: Task) -> Result:
    # statsmodels changes the whole process's warning filters, so a worker's threads take turns.
    with _ONE_AT_A_TIME:
        return function(task)


def _in_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], size: int
) -> list[Result] | None:
    """The results from a pool, or None if the function cannot travel to one."""
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    # One share for each process sends the data only once.
    edges = [len(tasks) * number // size for number in range(size + 1)]
    shares = [tasks[start:stop] for start, stop in pairwise(edges)]
    try:
        with parallel_config("loky", inner_max_num_threads=1):
            done = Parallel(size, max_nbytes=None)(
                delayed(_each)(function, part) for part in shares
            )
    except (pickle.PicklingError, BrokenProcessPool):
        return None
    return [result for part in done for result in part]


def _each(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    return [function(task) for task in tasks]


def attempt(estimate: Callable[[int], Estimate], imputation: int) -> Estimate | Exception:
    """One fit, with its warnings among its problems; or the error that stopped it."""
    with caught_warnings() as caught:
        try:
            found = estimate(imputation)
        except MemoryError:
            raise
        except Exception as error:
            return _portable(error)
    problems = list[str]()
    for warning in caught:
        text = " ".join(str(warning).split()).rstrip(".")
        if _RETRYING in text:
            problems = [problem for problem in problems if problem != NOT_CONVERGED]
        elif any(phrase in text.lower() for phrase in _UNCONVERGED):
            problems.append(NOT_CONVERGED)
        elif isinstance(warning, UserWarning) and not any(p in text for p in _PASSING):
            problems.append(text)
    problems[:0] = found.details.problems
    return replace(found, details=replace(found.details, problems=tuple(dict.fromkeys(problems))))


def _portable(error: Exception) -> Exception:
    """An error that survives the trip back from a process, which patsy's do not."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(reason(error))
    return error


def reason(error: Exception) -> str:
    """An error in one line."""
    text = unmarked(" ".join(str(getattr(error, "message", error)).split())).rstrip(".")
    if "factor contains missing values" in text:
        code = getattr(getattr(error, "origin", None), "relevant_code", lambda: "a term")()
        return (
            f"{unmarked(code)} is not a number in some rows, as the logarithm of a negative value "
            "would be. Change the transformation, or give the imputation bounds"
        )
    plain = isinstance(error, MipyError) or type(error) is RuntimeError or hasattr(error, "origin")
    return text if plain else f"{type(error).__name__}: {text}"


def report_failures(
    errors: Mapping[int, Exception], count: int, on_failure: str, unit: str = "imputation"
) -> None:
    """Raise one error that names the failed fits, unless the rest are to go on without them."""
    if errors and (on_failure == "raise" or len(errors) == count):
        sentences = by_message({n: [reason(error)] for n, error in errors.items()}, count, unit)
        if sentences[3:]:
            sentences[3:] = [f"{len(sentences) - 3} other failures are not shown."]
        if count - len(errors) > 1:
            sentences.append("To go on with the other fits, pass on_failure='drop'.")
        raise FitError(f"The fit failed. {' '.join(sentences)}") from next(iter(errors.values()))


def by_message(
    messages: Mapping[int, Iterable[str]], count: int, unit: str = "imputation"
) -> list[str]:
    """A sentence for each distinct message, naming the imputations that gave it."""
    numbers: dict[str, list[int]] = {}
    for number, each in messages.items():
        for message in each:
            numbers.setdefault(message, []).append(number)
    return [f"In {_which(found, count, unit)}: {message}." for message, found in numbers.items()]


def _which(numbers: list[int], count: int, unit: str) -> str:
    if len(numbers) == count > 1:
        return f"all {count} {unit}s"
    return f"{unit}{'s' if numbers[1:] else ''} {listing(numbers, 20)}"
