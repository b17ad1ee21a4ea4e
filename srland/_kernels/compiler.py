"""Private options of Numba's compiler. The import fails if Numba does not know them."""

from functools import partial
from typing import Any

from numba.core import compiler, registry


class _Inlined(compiler.Compiler):
    """A helper is optimised within each kernel. To optimise it alone too adds a tenth to the first run."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._stock_compiler = partial(compiler.Compiler, *arguments, **keywords)

    def compile_extra(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            library._optimize_final_module = library._finalize_specific = lambda: None
            self.state.library = library
            return super().compile_extra(function, *arguments, **keywords)
        except Exception:  # If the fault is the helper's own, this raises it again.
            return self._stock_compiler().compile_extra(function, *arguments, **keywords)


# Kernels allocate nothing, so reference counting (`_nrt`) would only slow their inner loops.
KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
_HELPER_FLAGS = {**KERNEL_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
HELPER_OPTIONS = {**_HELPER_FLAGS, "pipeline_class": _Inlined}
# Left alone, Numba would refuse an unknown option only when it first compiles.
registry.cpu_target.options.parse_as_flags(compiler.Flags(), _HELPER_FLAGS)
