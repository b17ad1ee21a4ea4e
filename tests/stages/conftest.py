import pytest

from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._runtime.tile_index import TileIndex
from srland._runtime.tiling import Tiling
from srland._scene.source import Source


@pytest.fixture
def tiled(threads):
    """A runner and a source for a cube, in tiles of this size."""

    def make(cube, tile=(16, 25)):
        return Runner(TileIndex([Tiling(cube.shape[:2], tile)]), threads, silent), Source(cube)

    return make
