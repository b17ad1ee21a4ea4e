"""Ground that lies on several maps. It belongs to the first, by name, that has a class there."""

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

Neighbours = list[tuple[Scene, Window]]


def _values_at(raster: Scene, scene: Scene, window: Window) -> NDArray[Any]:
    """A raster's, at the centres of a window's pixels."""
    if metadata(scene).swath:
        return resample(raster, scene)[window.slices]
    a, b, c, d, e, f = scene.transform[:6]
    top, _, left, _ = window
    transform = rasterio().Affine(a, b, c + a * left + b * top, d, e, f + d * left + e * top)
    return resample(raster, outline_of(window.shape, scene.crs, transform))


class OwnGround:
    """A map that slices with 0 where the ground is another's.

    `earlier` and `later` are the maps that may overlap it, in the order of their names, each with the window
    of this one that it covers.
    """

    def __init__(self, raster: LabelRaster) -> None:
        self.raster = raster
        self.path = raster.path
        self.shape = raster.shape
        self.earlier = Neighbours()
        self.later = Neighbours()

    def is_mapped(self, others: Neighbours, window: Window) -> Flags:
        """Where one of the others has a class."""
        flags = np.zeros(window.shape, bool)
        for other, cover in others:
            if (part := window.overlap(cover)).size:
                flags[part.within(window)] |= _values_at(other, self.raster.scene, part) > 0
        return flags

    def classes_at(self, others: Neighbours, row: int, column: int) -> list[int]:
        """Those that the others give to a pixel."""
        pixel = Window(row, row + 1, column, column + 1)
        covering = (other for other, cover in others if pixel.overlap(cover).size)
        values = (_values_at(other, self.raster.scene, pixel).item() for other in covering)
        return [int(value) for value in values if value > 0]

    def __getitem__(self, key: tuple[slice, slice]) -> NDArray[Any]:
        window = Window(key[0].start, key[0].stop, key[1].start, key[1].stop)
        return np.where(self.is_mapped(self.earlier, window), 0, self.raster[key])


def own_grounds(maps: list[LabelRaster], survey: Survey) -> list[OwnGround]:
    grounds = list(map(OwnGround, maps))
    scenes = survey.scenes
    names = survey.layout.names
    by_system = dict[Any, list[int]]()
    for position in survey.on_earth if len(survey.on_earth) > 1 else ():
        by_system.setdefault(own_crs(scenes[position]), []).append(position)
    for crs, positions in by_system.items():
        outlines = [outline(scenes[position]) for position in positions]
        near = survey.near(np.vstack(outlines), np.cumsum([0, *map(len, outlines[:-1])]), crs)
        for other in filter(near.__contains__, survey.layout.order):
            for position in {positions[index] for index in near[other]} - {other}:
                ground = grounds[position]
                others = ground.earlier if names[other] < names[position] else ground.later
                if (cover := Overlay(scenes[position], scenes[other], None).cover).size:
                    others.append((maps[other].scene, cover))
    return grounds
