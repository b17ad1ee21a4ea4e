import math

import pytest

from srland._multiscale.features.plan import _tiling


@pytest.mark.parametrize(("side", "pixel_bytes", "count"), [(1000, 500, 1), (1000, 1000, 2), (600, 1000, 1)])
def test_a_tile_that_takes_much_memory_is_not_the_only_one(side, pixel_bytes, count):
    assert (
        math.prod(-(-side // length) for length in _tiling("1000GB", pixel_bytes, (side, side)).tile) == count
    )


def test_a_large_scene_has_the_largest_tiles_whatever_they_take():
    assert _tiling("1000GB", 1000, (4000, 4000)).tile == _tiling("1000GB", 100, (4000, 4000)).tile
