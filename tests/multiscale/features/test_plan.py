import numpy as np
import pytest

from srland._multiscale.features.levels.walks import HALO
from srland._multiscale.features.plan import _LARGEST, _tiling, plan_pyramid
from srland._scene.source import Source


@pytest.mark.parametrize(("side", "pixel_bytes", "count"), [(1000, 500, 1), (1000, 1000, 2), (600, 1000, 1)])
def test_a_tile_that_takes_much_memory_is_not_the_only_one(side, pixel_bytes, count):
    assert _tiling("1000GB", pixel_bytes, (side, side)).n_tiles == count


def test_wide_pixels_have_smaller_tiles_down_to_a_floor():
    counts = [_tiling("1000GB", pixel_bytes, (4000, 4000)).n_tiles for pixel_bytes in (500, 1000, 4000, 8000)]
    assert counts[0] < counts[1] < counts[2] == counts[3]


@pytest.mark.parametrize("shape", [(10980, 10980, 10), (500, 40000, 10), (3000, 6000, 10), (3660, 3660, 5)])
def test_a_wide_new_scene_has_low_tiles(shape):
    source = Source(np.broadcast_to(np.uint16(1), shape))
    of_fit, of_new_scene = (plan_pyramid(source, "4GB", 0, n_scores).tile_index for n_scores in (0, 2))
    assert of_new_scene.tilings[0].tile[0] <= 384 < of_fit.tilings[0].tile[0]


@pytest.mark.parametrize("shape", [(10980, 10980), (500, 40000), (3000, 6000)])
def test_low_tiles_take_no_more_memory(shape):
    tiling = _tiling("4GB", 500, shape, streams=True)
    assert max(window.grown(HALO, shape).size for window in tiling.windows) * 500 <= _LARGEST
