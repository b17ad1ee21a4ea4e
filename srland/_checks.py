"""Checks of arguments, with errors that say what was found and what was expected."""

import contextlib
import math
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import SrlandWarning

_PACKAGE = os.path.dirname(__file__) + os.sep
_LISTENER = ContextVar[Callable[[str], bool] | None]("listener", default=None)


@contextlib.contextmanager
def intercept_warnings(listener: Callable[[str], bool]) -> Iterator[None]:
    """Within the block, in this thread only, `listener` gets each warning and says whether to issue it."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def warn(message: str) -> None:
    """Warn from the first frame outside this package."""
    listener = _LISTENER.get()
    if listener and not listener(message):
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame = frame.f_back
        level += 1
    warnings.warn(message, SrlandWarning, stacklevel=level)


def check_integer(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r} but must be an integer of at least {least}")
    return int(value)


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs is {n_jobs!r} but must be a number of threads, or None for every core")


def check_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {value!r} but must be a positive number")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if np.ndim(value) or value not in choices:
        raise ValueError(f"{name} is {value!r} but must be one of {', '.join(map(repr, choices))}")


def check_shape(name: str, actual: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if tuple(actual) != shape:
        hint = "; it may be transposed" if tuple(actual) == shape[::-1] else ""
        raise ValueError(
            f"{name} has shape {tuple(actual)} but the scene is {shape[0]} rows by {shape[1]} columns{hint}"
        )


def check_flags(name: str, value: Any, shape: tuple[int, int]) -> NDArray[np.bool_]:
    """A boolean raster. Zeros and ones will do, but other numbers are more likely a mistake."""
    flags = np.asarray(np.ma.filled(value, 0))
    check_shape(name, flags.shape, shape)
    if flags.dtype != bool and (flags.dtype.kind not in "iuf" or not np.isin(flags, (0, 1)).all()):
        raise ValueError(f"{name} must be boolean but holds other {flags.dtype} values; try `{name} > 0`")
    return flags.astype(bool, copy=False)


def check_whole(name: str, value: Any) -> NDArray[np.int64]:
    """An array of whole numbers, in any numeric dtype, as int64."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be integers but have dtype {array.dtype}")
    if array.dtype.kind == "f":
        array = array.astype(np.float64)
        bad = ~(np.abs(array) < 2.0**63) | (array != np.floor(array))
    else:
        bad = array > np.iinfo(np.int64).max
    if bad.any():
        raise ValueError(f"{name} must be whole numbers under 2^63 but include {array[bad].flat[0]}")
    return array.astype(np.int64, copy=False)


def check_labels(name: str, value: Any) -> NDArray[np.int64]:
    """Class ids from 1, with 0 for no class. A masked entry counts as 0."""
    labels = check_whole(name, np.ma.filled(value, 0))
    if (labels < 0).any():
        raise ValueError(f"{name} include {labels.min()} but classes count from 1, and 0 means no class")
    return labels
