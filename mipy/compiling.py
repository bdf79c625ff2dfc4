"""Compiling loops with numba. Only long jobs import this, since compiling takes seconds once."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

#: Sums may be reordered, which lets them be vectorised. NaN and infinity keep their meaning.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if numba finds a folder to write to."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _REORDERING, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def fortran(library: str, name: str, arguments: int) -> Any:
    """A routine of scipy's "blas" or "lapack" for compiled code, which passes it pointers."""
    add_symbol(f"mipy_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    pointers = [numba.types.voidptr] * arguments
    return numba.types.ExternalFunction(f"mipy_{name}", numba.types.void(*pointers))
