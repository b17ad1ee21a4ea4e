"""Photographs and scans, as a viewer shows them: upright, and in the colours of their palette."""

import warnings
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._runtime.tiling import Window
from ...._scene.cubes import LazyCube
from ...._scene.scene import RGB, Scene
from ..damage import FlagCube, all_zero

_ORIENTATION = 274  # its tag in EXIF and TIFF
# By orientation: whether the stored rows and columns run backwards, and whether they are then exchanged.
_TURNS = {2: (0, 1, 0), 3: (1, 1, 0), 4: (1, 0, 0), 5: (0, 0, 1), 6: (1, 0, 1), 7: (1, 1, 1), 8: (0, 1, 1)}
TURNED = (
    "a photograph is now turned upright by its EXIF orientation. For a model or a sheet from a release that "
    "ignored it, remove that tag, as `exiftool -Orientation= FILE` does"
)


class _Upright(LazyCube):
    def __init__(self, cube: Any, orientation: int) -> None:
        self._cube, (*self._backwards, self._exchanged) = cube, _TURNS[orientation]
        rows, columns, bands = cube.shape
        self.shape = (columns, rows, bands) if self._exchanged else (rows, columns, bands)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._cube.dtype

    def _read(self, window: Window) -> NDArray[Any]:
        spans = window.slices[:: -1 if self._exchanged else 1]
        stored = tuple(
            slice(size - it.stop, size - it.start) if backwards else it
            for it, size, backwards in zip(spans, self._cube.shape, self._backwards, strict=False)
        )
        values = np.flip(self._cube[stored], tuple(np.flatnonzero(self._backwards)))
        return values.swapaxes(0, 1) if self._exchanged else values


class _Painted(LazyCube):
    """Each index's row of a table."""

    dtype = np.dtype(np.uint8)

    def __init__(self, cube: Any, table: NDArray[np.uint8]) -> None:
        self._cube, self._table = cube, table
        self.shape = (cube.shape[0], cube.shape[1], table.shape[1])

    def _read(self, window: Window) -> NDArray[Any]:
        return self._table.take(self._cube[window.slices][:, :, 0], axis=0, mode="clip")


def orientation_of(path: Path, dataset: Any) -> int:
    """GDAL tells only a JPEG's. A GIS ignores that of a picture with map coordinates, and so does this."""
    if not dataset.transform.is_identity or dataset.count > 4:
        return 1
    with suppress(Exception), warnings.catch_warnings():  # Pillow refuses much that GDAL reads.
        warnings.simplefilter("ignore")
        if dataset.driver in ("PNG", "WEBP", "GTiff"):
            library = import_module("PIL.Image")
            with library.open(path) as picture:
                # A PNG's own method would decode the whole picture.
                return int(library.Image.getexif(picture)[_ORIENTATION])
        return int(dataset.tags()["EXIF_Orientation"])
    return 1


def upright(scene: Scene, orientation: int) -> Scene:
    if orientation not in _TURNS:
        return scene
    data, *valid = (_Upright(cube, orientation) for cube in (scene.data, *scene._valid))
    return replace(scene, data=data, _valid=tuple(valid), _corrections=(*scene._corrections, TURNED))


def palette_of(dataset: Any) -> NDArray[np.uint8] | None:
    """Red, green, blue and opacity by index."""
    if dataset.count > 1 or dataset.colorinterp[0].name != "palette":
        return None
    with suppress(ValueError):
        return np.array([color for _, color in sorted(dataset.colormap(1).items())], np.uint8)
    return None


def is_painted(scene: Scene) -> bool:
    return isinstance(scene.data, _Painted)


def painted(scene: Scene, palette: NDArray[np.uint8]) -> Scene:
    """Indices are in no order, so a fit would take unlike colours for alike. Greys give one band."""
    shown = palette[:, 3] > 0
    if scene.nodata is not None:
        shown &= np.arange(len(palette)) != scene.nodata[0]
    is_grey = not np.ptp(palette[shown, :3], axis=1).any()
    if is_grey and (np.diff(palette[shown, 0].astype(int)) > 0).all():
        return scene
    opaque = FlagCube(_Painted(scene.data, (~shown).astype(np.uint8)[:, None]), all_zero)
    return Scene(
        _Painted(scene.data, palette[:, : 1 if is_grey else 3]),
        crs=scene.crs,
        transform=scene.transform,
        _valid=scene._valid if shown.all() else (*scene._valid, opaque),
        _files=scene._files,
        _colors=None if is_grey else RGB,
        _corrections=("a picture with a palette is now read as its colours",),
    )
