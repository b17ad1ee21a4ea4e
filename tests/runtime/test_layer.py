import numpy as np
import pytest

from srland._runtime.layer import FEW_PIXELS, Layer
from srland._runtime.tile_index import TileIndex
from srland._runtime.tiling import Tiling


@pytest.mark.parametrize("count", [0, 1, FEW_PIXELS - 1, FEW_PIXELS, 50 * FEW_PIXELS])
@pytest.mark.parametrize("tile", [(4, 7), (13, 19)])
@pytest.mark.parametrize("depth", [(), (3,)])
@pytest.mark.parametrize("order", ["C", "F"])
def test_few_pixels_or_many_are_gathered_as_an_index_gives_them(count, tile, depth, order):
    generator = np.random.default_rng(0)
    tiling = Tiling((13, 19), tile)
    values = generator.random(tiling.shape + depth)
    pieces = [{"a": values[window.slices].copy(order)} for window in tiling.windows]
    layer = Layer(TileIndex([tiling]), pieces, "a")
    pixels = generator.integers(0, 13 * 19, count)
    np.testing.assert_array_equal(layer.gather(pixels), values[np.divmod(pixels, 19)], strict=True)


@pytest.mark.parametrize("count", [1, FEW_PIXELS])
def test_a_pixel_beside_a_narrow_frame_is_not_read_from_its_next_row(count):
    layer = Layer(TileIndex([Tiling((4, 5), (4, 5))], columns=9), [{"a": np.zeros((4, 5))}], "a")
    with pytest.raises(IndexError):
        layer.gather(np.full(count, 6))
