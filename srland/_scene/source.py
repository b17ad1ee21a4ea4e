"""The scenes and masks of a fit, on one canvas and with one set of bands, read a window at a time."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._runtime.stores import release
from .._runtime.tiling import Shape, Window
from .band_axis import bands_first_message, has_first_bands
from .bands import BandSet, match_bands
from .block import Blend, Block
from .collection import Collection, as_collection
from .cubes import is_dask
from .extras import Extra, ExtraForm, find_extras
from .layout import is_collection, some_names
from .named import has_blank_names, named_variable
from .scene import Scene
from .timeline import on_timeline


def _warn_of_order(cube: Any, scene: Scene) -> None:
    """Only for a bare array in memory. A file is judged as it is opened, and a `Scene` is as it was meant."""
    variable = named_variable(cube)
    bare = isinstance(cube, np.ndarray) if variable is None else has_blank_names(variable) and not cube.chunks
    if bare and has_first_bands(cube):
        warn(
            f"{bands_first_message('cube', scene.shape)}; pass np.moveaxis(cube, 0, 2), or "
            "srland.Scene(cube) "
            "if it is right"
        )


def _usual_bands(collection: Collection) -> tuple[BandSet, NDArray[np.intp], str]:
    """Those of a scene with the commonest count, that scene's good ones, and its title."""
    scenes, layout = collection
    counts = Counter(scenes[at].shape[2] for at in layout.order)
    usual = [at for at in layout.order if scenes[at].shape[2] == counts.most_common(1)[0][0]]
    lead = min(usual, key=lambda at: (scenes[at].wavelengths is None, scenes[at]._band_names is None))
    with collection.about(lead):
        bands, good = BandSet.of(scenes[lead]), scenes[lead].good_bands
    if richer := [
        name
        for name, it in zip(layout.names, scenes, strict=True)
        if it.shape[2] > 1.1 * bands.size and not it._is_series
    ]:
        warn(
            f"{some_names(richer)} has more bands than the {bands.size} of {layout.title(lead)}, which are "
            "the ones used"
        )
    return bands, np.arange(bands.size) if good is None else np.flatnonzero(good), layout.title(lead)


class SourcePart(NamedTuple):
    scene: Scene
    mask: NDArray[np.bool_] | None
    blend: Blend | None

    def cut(self, window: Window) -> "SourcePart":
        return self._replace(mask=None if self.mask is None else self.mask[window.slices])


def _block(part: SourcePart, window: Window, values: Any) -> Block:
    return part.scene._block(window, values).masked(part.mask)._replace(blend=part.blend)


class Source:
    """What a fit reads. No cube is ever modified.

    `wanted` is the bands to read, those of them that are needed, and whose they are. By default they are the
    scenes' own. `fills_gaps` says that a pixel, or a scene, is of use though it lacks some bands.
    """

    def __init__(
        self,
        cubes: Any,
        mask: Any = None,
        wanted: tuple[BandSet, NDArray[np.intp], str] | None = None,
        fills_gaps: bool = False,
    ) -> None:
        scenes, layout = collection = as_collection(cubes)
        _warn_of_order(next(iter(cubes.values())) if is_collection(cubes) else cubes, scenes[0])
        masks, wanted = layout.flags("mask", mask), wanted or _usual_bands(collection)
        self.layout, self.band_set, self.parts = layout, wanted[0], list[SourcePart]()  # from the top down
        for at in layout.order:
            with collection.about(at):
                scene = on_timeline(scenes[at], timeline) if (timeline := wanted[0].timeline) else scenes[at]
                self.parts.append(SourcePart(scene, masks[at], match_bands(scene, *wanted)))
        self._collection, self.extras = collection, list[Extra]()
        self.shape: Shape = layout.tile_index.shape
        self.bands, self.fills_gaps = self.band_set.size, fills_gaps
        self.pixel_bytes = max(it.shape[2] * np.dtype(it.data.dtype).itemsize for it, *_ in self.parts)

    @property
    def is_dask(self) -> bool:
        return any(is_dask(it.scene.data) for it in self.parts)

    def with_extras(self, wanted: Sequence[ExtraForm] | None = None, whose: str = "") -> Self:
        """With the scenes' extras: all of them, or else those that are `wanted`, and by whom."""
        other = copy.copy(self)
        other.extras = find_extras(self._collection, wanted, whose)
        return other

    def with_scenes(self, scenes: list[Scene]) -> Self:
        """With other readings of the same scenes, from the top down."""
        other = copy.copy(self)
        other.parts = [part._replace(scene=scene) for part, scene in zip(self.parts, scenes, strict=True)]
        return other

    def read(self, window: Window) -> Block:
        part, window = self._part(window)
        return _block(part, window, part.scene.data[window.slices])

    def release(self, window: Window) -> None:
        """The rows of this window's scene above its bottom will not be read again. A copy of them may go."""
        part, window = self._part(window)
        for values in (part.scene.data, *part.scene._valid):
            if isinstance(values, np.ndarray):
                release(values[: window.bottom])

    def read_lazily(self, window: Window) -> tuple["partial[Block]", Any]:
        """For Dask: a function that holds none of the cube, and the values that it makes a block of."""
        part, window = self._part(window)
        bare = replace(part.scene, data=None, _swath=None, _plain=None, extras={}, categorical=None)
        return partial(_block, part._replace(scene=bare), window), part.scene.data[window.slices]

    def _part(self, window: Window) -> tuple[SourcePart, Window]:
        """The scene that holds a window of the canvas, with its mask there, and the window within it."""
        at = self.layout.tile_index.frame_number(window)
        window = window.lowered(-self.layout.tile_index.tops[at])
        return self.parts[at].cut(window), window
