import numpy as np
import pytest

from srland._kernels.islands import merge_patches
from srland._land.islands import find_islands
from tests import naive
from tests.kernels.twins import compares


@pytest.mark.parametrize("seed", range(20))
@compares(merge_patches, naive.islands)
def test_islands_are_the_connected_components(seed):
    generator = np.random.default_rng(seed)
    usable = generator.random((15, 17)) < generator.uniform(0.1, 0.6)
    radius = generator.choice([1, 1.5, 2, 3])
    expected = naive.islands(usable, radius)
    islands = find_islands(usable, radius)
    assert (islands is None) == (expected.max() == 0)
    if islands is not None:
        islands = islands[usable.ravel()]
        assert ((islands[:, None] == islands) == (expected[:, None] == expected)).all()
