import numpy as np
import pytest

from srland._kernels.quantisation import decode, encode, square_lengths
from srland._stages.arrays import as_rows
from tests import naive
from tests.kernels.layouts import read_only
from tests.kernels.twins import compares

EVERY_CODE = read_only(np.resize(np.arange(-127, 128, dtype=np.int8), (26, 10)))


@pytest.mark.parametrize("count", [1, 3, 4, 9, 16, 35])
@compares(encode, naive.unrounded_codes)
def test_codes_are_the_nearest_and_go_only_to_their_columns(count):
    generator = np.random.default_rng(count)
    state = generator.standard_normal((3, 12, 48), np.float32)
    factors = as_rows(10 ** generator.uniform(-2, 3, (1, count)))[0]
    codes = np.full((3, 9, count + 3), 55, np.int8)
    encode(state, 1, factors, np.empty((9, len(factors)), np.int8), codes, 2, count)
    expected = naive.unrounded_codes(state[:, 1:10, :count].astype(float) * factors[:count])
    assert np.abs(codes[:, :, 2:-1] - expected).max() < 0.5001
    assert (codes[:, :, [0, 1, -1]] == 55).all()


@compares(decode, naive.code_values)
def test_every_code_is_decoded():
    gains = np.linspace(1, 2, 10, dtype=np.float32)
    values = np.zeros((26, 13), np.float32)
    decode(EVERY_CODE, gains, values, 2)
    expected = np.pad(naive.code_values(EVERY_CODE) * gains, ((0, 0), (2, 1)))
    np.testing.assert_allclose(values, expected, rtol=1e-6)


@compares(square_lengths, naive.squared_lengths)
def test_lengths_are_of_the_decoded_columns():
    gains = np.linspace(1, 2, 6, dtype=np.float32)
    squares = np.empty(26, np.float32)
    square_lengths(EVERY_CODE, 3, gains, np.empty(256, np.float32), squares)
    expected = naive.squared_lengths(naive.code_values(EVERY_CODE[:, 3:9]) * gains)
    np.testing.assert_allclose(squares, expected, rtol=1e-5)
