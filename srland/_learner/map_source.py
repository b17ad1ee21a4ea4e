"""The one way to read a map. Writers and the page ask a source for named layers, whoever made it."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.tiling import Window
from .._scene.layout import Layout
from .answers import Pixels
from .legend import Legend

LayerName = Literal["label", "confidence", "probability"]
Tiles = Iterator[tuple[Window, NDArray[Any]]]


class Resources(NamedTuple):
    """What the work on a map may use."""

    n_jobs: int | None
    memory_limit: int | str
    scratch_dir: PathLike | None


class MapSource(Protocol):
    """The map of a scene, or of each in a collection by its `position`. Later answers do not change it.

    Every layer is 0 on no-data.
    """

    layout: Layout
    layers: Sequence[LayerName]
    legend: Legend
    resources: Resources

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
