"""mipy's exceptions and warnings. Each message names the cause and the remedy."""

import difflib
import importlib
import inspect
import math
import os
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from types import FrameType, ModuleType

__all__ = [
    "DataError",
    "DataWarning",
    "DirectionWarning",
    "FileError",
    "FitError",
    "FitWarning",
    "MipyError",
    "MipyWarning",
    "MissingExtraError",
    "MissingFileError",
    "OptionError",
    "RepairWarning",
]


class MipyError(Exception):
    """The root of every error that mipy raises on purpose."""


class DataError(MipyError, ValueError):
    """The data cannot be used as they are."""


class OptionError(MipyError, ValueError, TypeError):
    """An argument is unknown, of the wrong type or out of range."""


class FileError(MipyError, ValueError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class FitError(MipyError, ValueError):
    """A model cannot be fitted, or its results cannot be pooled."""


class MissingExtraError(MipyError, ImportError):
    """An optional package is needed and is not installed."""


class MipyWarning(UserWarning):
    """The root of mipy's warnings."""


class RepairWarning(MipyWarning):
    """An imputation needed automatic repairs, which ``mi.log`` lists."""


class DirectionWarning(MipyWarning):
    """A direction is being treated as an ordinary number."""


class DataWarning(MipyWarning):
    """Something in the data deserves a look."""


class FitWarning(MipyWarning):
    """Something in an analysis deserves a look."""


def outside_caller() -> tuple[FrameType | None, int]:
    """The first frame outside mipy, and how far it lies above the function that asks."""
    package = os.path.dirname(__file__) + os.sep
    frame, steps = inspect.currentframe(), -1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, steps = frame.f_back, steps + 1
    return frame, steps


def warn(message: str, category: type[Warning] = MipyWarning) -> None:
    """Issue a warning that points at the caller's own line, outside mipy."""
    warnings.warn(message, category, stacklevel=outside_caller()[1] + 1)


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, and cut a long list short."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown(what: str, name: object, known: Iterable[object]) -> OptionError:
    """The error for a name that is not among ``known``, with the nearest one that is."""
    choices = list(known)
    by_spelling = {str(choice).lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).lower(), by_spelling, n=1)
    hint = f" Did you mean {by_spelling[near[0]]!r}?" if near else ""
    offer = f" Choose from {listing(choices, 30)}." if choices else " There are none to choose."
    return OptionError(f"Unknown {what} {name!r}.{hint}{offer}")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def check_size(name: str, value: object, *, zero: bool = False) -> None:
    """Refuse anything but a finite number above zero, or at it if ``zero``."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (0 < number < math.inf or (zero and number == 0)):
        least = "of at least 0" if zero else "above 0"
        raise OptionError(f"{name} must be a number {least}; got {value!r}.")


def check_share(name: str, value: object) -> None:
    """Refuse anything but a number strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise OptionError(f"{name} must lie between 0 and 1, such as 0.05; got {value!r}.")


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of ``choices``."""
    known = list(choices)
    if value not in known:
        raise unknown(name, value, known)


def import_extra(module: str, package: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which package provides it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs {package}, which is not installed. Run: pip install {package}"
        ) from error
