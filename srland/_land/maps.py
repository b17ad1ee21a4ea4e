"""SR LAND's map as a source. A label depends on the whole scene, so the map is made whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._learner.answers import Pixels
from .._learner.legend import Legend
from .._learner.map_source import LayerName, Resources, Tiles
from .._runtime.tiling import Window
from .._scene.layout import Layout


@dataclass
class LandMap:
    layout: Layout
    legend: Legend
    resources: Resources
    labels: NDArray[Any]
    tile_windows: list[Window]
    layers: Sequence[LayerName] = ("label",)

    def whole(self, layer: LayerName, position: int = 0) -> NDArray[Any]:
        if layer not in self.layers:
            raise ValueError(f"SR LAND's map has no {layer}")
        return self.labels

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        return self.whole(layer)[window.slices]

    def windows(self, position: int = 0) -> list[Window]:
        return self.tile_windows

    def tiles(self, layer: LayerName, position: int = 0) -> Tiles:
        return ((window, self.read(layer, window)) for window in self.tile_windows)

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        return self.whole(layer).ravel()[pixels]
