import numpy as np
import pytest

from srland._stages.randomness import SAMPLE, hash_pixels, lowest_hashes
from tests import naive


@pytest.mark.parametrize("seed", [0, -1, 2**70 + 5])
def test_pixels_in_any_layout_are_hashed_and_left_as_they_were(seed):
    pixels = np.arange(12, dtype=np.uint64).reshape(3, 4).T
    expected = [[naive.pixel_hash(seed % 2**64, 3, pixel) for pixel in row] for row in pixels.tolist()]
    assert hash_pixels(seed, 3, pixels).tolist() == expected
    assert pixels.max() == 11


def test_the_samples_of_parts_merge_into_the_sample_of_the_whole():
    pixels = np.arange(1000)
    parts = [lowest_hashes(4, SAMPLE, part, 30) for part in np.array_split(pixels, 7)]
    expected = sorted(range(1000), key=lambda pixel: naive.pixel_hash(4, SAMPLE, pixel))[:30]
    assert lowest_hashes(4, SAMPLE, np.concatenate(parts), 30).tolist() == expected
