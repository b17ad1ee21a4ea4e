"""The one way to read a map. Writers and the page ask a source for named layers, whoever made it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.tiling import Window
from .._scene.layout import Layout
from .answers import Pixels
from .legend import Legend

LayerName = Literal[
    "label",
    "confidence",
    "probability",
    "value",
    "low",
    "high",
    "interval",
    "unfamiliar",
    "departure",
    "features",
]
CLASS_LAYERS = ("label", "departure")
Tiles = Iterator[tuple[Window, NDArray[Any]]]


class Resources(NamedTuple):
    """What the work on a map may use."""

    n_jobs: int | None
    memory_limit: int | str
    scratch_dir: PathLike | None


class Axis(NamedTuple):
    """Along the several values that a layer has for each pixel."""

    name: str
    labels: Sequence[Any]
    more_labels: Mapping[str, Sequence[Any]] = {}


class PixelForm(NamedTuple):
    dtype: np.dtype[Any]
    no_data: float = 0
    axis: Axis | None = None

    @property
    def depth(self) -> tuple[int, ...]:
        return (len(self.axis.labels),) if self.axis else ()

    def empty(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """With no data at any of these pixels."""
        shape = (*shape, *self.depth)
        return np.full(shape, self.no_data, self.dtype) if self.no_data else np.zeros(shape, self.dtype)


class MapSource(Protocol):
    """The map of a scene, or of each in a collection by its `position`. Later answers do not change it."""

    layout: Layout
    layers: Sequence[LayerName]
    legend: Legend
    resources: Resources

    def form(self, layer: LayerName) -> PixelForm: ...

    def graph(self, layer: LayerName, position: int = 0) -> Any:
        """A Dask array of which nothing is computed yet, if the scene came as one. Otherwise None."""

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        """Any window of a scene."""

    def whole(self, layer: LayerName, position: int = 0) -> NDArray[Any]:
        """All of a scene, as a Dask array if it came as one."""

    def windows(self, position: int = 0) -> list[Window]:
        """Those in which a whole scene is best read."""

    def tiles(self, layer: LayerName, position: int = 0) -> Tiles:
        """Each of those, with its values."""

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        """Scattered pixels of any scenes, as the layout numbers them. It works on the caller's thread."""


def map_source_of(mapper: Any, scenes: Any = None) -> MapSource | None:
    """A learner's, or a saved predictor's for these scenes. None for what makes no maps, such as an array."""
    make = getattr(mapper, "_map_source", None)
    return make(scenes) if make else None
