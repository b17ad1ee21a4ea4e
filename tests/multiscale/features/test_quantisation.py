import numpy as np
import pytest

from srland._multiscale.features.quantisation import decoded, from_float16, to_float16


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (5, 3), (4, 4), (17, 1), (9, 5)])
def test_any_number_of_values_goes_to_float16_and_back(shape):
    values = np.random.default_rng(0).standard_normal(shape, np.float32)
    np.testing.assert_array_equal(to_float16(values), values.astype(np.float16), strict=True)
    np.testing.assert_array_equal(from_float16(to_float16(values)), values.astype(np.float16))


def test_the_float16_of_older_models_is_decoded():
    stored = np.random.default_rng(0).normal(size=(9, 5)).astype(np.float16)
    gains = np.float32([1, 2, 3])
    assert (decoded([stored], [gains]) == stored[:, :3] * gains).all()
