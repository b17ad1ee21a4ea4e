import pytest

from srland._multiscale.features.plan import _tiling


@pytest.mark.parametrize(("side", "pixel_bytes", "count"), [(1000, 500, 1), (1000, 1000, 2), (600, 1000, 1)])
def test_a_tile_that_takes_much_memory_is_not_the_only_one(side, pixel_bytes, count):
    assert _tiling("1000GB", pixel_bytes, (side, side)).n_tiles == count


def test_wide_pixels_have_smaller_tiles_down_to_a_floor():
    counts = [_tiling("1000GB", pixel_bytes, (4000, 4000)).n_tiles for pixel_bytes in (500, 1000, 4000, 8000)]
    assert counts[0] < counts[1] < counts[2] == counts[3]
