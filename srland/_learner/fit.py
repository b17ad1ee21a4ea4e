"""The result of a fit, in the one form that both learners keep and save."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from numpy.typing import NDArray

from .._runtime.layer import Layer
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Shape
from .._scene.layout import Layout, some_names

Product = Literal["classes", "probabilities", "confidence"]
Probe = Callable[[NDArray[Any], Product], NDArray[Any]]  # a map's values at row-major pixels
Value = TypeVar("Value")


@dataclass
class Fit:
    """All that a fit leaves behind. Every learner has the layer "usable"."""

    layout: Layout
    tile_index: TileIndex
    seed: int
    checksums: tuple[int, ...]  # of each scene, from the top of the canvas down
    n_usable: int
    layers: dict[str, Layer]
    arrays: dict[str, NDArray[Any]]
    parameters: dict[str, Any] = field(default_factory=dict)  # the learner's, when it was fitted
    lazy: bool = False  # whether maps come as Dask arrays
    cache: dict[str, Any] = field(default_factory=dict)  # only what can be derived again
    cubes: Callable[[], Any] | None = None  # see `remembered`

    @property
    def shape(self) -> Shape:
        """Of the canvas, which for one scene is its own."""
        return self.tile_index.shape

    def only(self, position: int) -> "Fit":
        """The same, with the tiles of one scene alone to be mapped."""
        return replace(self, tile_index=self.tile_index.only(self.layout.frames[position]))

    def other_scenes(self, layout: Layout) -> str | None:
        """How these differ in names or sizes from the fit's scenes, if they do."""
        own = self.layout
        if own.is_collection != layout.is_collection:
            return "a collection, not a lone scene" if own.is_collection else "a lone scene, not a collection"
        added, gone = (
            [it for it in a.names if it not in b.positions] for a, b in ((layout, own), (own, layout))
        )
        if added or gone:
            parts = [f"it does not know {some_names(added)}"] * bool(added)
            parts += [f"it needs {some_names(gone)} too"] * bool(gone)
            return f"{', and '.join(parts)}; fit again, to another path; sheets of answers still hold"
        for at, old, new in zip(own.order, own.tile_index.frames, layout.tile_index.frames, strict=True):
            if old != new:
                which = f" in {own.title(at)}" * own.is_collection
                return "{} × {} pixels{}, not {} × {}".format(*old.shape, which, *new.shape)
        return None

    def other_values(self, checksums: tuple[int, ...]) -> str | None:
        """The same for the values in scenes of the same names and sizes."""
        names = sorted(self.layout.names)
        changed = [
            name for name, *both in zip(names, self.checksums, checksums, strict=True) if len(set(both)) > 1
        ]
        which = f" in {some_names(changed)}" * self.layout.is_collection
        return f"the values, bands, extras, mask or no-data differ{which}" if changed else None

    def cached(self, name: str, key: object, make: Callable[[], Value]) -> Value:
        """What `make` gives, kept until it is asked for with another key."""
        entry = self.cache.get(name)
        if entry is None or entry[0] != key:
            entry = self.cache[name] = key, make()
        return entry[1]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "cache": {}, "cubes": None}
