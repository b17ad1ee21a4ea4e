import numpy as np

from srland._kernels.float16 import from_float16, to_float16
from tests import naive
from tests.kernels.twins import compares

EVERY_FLOAT16 = np.arange(2**16, dtype=np.uint16)


@compares(from_float16, naive.float16_values)
def test_every_float16_is_read_as_numpy_reads_it():
    values = np.empty(2**16, np.float32)
    from_float16(EVERY_FLOAT16, values)
    np.testing.assert_array_equal(values, naive.float16_values(EVERY_FLOAT16))


@compares(to_float16, naive.float16_bits)
def test_values_on_and_beside_every_tie_are_rounded_as_numpy_rounds_them():
    exact = naive.float16_values(EVERY_FLOAT16)
    exact = np.sort(exact[np.isfinite(exact)])
    ties = (exact[1:] + exact[:-1]) / 2
    extremes = np.float32([np.nan, np.inf, -1e30, 1e-30])
    values = np.concatenate([exact, ties, np.nextafter(ties, -1e9), np.nextafter(ties, 1e9), extremes])
    bits = np.empty(len(values), np.uint16)
    to_float16(values, bits)
    np.testing.assert_array_equal(bits, naive.float16_bits(values))
