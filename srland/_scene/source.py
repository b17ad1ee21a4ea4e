"""The scenes and masks of a fit, on one canvas and with one set of bands, read a window at a time."""

import copy
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import intercept_warnings, warn
from .._runtime.stores import release
from .._runtime.tiling import Shape, Window
from .._wording import some_names
from .band_axis import bands_first_message, has_first_bands
from .bands import BandSet, match_bands
from .block import Blend, Block
from .cf.objects import has_default_names, is_xarray
from .collection import Collection, as_collection
from .composites import on_timeline
from .cubes import is_dask
from .dates import Dates
from .extras import Extra, ExtraForm, find_extras
from .layout import is_collection
from .packing import packing_of, presumed_packing, repacked, without_packing
from .scene import Scene, as_block, is_series, metadata, without_readings

WantedBands = tuple[BandSet, NDArray[np.intp], str]  # the bands to read, those that are needed, and whose


def _warn_of_order(cube: Any, scene: Scene) -> None:
    """Only for a bare array in memory. A file is judged as it is opened, and a `Scene` is as it was meant."""
    is_bare = isinstance(cube, np.ndarray)
    if is_xarray(cube) and hasattr(cube, "variable"):
        is_bare = has_default_names(cube.dims) and not cube.chunks and cube.shape == scene.shape
    if is_bare and has_first_bands(cube):
        warn(
            f"{bands_first_message('cube', scene.shape)}; pass np.moveaxis(cube, 0, 2), or "
            "srland.Scene(cube) if it is right"
        )


def _usual_bands(collection: Collection) -> WantedBands:
    """Those of a scene with the commonest count, that scene's good ones, and its title."""
    scenes, layout = collection

    def lacks(position: int) -> tuple[bool, bool]:
        return scenes[position].wavelengths is None, metadata(scenes[position]).band_names is None

    count = Counter(scenes[position].shape[2] for position in layout.order).most_common(1)[0][0]
    lead = min((position for position in layout.order if scenes[position].shape[2] == count), key=lacks)
    with collection.about(lead):
        bands = BandSet.of(scenes[lead])
    if bands.packing is None:
        alike = (scenes[position] for position in layout.order if scenes[position].shape[2] == count)
        packings = (BandSet.of(scene).packing for scene in alike if metadata(scene).packing)
        bands = bands._replace(packing=next(packings, None))
    named = zip(layout.names, scenes, strict=True)
    if richer := [name for name, scene in named if scene.shape[2] > 1.1 * count and not is_series(scene)]:
        warn(
            f"{some_names(richer)} has more bands than the {count} of {layout.title(lead)}, which are "
            "the ones used"
        )
    good = scenes[lead].good_bands
    return bands, np.arange(count) if good is None else np.flatnonzero(good), layout.title(lead)


def _in_wanted_units(scene: Scene, blend: Blend | None, wanted: BandSet) -> Scene:
    if wanted.packing is None:
        return repacked(scene, presumed_packing(scene, *wanted.span)) if wanted.span else scene
    if blend is None:
        return repacked(scene, wanted.packing)
    is_read = np.isfinite(blend.share)
    packing = packing_of(scene)
    packing[blend.far[is_read]] = packing[blend.near[is_read]] = wanted.packing[is_read]
    return repacked(scene, packing)


def _dates_as_stored(scene: Scene) -> Scene:
    """For a classifier with no declared units, which may have been taught on dates that differed just so."""
    if (packing := BandSet.of(scene).packing) is None:
        return scene
    read = metadata(repacked(scene, packing)).as_stored
    return read() if read else scene


def _matched(scene: Scene, wanted: WantedBands) -> tuple[Scene, Blend | None]:
    if wanted[0].packing is None:
        scene = _dates_as_stored(scene)
    if timeline := wanted[0].timeline:
        scene = on_timeline(scene, timeline)
    blend = match_bands(scene, *wanted)
    return _in_wanted_units(scene, blend, wanted[0]), blend


def _best_reading(scene: Scene, wanted: WantedBands) -> tuple[Scene, Blend | None]:
    """The scene and its blend, or another reading of its files if only that has a classifier's bands."""
    if not BandSet.of(scene).keys >= wanted[0].keys:
        for read in filter(None, (*metadata(scene).as_other_sensors, metadata(scene).as_listed)):
            with suppress(ValueError, OSError), intercept_warnings(lambda _: False):
                other = read()
                if BandSet.of(other).keys >= wanted[0].keys and other.shape[:2] == scene.shape[:2]:
                    return _matched(other, wanted)
    return _matched(scene, wanted)


class SourcePart(NamedTuple):
    """One scene of a source, with the user's mask, and how to read it as the source's bands."""

    scene: Scene
    mask: NDArray[np.bool_] | None
    blend: Blend | None

    @property
    def dates(self) -> Dates | None:
        """Its own, for each of the source's bands, if it is a series."""
        if not is_series(self.scene):
            return None
        return self.scene.dates if self.blend is None else self.scene.dates[self.blend.near]


def _block(part: SourcePart, window: Window, values: Any) -> Block:
    return as_block(part.scene, window, values).masked(part.mask)._replace(blend=part.blend)


class Source:
    """What a fit reads. No cube is ever modified.

    By default the `wanted` bands are the scenes' own. `fills_gaps` says that a pixel, or a scene, is of use
    though it lacks some bands.
    """

    def __init__(
        self, cubes: Any, mask: Any = None, wanted: WantedBands | None = None, fills_gaps: bool = False
    ) -> None:
        self._collection = as_collection(cubes)
        scenes, self.layout = self._collection
        _warn_of_order(next(iter(cubes.values())) if is_collection(cubes) else cubes, scenes[0])
        masks = self.layout.flags("mask", mask)
        wanted = wanted or _usual_bands(self._collection)
        self.band_set = wanted[0]
        self.parts = list[SourcePart]()  # from the top down
        for position in self.layout.order:
            with self._collection.about(position):
                scene, blend = _best_reading(scenes[position], wanted)
                self.parts.append(SourcePart(scene, masks[position], blend))
        self.extras = list[Extra]()
        self.shape: Shape = self.layout.tile_index.shape
        self.bands = self.band_set.size
        self.fills_gaps = fills_gaps
        scenes = [part.scene for part in self.parts]
        self.pixel_bytes = max(scene.shape[2] * np.dtype(scene.data.dtype).itemsize for scene in scenes)

    @property
    def is_dask(self) -> bool:
        return any(is_dask(part.scene.data) for part in self.parts)

    def with_extras(self, wanted: Sequence[ExtraForm] | None = None, whose: str = "") -> Self:
        """With the scenes' extras: all of them, or else those that are `wanted`, and by whom."""
        other = copy.copy(self)
        other.extras = find_extras(self._collection, wanted, whose)
        return other

    def as_listed(self) -> "Source":
        """See `Metadata.as_listed`."""
        scenes = [
            read() if (read := metadata(scene).as_listed) else scene for scene in self._collection.scenes
        ]
        other = Source(
            Collection(list(map(without_packing, scenes)), self.layout), fills_gaps=self.fills_gaps
        )
        other.parts = [new._replace(mask=old.mask) for new, old in zip(other.parts, self.parts, strict=True)]
        other.extras = self.extras
        return other

    def with_scenes(self, scenes: list[Scene]) -> Self:
        """With other readings of the same scenes, from the top down."""
        other = copy.copy(self)
        other.parts = [part._replace(scene=scene) for part, scene in zip(self.parts, scenes, strict=True)]
        return other

    def read(self, window: Window) -> Block:
        part, window = self._locate(window)
        return _block(part, window, part.scene.data[window.slices])

    def release(self, window: Window) -> None:
        """The rows of this window's scene above its bottom will not be read again. A copy of them may go."""
        part, window = self._locate(window)
        for values in (part.scene.data, *metadata(part.scene).valid):
            if isinstance(values, np.ndarray):
                release(values[: window.bottom])

    def read_lazily(self, window: Window) -> tuple["partial[Block]", Any]:
        """For Dask: a function that holds none of the cube, and the values that it makes a block of."""
        part, window = self._locate(window)
        bare = without_readings(replace(part.scene, data=None, extras={}, categorical=None))
        return partial(_block, part._replace(scene=bare), window), part.scene.data[window.slices]

    def _locate(self, window: Window) -> tuple[SourcePart, Window]:
        """The scene that holds a window of the canvas, with its mask there, and the window within it."""
        number = self.layout.tile_index.frame_number(window)
        window = window.lowered(-self.layout.tile_index.tops[number])
        part = self.parts[number]
        return part if part.mask is None else part._replace(mask=part.mask[window.slices]), window
