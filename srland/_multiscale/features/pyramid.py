"""The fitted pyramid: each level's views, stored once for each cell, and the links between levels."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Floats
from ..._kernels.pyramid import Links
from ..._learner.answers import Pixels
from ..._runtime.layer import Layer
from ..._runtime.tiling import Window

COMPLETENESS = "trust"  # as saved files call it
PRIOR = "prior"
MEANS = "means"  # the array of a tile's piece that only the next level reads
MOST_SHIFT = 2  # A pixel's cell, on any level, is at most so many cells from the one straight above it.


def follow(rows: Any, columns: Any, links: Links) -> tuple[Pixels, Pixels]:
    """The cells that these links lead to. See `_kernels.pyramid`."""
    down = (links >> 1) * (2 * (rows & 1) - 1)
    across = (links & 1) * (2 * (columns & 1) - 1)
    return (rows >> 1) + down, (columns >> 1) + across


def margin(level: int) -> int:
    return MOST_SHIFT if level else 0


def cover(window: Window, level: int, frame: Window) -> Window:
    """The cells of a level that the links can lead to, from a window of the scene in this frame."""
    return window.shrunk(level).grown_within(margin(level), frame.shrunk(level))


def old_scores(stored: NDArray[np.uint8]) -> Floats:
    """From rows of the layer `prior`, whose first column is the old class itself."""
    return np.divide(stored[:, 1:], 255, dtype=np.float32)


def _saved_name(name: str, level: int) -> str:
    return f"{name}{level or ''}"


class Pyramid(NamedTuple):
    usable: Layer
    completeness: Layer | None  # if gaps are filled: how much of each pixel was seen, up to 255
    views: list[Layer]
    links: list[Layer]  # for every level but the top
    prior: Layer | None = None  # of an old map: see `priors.old_map`

    @classmethod
    def from_layers(cls, layers: Mapping[str, Layer]) -> Self:
        n_levels = sum(name.startswith("views") for name in layers)
        views = [layers[_saved_name("views", level)] for level in range(n_levels)]
        links = [layers[_saved_name("links", level)] for level in range(n_levels - 1)]
        return cls(layers["usable"], layers.get(COMPLETENESS), views, links, layers.get(PRIOR))

    def as_layers(self) -> dict[str, Layer]:
        """By the names that they are saved under."""
        layers = {"usable": self.usable}
        if self.completeness:
            layers[COMPLETENESS] = self.completeness
        if self.prior:
            layers[PRIOR] = self.prior
        for level, views in enumerate(self.views):
            layers[_saved_name("views", level)] = views
            if level < len(self.links):
                layers[_saved_name("links", level)] = self.links[level]
        return layers

    @property
    def seen(self) -> Layer:
        """How much of each pixel was seen, as a flag or up to 255. It is 0 just where one is not usable."""
        return self.completeness or self.usable

    def gather(self, pixels: Pixels) -> list[NDArray[Any]]:
        """Each level's stored views of these pixels."""
        parts = [self.views[0].gather(pixels)]
        cells = pixels
        for links, above in zip(self.links, self.views[1:], strict=True):
            rows, columns = follow(*np.divmod(cells, links.tile_index.shape[1]), links.gather(cells))
            cells = rows * above.tile_index.shape[1] + columns
            parts.append(above.gather(cells))
        return parts
