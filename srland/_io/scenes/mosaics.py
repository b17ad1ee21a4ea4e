"""Files of one grid that cover different ground, as one raster."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.tiling import Window
from ..._scene.clouds import with_gaps
from ..._scene.cubes import LazyCube, derived, stacked
from ..._scene.geo.coordinates import apply
from ..._scene.geo.crs import affine
from ..._scene.geo.regridding import needs_resampling
from ..._scene.scene import Scene, distinct_dates, metadata, with_metadata
from .damage import check_size

_OFF_GRID = 0.01  # of a pixel
_LEAST_COVERED = 0.02  # of the rectangle around the tiles
_CHOICES = (
    "; to map each as it is, add --collection (read_collection in Python), or to make one image of them, "
    "merge them with gdalwarp or gdalbuildvrt"
)


def count_dates(scenes: Sequence[Scene]) -> int:
    """How many different dates, or sets of dates, they have. To have none counts as one."""
    return len({tuple(distinct_dates(scene)) for scene in scenes})


def _read_mosaic(cubes: list[Any], frames: list[Window], dtype: Any, window: Window) -> NDArray[Any]:
    out = np.zeros((*window.shape, cubes[0].shape[2]), dtype)
    for cube, frame in zip(cubes, frames, strict=True):
        if (shared := window.overlap(frame)).size:
            out[shared.within(window)] = cube[shared.within(frame)]
    return out


def _mosaic_cube(cubes: list[Any], frames: list[Window], shape: tuple[int, int]) -> LazyCube:
    """With 0 where there is no tile."""
    dtype = np.result_type(*(cube.dtype for cube in cubes))
    return LazyCube((*shape, cubes[0].shape[2]), dtype, partial(_read_mosaic, cubes, frames, dtype))


class _MosaicTile(NamedTuple):
    name: object
    scene: Scene
    bounds: NDArray[np.float64]  # top, bottom, left and right, in the first file's pixels

    @property
    def step(self) -> NDArray[np.float64]:
        """Its pixel, for each of its bounds."""
        return (np.diff(self.bounds)[::2] / self.scene.shape[:2]).repeat(2)

    def shared_words(self, image: "_Image") -> int:
        """How many its path has in common with that of the image's first tile."""
        words, others = (set(re.findall(r"[^\W_]+", str(tile.name))) for tile in (self, image[0]))
        return len(words & others)

    def overlaps(self, other: "_MosaicTile") -> bool:
        shared = np.minimum(self.bounds, other.bounds)[1::2] - np.maximum(self.bounds, other.bounds)[::2]
        return bool((shared > _OFF_GRID).all())

    def coincides(self, other: "_MosaicTile") -> bool:
        """Whether it covers the same ground, give or take a pixel."""
        return bool((np.abs(self.bounds - other.bounds) < 0.99 * np.maximum(self.step, other.step)).all())


_Image = list[_MosaicTile]


def _as_tile(name: object, scene: Scene, first: Scene) -> _MosaicTile | None:
    """None if its rows and columns do not run as the first's."""
    rows, columns, _ = scene.shape
    across, down = apply(~first.transform, *apply(scene.transform, [0, columns, 0], [0, 0, rows]))
    is_askew = max(abs(down[1] - down[0]), abs(across[2] - across[0])) > _OFF_GRID
    if is_askew or down[2] <= down[0] or across[1] <= across[0]:
        return None
    return _MosaicTile(name, scene, np.array([down[0], down[2], across[0], across[1]]))


def _kind(tile: _MosaicTile, by_date: bool) -> tuple[Any, ...]:
    """Tiles of one image agree in this."""
    scene = tile.scene
    wavelengths = () if scene.wavelengths is None else tuple(scene.wavelengths)
    has_dates = scene.dates is not None and (by_date or len(distinct_dates(scene)) > 1)
    dates = tuple(scene.dates) if has_dates else ()
    return scene.shape[2], metadata(scene).band_names, tuple(tile.step.round(4)), wavelengths, dates


def _images(tiles: list[_MosaicTile]) -> list[_Image]:
    """Those that they are tiles of. Neighbours that never overlap are one, whatever their dates."""
    by_date = any(first.overlaps(second) for first, second in combinations(tiles, 2))
    by_ground = defaultdict[Any, _Image](list)  # So that each image has a tile before any is chosen.
    for tile in tiles:
        by_ground[tuple(tile.bounds.round())].append(tile)
    by_kind = defaultdict[Any, list[_Image]](list)
    for tile in chain(*by_ground.values()):
        alike = by_kind[_kind(tile, by_date)]
        free = (image for image in alike if not any(map(tile.overlaps, image)))
        image = max(free, key=tile.shared_words, default=[])
        if not image:
            alike.append(image)
        image.append(tile)
    positions = {id(tile): position for position, tile in enumerate(tiles)}
    return sorted(chain(*by_kind.values()), key=lambda image: min(positions[id(tile)] for tile in image))


def _check_covered(image: _Image, others: _Image) -> None:
    for tile in image:
        if any(map(tile.coincides, others)):
            continue
        if near := next(filter(tile.overlaps, others), None):
            raise ValueError(
                f"{tile.name} lies on another grid than the scene, "
                f"{np.abs(tile.bounds - near.bounds).max():.4g} pixels off: it and {near.name} partly "
                f"overlap, so they are neither bands of one image nor its tiles{_CHOICES}"
            )
        raise ValueError(
            f"{tile.name} covers other ground than {others[0].name}, but is no tile of the same "
            "image: their bands, dates or pixel sizes differ, or a file is missing"
        )


def _one_mask(scene: Scene) -> Any:
    masks = [np.broadcast_to(True, (*scene.shape[:2], 1)), *metadata(scene).valid]
    return derived([stacked(masks, np.arange(len(masks)))], partial(np.all, axis=2, keepdims=True), 1, bool)


def _joined(image: _Image, bounds: NDArray[np.float64]) -> Scene:
    """Over these bounds, on its own grid."""
    lead = image[0]
    around = (bounds - lead.bounds[[0, 0, 2, 2]]) / lead.step
    top, left = np.floor(around[::2] + 0.5)
    rows, columns = map(int, np.floor(np.diff(around)[::2] + 0.5))
    frames = []
    for tile in image:
        edges = (tile.bounds - lead.bounds[[0, 0, 2, 2]]) / lead.step - [top, top, left, left]
        if (miss := np.abs(edges - edges.round()).max()) > _OFF_GRID:
            raise ValueError(f"{tile.name} lies {miss:.2g} pixels off the grid of {lead.name}{_CHOICES}")
        frames.append(Window(*edges.round().astype(int).tolist()))
    check_size(lead.name, (rows, columns, lead.scene.shape[2]))
    covered = sum(frame.size for frame in frames)
    if covered < _LEAST_COVERED * rows * columns:
        raise ValueError(f"{lead.name} and the other files lie far apart{_CHOICES}")
    scenes = [tile.scene for tile in image]
    if len({str(scene.nodata) for scene in scenes}) > 1:
        scenes = [with_gaps(scene) for scene in scenes]
    if len({metadata(scene).packing for scene in scenes} - {()}) > 1:
        warn(
            f"{lead.name} and the other tiles declare different scales or offsets, but are joined as stored; "
            "convert them to the same units, or add --collection"
        )
    masks = []
    if covered < rows * columns or any(metadata(scene).valid for scene in scenes):
        masks.append(_mosaic_cube([_one_mask(scene) for scene in scenes], frames, (rows, columns)))
    a, b, _, d, e, _ = lead.scene.transform[:6]
    x, y = apply(lead.scene.transform, left, top)
    mosaic = replace(
        scenes[0],
        data=_mosaic_cube([scene.data for scene in scenes], frames, (rows, columns)),
        transform=affine(a, b, float(x), d, e, float(y)),
        dates=scenes[0].dates if count_dates(scenes) == 1 else None,
    )
    files = tuple(file for scene in scenes for file in metadata(scene).files)
    return with_metadata(mosaic, valid=tuple(masks), files=files)


def mosaicked(rasters: list[Scene], names: Sequence[object]) -> tuple[list[Scene], list[object]]:
    """The images that the files make, all over the same ground, and a name for each.

    Files that already cover the same ground, or that have no place, stay as they are.
    """
    if len(rasters) < 2 or any(raster.transform is None for raster in rasters):
        return rasters, list(names)
    first = rasters[0]
    tiles = []
    for name, raster in zip(names, rasters, strict=True):
        # One that needs no resampling has the same system by another name.
        if raster.crs and first.crs and raster.crs != first.crs and needs_resampling(raster, first):
            raise ValueError(
                f"{name} lies on another grid than {names[0]}, in another coordinate system{_CHOICES}"
            )
        if tile := _as_tile(name, raster, first):
            tiles.append(tile)
    if len(tiles) < len(rasters) or all(tile.coincides(tiles[0]) for tile in tiles):
        return rasters, list(names)
    images = _images(tiles)
    # The images of one date must cover the same ground. Another date's may be shifted, as Landsat's are.
    by_date = dict[Any, _Image]()
    for image in images:
        other = by_date.setdefault(tuple(distinct_dates(image[0].scene)), image)
        _check_covered(image, other)
        _check_covered(other, image)
    edges = np.array([tile.bounds for tile in tiles])
    bounds = np.where([True, False, True, False], edges.min(axis=0), edges.max(axis=0))
    return [_joined(image, bounds) for image in images], [image[0].name for image in images]
