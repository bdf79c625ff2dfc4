"""Catching one thread's warnings, which ``warnings.catch_warnings`` cannot do safely."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_CAUGHT: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)


class _Diversion:
    """One change of the process's handler, made by the first thread in and undone by the last."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._undo.enter_context(warnings.catch_warnings(action="always"))
                usual = warnings.showwarning

                def show(message: Any, *where: Any, **more: Any) -> None:
                    if (caught := _CAUGHT.get()) is None:
                        usual(message, *where, **more)
                    else:
                        caught.append(message)

                warnings.showwarning = show

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_DIVERSION = _Diversion()


@contextmanager
def caught_warnings() -> Iterator[list[Warning]]:
    """A list that gets this thread's warnings. Other threads' are shown as usual."""
    caught: list[Warning] = []
    token = _CAUGHT.set(caught)
    try:
        with _DIVERSION:
            yield caught
    finally:
        _CAUGHT.reset(token)
