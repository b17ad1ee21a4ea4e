"""The one list of scene formats."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..._scene.scene import Scene
from .arrays import LoadedCube
from .envi import is_envi, read_envi
from .gdal import read_gdal
from .hdf5 import is_hdf5, read_hdf5
from .matlab import is_mat, read_mat
from .npy import is_npy, read_npy
from .npz import is_npz, read_npz
from .request import Request


class Reader(NamedTuple):
    applies: Callable[[Request], bool]
    read: Callable[[Request], Scene]


# The first that applies reads the file.
READERS = (
    Reader(is_npy, read_npy),
    Reader(is_npz, read_npz),
    Reader(is_hdf5, read_hdf5),
    Reader(is_mat, read_mat),
    Reader(is_envi, read_envi),
    Reader(lambda _: True, read_gdal),
)


def open_raster(
    path: Path, variable: str | None = None, band_axis: int | None = None, labels: bool = False
) -> Scene:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    start = b""
    if path.is_file():
        with open(path, "rb") as file:
            start = file.read(128)
        if not start:
            raise ValueError(f"{path} is empty: it has 0 bytes")
    request = Request(path, start, variable, band_axis, labels)
    scene = next(reader for reader in READERS if reader.applies(request)).read(request)
    # Asking a cube that loads whole for its dtype would load it; those readers list only numbers.
    if not isinstance(scene.data, LoadedCube) and scene.data.dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {scene.data.dtype} values, but a scene must hold real numbers")
    return scene
