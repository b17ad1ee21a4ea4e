"""One scene's map as work yet to be done: a function of each tile, and what it reads."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._runtime.progress import silent
from .._runtime.threads import Threads
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Window
from .plan import make_runner

Product = Literal["classes", "probabilities", "confidence"]
Probe = Callable[[NDArray[Any], Product], NDArray[Any]]  # a map's values at row-major pixels


def pixel_form(product: Product, classes: NDArray[np.integer]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape of one pixel's result, and its dtype."""
    dtype = classes.dtype if product == "classes" else np.dtype(np.float32)
    return (len(classes),) if product == "probabilities" else (), dtype


class TiledMap(NamedTuple):
    tile_index: TileIndex  # of one frame
    function: Callable[..., NDArray[Any]]
    inputs: tuple[Any, ...]
    depth: tuple[int, ...]
    dtype: np.dtype[Any]
    lazy: bool  # whether the whole is a Dask array

    def tiles(self, threads: Threads) -> Iterator[tuple[Window, NDArray[Any]]]:
        """With the windows that they have in their scene."""
        tiles = make_runner(self.lazy, self.tile_index, threads, silent).stream(
            "mapping", self.function, *self.inputs
        )
        return zip(self.tile_index.tilings[0].windows, tiles, strict=True)

    def whole(self, threads: Threads) -> NDArray[Any]:
        if self.lazy:
            from .._runtime.cluster import lazy_raster

            return lazy_raster(self.tile_index, self.function, self.inputs, self.depth, self.dtype)
        if len(self.tile_index.windows) == 1:  # Fresh memory for a copy is slow to touch.
            ((_, values),) = self.tiles(threads)
            return values
        out = np.empty((*self.tile_index.frames[0].shape, *self.depth), self.dtype)
        for window, values in self.tiles(threads):
            out[window.slices] = values
        return out
