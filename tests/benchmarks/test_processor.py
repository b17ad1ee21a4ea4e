import os
import subprocess
import sys

from benchmarks.processor import avx2_settings


def test_a_processor_with_only_avx2_is_left_alone():
    assert avx2_settings("+avx,+avx2,-avx512f,+fma") == {}


def test_the_kernels_are_held_to_avx2():
    settings = avx2_settings("+avx,+avx2,+avx512bw,+avx512f,+avxvnni,+fma")
    assert settings["NUMBA_CPU_FEATURES"] == "+avx,+avx2,-avx512bw,-avx512f,-avxvnni,+fma"
    code = "from srland._kernels.lanes import HAS_AVX512; print(HAS_AVX512)"
    for features, expected in ((settings["NUMBA_CPU_FEATURES"], "False"), ("+avx,+avx2,+avx512f", "True")):
        environment = os.environ | {"NUMBA_CPU_FEATURES": features}
        assert (
            subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()
            == expected
        )
