"""Files of one grid that cover different ground, as one raster."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from ..._scene.cubes import LazyCube, derived
from ..._scene.geo.coordinates import apply
from ..._scene.geo.regridding import needs_resampling
from ..._scene.scene import Scene
from ..gdal import rasterio
from .damage import check_size
from .series import with_gaps

_OFF_GRID = 0.01  # of a pixel
_LEAST_COVERED = 0.02  # of the rectangle around the tiles
_CHOICES = (
    "; to map each as it is, add --collection (read_collection in Python), or to make one image of them, "
    "merge them with gdalwarp or gdalbuildvrt"
)


class _Mosaic(LazyCube):
    """With 0 where there is no tile."""

    def __init__(self, cubes: Sequence[Any], windows: Sequence[Window], shape: tuple[int, int]) -> None:
        self._cubes, self._windows, self.shape = cubes, windows, (*shape, cubes[0].shape[2])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*(it.dtype for it in self._cubes))

    def _read(self, window: Window) -> NDArray[Any]:
        out = np.zeros((*window.shape, self.shape[2]), self.dtype)
        for cube, own in zip(self._cubes, self._windows, strict=True):
            if (shared := window.overlap(own)).size:
                out[shared.within(window)] = cube[shared.within(own)]
        return out


class _MosaicTile(NamedTuple):
    name: object
    scene: Scene
    bounds: NDArray[np.float64]  # top, bottom, left and right, in the first file's pixels

    @property
    def step(self) -> NDArray[np.float64]:
        """Its pixel, for each of its bounds."""
        return (np.diff(self.bounds)[::2] / self.scene.shape[:2]).repeat(2)

    def likeness(self, layer: "list[_MosaicTile]") -> int:
        """How many words its path shares with that of the layer's first."""
        own, other = (set(re.findall(r"[^\W_]+", str(it.name))) for it in (self, layer[0]))
        return len(own & other)

    def overlaps(self, other: "_MosaicTile") -> bool:
        shared = np.minimum(self.bounds, other.bounds)[1::2] - np.maximum(self.bounds, other.bounds)[::2]
        return bool((shared > _OFF_GRID).all())

    def is_over(self, bounds: NDArray[np.float64], step: NDArray[np.float64]) -> bool:
        """Whether it covers the same ground, give or take a pixel."""
        return bool((np.abs(self.bounds - bounds) < 0.99 * np.maximum(self.step, step)).all())


def _tile(name: object, scene: Scene, first: Scene) -> _MosaicTile | None:
    """None if its rows and columns do not run as the first's."""
    rows, columns, _ = scene.shape
    across, down = apply(~first.transform, *apply(scene.transform, [0, columns, 0], [0, 0, rows]))
    is_askew = max(abs(down[1] - down[0]), abs(across[2] - across[0])) > _OFF_GRID
    if is_askew or down[2] <= down[0] or across[1] <= across[0]:
        return None
    return _MosaicTile(name, scene, np.array([down[0], down[2], across[0], across[1]]))


def _kind(tile: _MosaicTile, with_dates: bool) -> tuple[Any, ...]:
    """Tiles of one image agree in this."""
    scene = tile.scene
    listed = (scene.wavelengths, scene.dates if with_dates else None)
    return scene.shape[2], scene._band_names, *tile.step.round(4), *(it is None or tuple(it) for it in listed)


def _layers(tiles: list[_MosaicTile]) -> list[list[_MosaicTile]]:
    """The images that they are tiles of. Neighbours that never overlap are one, whatever their dates."""
    with_dates, layers = any(a.overlaps(b) for a, b in combinations(tiles, 2)), list[list[_MosaicTile]]()
    kinds, places = (
        defaultdict[Any, list[list[_MosaicTile]]](list),
        {id(it): at for at, it in enumerate(tiles)},
    )
    grounds = defaultdict[Any, list[_MosaicTile]](
        list
    )  # So that each image has its layer before any is chosen.
    for tile in tiles:
        grounds[tuple(tile.bounds.round())].append(tile)
    for tile in chain(*grounds.values()):
        alike = kinds[_kind(tile, with_dates or len(tile.scene._days) > 1)]
        free = (it for it in alike if not any(map(tile.overlaps, it)))
        if (home := max(free, key=tile.likeness, default=None)) is None:
            alike.append(home := [])
            layers.append(home)
        home.append(tile)
    return sorted(layers, key=lambda layer: min(places[id(it)] for it in layer))


def _check_alike(layers: list[list[_MosaicTile]]) -> None:
    """The images of one date must cover the same ground. Another date's may be shifted, as Landsat's are."""
    firsts = dict[Any, list[_MosaicTile]]()
    for layer in layers:
        other = firsts.setdefault(tuple(layer[0].scene._days), layer)
        for own, others in ((layer, other), (other, layer)):
            if odd := next(
                (it for it in own if not any(it.is_over(to.bounds, to.step) for to in others)), None
            ):
                if near := next((it for it in others if it.overlaps(odd)), None):
                    raise ValueError(
                        f"{odd.name} lies on another grid than the scene, "
                        f"{np.abs(odd.bounds - near.bounds).max():.4g} pixels off: it and {near.name} partly "
                        f"overlap, so they are neither bands of one image nor its tiles{_CHOICES}"
                    )
                raise ValueError(
                    f"{odd.name} covers other ground than {others[0].name}, but is no tile of the same "
                    "image: their bands, dates or pixel sizes differ, or a file is missing"
                )


def _are_all_set(*flags: NDArray[Any]) -> NDArray[np.bool_]:
    return np.all(flags, axis=0)


def _joined(layer: list[_MosaicTile], bounds: NDArray[np.float64]) -> Scene:
    """Over these bounds, on its own grid."""
    lead, scenes = layer[0], [it.scene for it in layer]
    around = (bounds - lead.bounds[[0, 0, 2, 2]]) / lead.step
    (top, left), (rows, columns) = np.floor(around[::2] + 0.5), np.floor(np.diff(around)[::2] + 0.5)
    shape, windows = (int(rows), int(columns)), []
    for tile in layer:
        edges = (tile.bounds - lead.bounds[[0, 0, 2, 2]]) / lead.step - [top, top, left, left]
        if (miss := np.abs(edges - edges.round()).max()) > _OFF_GRID:
            raise ValueError(f"{tile.name} lies {miss:.2g} pixels off the grid of {lead.name}{_CHOICES}")
        windows.append(Window(*edges.round().astype(int).tolist()))
    check_size(lead.name, (*shape, scenes[0].shape[2]))
    if (covered := sum(it.size for it in windows)) < _LEAST_COVERED * shape[0] * shape[1]:
        raise ValueError(f"{lead.name} and the other files lie far apart{_CHOICES}")
    if len({str(it.nodata) for it in scenes}) > 1:
        scenes = [with_gaps(it, with_nodata=True) for it in scenes]
    valid = []
    if covered < shape[0] * shape[1] or any(it._valid for it in scenes):
        everywhere = (np.broadcast_to(True, (*it.shape[:2], 1)) for it in scenes)
        flags = [
            derived([own, *it._valid], _are_all_set, 1, bool)
            for own, it in zip(everywhere, scenes, strict=True)
        ]
        valid = [_Mosaic(flags, windows, shape)]
    a, b, _, d, e, _ = lead.scene.transform[:6]
    x, y = apply(lead.scene.transform, left, top)
    return replace(
        scenes[0],
        data=_Mosaic([it.data for it in scenes], windows, shape),
        transform=rasterio().Affine(a, b, float(x), d, e, float(y)),
        dates=scenes[0].dates if len({tuple(it._days) for it in scenes}) == 1 else None,
        _valid=tuple(valid),
        _files=tuple(file for it in scenes for file in it._files),
    )


def mosaicked(parts: list[Scene], names: Sequence[object]) -> tuple[list[Scene], list[object]]:
    """The images that the files make, all over the same ground, and a name for each.

    Files that already cover the same ground, or that have no place, stay as they are.
    """
    if len(parts) < 2 or any(it.transform is None for it in parts):
        return parts, list(names)
    for name, part in zip(names, parts, strict=True):
        if part.crs and parts[0].crs and part.crs != parts[0].crs:
            if not needs_resampling(part, parts[0]):  # It is the same system by another name.
                continue
            raise ValueError(
                f"{name} lies on another grid than {names[0]}, in another coordinate system{_CHOICES}"
            )
    found = [_tile(name, part, parts[0]) for name, part in zip(names, parts, strict=True)]
    tiles = [it for it in found if it]
    if len(tiles) < len(found) or all(it.is_over(tiles[0].bounds, tiles[0].step) for it in tiles):
        return parts, list(names)
    _check_alike(layers := _layers(tiles))
    edges = np.array([it.bounds for it in tiles])
    bounds = np.where([True, False] * 2, edges.min(axis=0), edges.max(axis=0))
    return [_joined(it, bounds) for it in layers], [it[0].name for it in layers]
