"""Most laptops have nothing beyond AVX2, so the benchmarks are held to that on a processor that has more."""

import re

from llvmlite import binding

_BEYOND_AVX2 = r"\+(?=avx512|avx10|avxvnni|avxifma|avxneconvert|amx|evex512)"


def host_features():
    """As LLVM lists them, such as "+avx2,-avx512f"."""
    return binding.get_host_cpu_features().flatten()


def avx2_settings(features):
    """The environment variables that hold Numba, OpenBLAS, NumPy and OpenCV to AVX2, if they need it."""
    if "+avx512f" not in features:
        return {}
    return {
        "NUMBA_CPU_FEATURES": re.sub(_BEYOND_AVX2, "-", features),
        "OPENBLAS_CORETYPE": "Haswell",
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
        "OPENCV_CPU_DISABLE": "AVX512-SKX",
        "OPENCV_IPP": "avx2",
    }
