"""Ground that lies on several maps. It belongs to the first, by name, that has a class there."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Flags
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import own_crs
from ..._scene.geo.outlines import outline_of
from ..._scene.geo.overlay import Overlay
from ..._scene.geo.regridding import resample
from ..._scene.scene import Scene, metadata
from ..gdal import rasterio
from ..scenes.labels import LabelRaster
from ..survey import Survey, outline


def _neighbours(survey: Survey) -> dict[int, dict[int, Window]]:
    """For each map, the others that may overlap it in the order of their names, and its window under each."""
    scenes = survey.scenes
    by_system = dict[Any, list[int]]()
    for position in survey.on_earth if len(survey.on_earth) > 1 else ():
        by_system.setdefault(own_crs(scenes[position]), []).append(position)
    neighbours = dict[int, dict[int, Window]]()
    for crs, positions in by_system.items():
        outlines = [outline(scenes[position]) for position in positions]
        near = survey.near(np.vstack(outlines), np.cumsum([0, *map(len, outlines[:-1])]), crs)
        for other in filter(near.__contains__, survey.layout.order):
            for position in {positions[index] for index in near[other]} - {other}:
                if (cover := Overlay(scenes[position], scenes[other], None).cover).size:
                    neighbours.setdefault(position, {})[other] = cover
    return neighbours


def _values_at(raster: Scene, scene: Scene, window: Window) -> NDArray[Any]:
    """A raster's, at the centres of a window's pixels."""
    if metadata(scene).swath:
        return resample(raster, scene)[window.slices]
    a, b, c, d, e, f = scene.transform[:6]
    top, _, left, _ = window
    transform = rasterio().Affine(a, b, c + a * left + b * top, d, e, f + d * left + e * top)
    return resample(raster, outline_of(window.shape, scene.crs, transform))


class SharedGround:
    def __init__(self, maps: list[LabelRaster], survey: Survey) -> None:
        self.maps = maps
        self.neighbours = _neighbours(survey)
        self._layout = survey.layout

    def _others(self, position: int, window: Window, earlier: bool) -> Iterator[tuple[Window, NDArray[Any]]]:
        """The classes that the earlier maps, or else the later ones, give to parts of a map's window."""
        names = self._layout.names
        for other, cover in self.neighbours.get(position, {}).items():
            if (names[other] < names[position]) == earlier and (part := window.overlap(cover)).size:
                yield part, _values_at(self.maps[other].scene, self.maps[position].scene, part)

    def is_mapped(self, position: int, window: Window, earlier: bool = True) -> Flags:
        """Where one of those has a class."""
        flags = np.zeros(window.shape, bool)
        for part, classes in self._others(position, window, earlier):
            flags[part.within(window)] |= classes > 0
        return flags

    def classes_at(self, pixels: NDArray[np.int64], earlier: bool) -> list[list[int]]:
        """Those that they give to each of these pixels, as the layout numbers them; none for −1."""
        found: list[list[int]] = [[] for _ in pixels]
        for index in np.flatnonzero(pixels >= 0):
            position, row, column = np.ravel(self._layout.split(pixels[index, None])).tolist()
            others = self._others(position, Window(row, row + 1, column, column + 1), earlier)
            found[index] = [int(classes.item()) for _, classes in others if classes.item() > 0]
        return found


@dataclass(frozen=True)
class OwnGround:
    """A map that slices with 0 where the ground is another's."""

    shared: SharedGround
    position: int

    @property
    def path(self) -> Path:
        return self.shared.maps[self.position].path

    @property
    def shape(self) -> tuple[int, int]:
        return self.shared.maps[self.position].shape

    def __getitem__(self, key: Any) -> Any:
        window = Window(key[0].start, key[0].stop, key[1].start, key[1].stop)
        return np.where(self.shared.is_mapped(self.position, window), 0, self.shared.maps[self.position][key])
