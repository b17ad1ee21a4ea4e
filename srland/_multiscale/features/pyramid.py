"""The fitted pyramid: each level's views, stored once for each cell, and the links between levels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.pyramid import Links
from ..._learner.answers import Pixels
from ..._learner.fit import Fit
from ..._runtime.layer import Layer
from .quantisation import decoded
from .views import Views

MEANS = "means"  # the array of a tile's piece that only the next level reads
DRIFT = 2  # A pixel's cell, on any level, is at most so many cells from the one straight above it.


def layer_name(name: str, level: int) -> str:
    return f"{name}{level or ''}"


def follow(rows: Any, columns: Any, links: Links) -> tuple[Pixels, Pixels]:
    """The cells that these links lead to. See `_kernels.pyramid`."""
    down, across = (links >> 1) * (2 * (rows & 1) - 1), (links & 1) * (2 * (columns & 1) - 1)
    return (rows >> 1) + down, (columns >> 1) + across


class Pyramid(NamedTuple):
    views: list[Layer]
    links: list[Layer]  # for every level but the top

    @classmethod
    def of(cls, layers: Mapping[str, Layer]) -> "Pyramid":
        def stack(name: str) -> list[Layer]:
            return [layers[key] for level in range(len(layers)) if (key := layer_name(name, level)) in layers]

        return cls(stack("views"), stack("links"))

    def gather(self, pixels: Pixels) -> list[NDArray[Any]]:
        """Each level's stored views of these pixels."""
        parts, cells = [self.views[0].gather(pixels)], pixels
        for links, above in zip(self.links, self.views[1:], strict=True):
            rows, columns = follow(*np.divmod(cells, links.tile_index.shape[1]), links.gather(cells))
            cells = rows * above.tile_index.shape[1] + columns
            parts.append(above.gather(cells))
        return parts


def views_of(fit: Fit) -> Views:
    return Views(*(fit.arrays[name] for name in Views._fields))


def points_of(fit: Fit, pixels: Pixels) -> NDArray[np.float32]:
    """What the covariance measures distances between. A level's last columns may be no view of the fit's."""
    views, parts = views_of(fit), Pyramid.of(fit.layers).gather(pixels)
    return decoded(parts, [views.gains[views.columns(level)] for level in range(len(parts))])
