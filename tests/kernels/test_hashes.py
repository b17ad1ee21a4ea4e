import numpy as np
import pytest

from srland._kernels.hashes import hash_words, sign_by_bits
from srland._stages.randomness import SIGNS, random_signs
from tests import naive
from tests.kernels.twins import compares


@pytest.mark.parametrize("count", [5, 32, 70])
@compares(hash_words, naive.pixel_hash)
@compares(sign_by_bits, naive.signs)
def test_random_signs_are_the_bits_of_splitmix(count):
    pixels = [0, 7, 2**50]
    sizes = np.float32([1, 2, 3])
    rows = np.zeros((3, 80), np.float32)
    random_signs(11, np.array(pixels), sizes, count, rows)
    for pixel, size, row in zip(pixels, sizes, rows, strict=True):
        signs = naive.signs([naive.pixel_hash(11, purpose, pixel) for purpose in (SIGNS, SIGNS + 1)])
        assert (row[:count] == size * signs[:count]).all()
        assert not row[count:].any()
