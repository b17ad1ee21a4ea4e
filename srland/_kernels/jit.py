"""The one place for Numba's options.

Kernels are serial and release the GIL; `_runtime.threads` spreads them over Python threads. Numba's own
threading layers are avoided: without TBB, one is unsafe under threads and the other under `fork`.

There is no fast-math, so NaN and inf keep their meaning and sums keep their order.

`cache` and `compiler` override private parts of Numba. Where a release has changed those, its public
`cache=True` serves: the results are the same, and the start is slower.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import resources
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

try:  # Both or neither: our cache skips a set-up that only code with our options can do without.
    from .cache import replace_cache
    from .compiler import HELPER_OPTIONS, KERNEL_OPTIONS
except Exception:
    HELPER_OPTIONS = KERNEL_OPTIONS = {}

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Shorts = NDArray[np.uint16]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

_njit = partial(numba.njit, nogil=True, error_model="numpy")


@cache
def _source_stamp() -> str:
    """Of every file here. Numba's own stamp is of the kernel's file alone, and misses its inlined helpers."""
    files = [file for file in resources.files(__package__).iterdir() if file.name.endswith(".py")]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(files, key=str))).hexdigest()


def _with_public_cache(function: Callable[..., Any]) -> Any:
    """Numba names a cache's files for the function, so the stamp goes into the name of a copy."""
    stamped = FunctionType(function.__code__, function.__globals__)
    try:
        stamped.__qualname__ = f"{function.__qualname__}_{_source_stamp()[:16]}"
        return _njit(stamped, cache=True, **KERNEL_OPTIONS)
    except (
        RuntimeError,
        OSError,
    ):  # No folder is writable, or a source is unreadable: compile in every process.
        return _njit(function, **KERNEL_OPTIONS)


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk if any cache folder is writable."""
    if KERNEL_OPTIONS:
        compiled = _njit(function, **KERNEL_OPTIONS)
        with suppress(Exception):
            replace_cache(compiled, _source_stamp(), partial(_with_public_cache, function))
            return compiled
    return _with_public_cache(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and inline it into them."""
    return _njit(function, **HELPER_OPTIONS)
