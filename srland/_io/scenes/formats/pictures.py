"""Photographs and scans, as a viewer shows them: upright, and in the colours of their palette."""

from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._scene.cubes import derived, flag_cube, reindexed, transposed
from ...._scene.scene import RGB, Scene, map_cubes, metadata, with_correction, with_masks, with_metadata

_PLUGINS = {"PNG": "Png", "WEBP": "WebP", "GTiff": "Tiff"}  # Pillow's, by GDAL's driver
_ORIENTATION = 274  # its tag in EXIF and TIFF
# By orientation, the steps along the stored rows and columns. From 5, those are then exchanged.
_STEPS = {2: (1, -1), 3: (-1, -1), 4: (-1, 1), 5: (1, 1), 6: (-1, 1), 7: (-1, -1), 8: (1, -1)}
TURNED = (
    "a photograph is now turned upright by its EXIF orientation. For a model or a sheet from a release that "
    "ignored it, remove that tag, as `exiftool -Orientation= FILE` does"
)
PAINTED = "a picture with a palette is now read as its colours"


def orientation_of(path: Path, dataset: Any) -> int:
    """GDAL tells only a JPEG's. A GIS ignores that of a picture with map coordinates, and so does this."""
    if not dataset.transform.is_identity or dataset.count > 4:
        return 1
    # Pillow refuses much that GDAL reads.
    with suppress(Exception):
        if plugin := _PLUGINS.get(dataset.driver):
            # `Image.open` would warn of a large picture, and a PNG's own `getexif` would decode it.
            with getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")(path) as picture:
                return int(import_module("PIL.Image").Image.getexif(picture)[_ORIENTATION])
        return int(dataset.tags()["EXIF_Orientation"])
    return 1


def upright(scene: Scene, orientation: int) -> Scene:
    if orientation not in _STEPS:
        return scene
    down, across = _STEPS[orientation]
    rows, columns = np.arange(scene.shape[0])[::down], np.arange(scene.shape[1])[::across]
    scene = map_cubes(scene, partial(reindexed, rows, columns))
    if orientation >= 5:
        scene = map_cubes(scene, lambda cube: transposed(cube, (1, 0, 2), cube.dtype))
    return with_correction(scene, TURNED)


def palette_of(dataset: Any) -> NDArray[np.uint8] | None:
    """Red, green, blue and opacity by index."""
    if dataset.count > 1 or dataset.colorinterp[0].name != "palette":
        return None
    with suppress(ValueError):
        return np.array([color for _, color in sorted(dataset.colormap(1).items())], np.uint8)
    return None


def _look_up(table: NDArray[Any], indices: NDArray[Any]) -> NDArray[Any]:
    return table.take(indices[:, :, 0], axis=0, mode="clip")


def painted(scene: Scene, palette: NDArray[np.uint8]) -> Scene:
    """Indices are in no order, so a fit would take unlike colours for alike. Greys give one band."""
    shown = palette[:, 3] > 0
    if scene.nodata is not None:
        shown &= np.arange(len(palette)) != scene.nodata[0]
    is_grey = not np.ptp(palette[shown, :3], axis=1).any()
    if is_grey and (np.diff(palette[shown, 0].astype(int)) > 0).all():
        return scene
    bands = 1 if is_grey else 3
    colors = derived([scene.data], partial(_look_up, palette[:, :bands]), bands, np.uint8)
    picture = with_metadata(
        Scene(colors, crs=scene.crs, transform=scene.transform),
        valid=metadata(scene).valid,
        files=metadata(scene).files,
        colors=None if is_grey else RGB,
        corrections=(PAINTED,),
    )
    is_shown = partial(_look_up, shown[:, None])
    return picture if shown.all() else with_masks(picture, flag_cube(scene.data, is_shown))
