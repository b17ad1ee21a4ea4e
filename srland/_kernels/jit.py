"""The one place for Numba's options.

Kernels are serial and release the GIL; `_runtime.threads` spreads them over Python threads. Numba's own
threading layers are avoided: without TBB, one is unsafe under threads and the other under `fork`.

There is no fast-math, so NaN and inf keep their meaning and sums keep their order.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import compiler
from numpy.typing import NDArray

from .cache import KernelCache

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Shorts = NDArray[np.uint16]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would only slow their inner loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk if any cache folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # Numba found no writable folder: compile in every process.
        compiled._cache = KernelCache(function)
    return compiled


class _Inlined(compiler.Compiler):
    """A helper is optimised within each kernel. To optimise it alone too adds a tenth to the first run."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = library._finalize_specific = lambda: None
        return super().compile_extra(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and inline it into them."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, pipeline_class=_Inlined, **_OPTIONS)(
        function
    )
