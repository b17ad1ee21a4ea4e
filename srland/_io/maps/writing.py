"""Write a class map or a confidence map, a block at a time."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..._checks import check_shape
from ..._runtime.atomic import PathLike, atomic, check_writable
from ..._scene.collection import as_scene
from ..._scene.scene import Scene
from ..scenes.formats import open_raster
from ..scenes.request import Request
from ..text import tidy
from .envi import ENVI_SUFFIXES, envi_files, write_envi
from .geotiff import geotiff_files, write_geotiff
from .npy import npy_files, write_npy
from .png import write_png
from .projecting import project
from .raster import Raster, raster_of


class Writer(NamedTuple):
    suffixes: tuple[str, ...]
    files: Callable[[Path], list[Path]]  # the map's file, then any that goes beside it
    write: Callable[[Path, Raster, Scene | None, dict[int, str]], str | None]  # returns the second's text
    stale: tuple[str, ...] = ()  # endings of files from which a GIS would show the old map
    is_picture: bool = False
    has_place: bool = False


_GIS_SIDECARS = (".aux.xml", ".aux", ".ovr", ".msk", ".vat.dbf", ".vat.cpg")
WRITERS = (
    Writer((".tif", ".tiff", ".gtif"), geotiff_files, write_geotiff, _GIS_SIDECARS, has_place=True),
    Writer(ENVI_SUFFIXES, envi_files, write_envi, (*_GIS_SIDECARS, ".hdr", ".enp"), has_place=True),
    Writer((".npy",), npy_files, write_npy),
    Writer((".png",), lambda path: [path], write_png, _GIS_SIDECARS, is_picture=True),
)


def _writer(path: Path) -> Writer:
    for writer in WRITERS:
        if path.suffix.lower() in writer.suffixes:
            return writer
    raise ValueError(f"cannot write a map to {path}: its name must end in .tif, .hdr, .img, .png or .npy")


def map_files(path: PathLike) -> list[Path]:
    """The map's file, then any that goes beside it. Raises if they could not be written."""
    path = Path(path)
    writer = _writer(path)
    files = writer.files(path)
    for file in files:
        check_writable(file)
    if not writer.is_picture and _is_cube(path):
        raise FileExistsError(f"{path} is a scene or an input, not a map, so it is not overwritten")
    return files


def _is_cube(path: Path) -> bool:
    try:
        return open_raster(Request(path)).shape[2] > 1
    except (ValueError, OSError):
        return False


def check_apart(outputs: list[Path], inputs: list[Path]) -> None:
    """No output may replace an input or another output."""
    for at, output in enumerate(outputs):
        for other in inputs + outputs[:at]:
            if output.resolve() == other.resolve() or (
                output.exists() and other.exists() and output.samefile(other)
            ):
                role = "an input" if other in inputs else "named twice as an output"
                raise FileExistsError(f"{output} is {role}, so it is not overwritten; choose another name")


def write_raster(path: PathLike, raster: Raster, scene: Scene | None, class_names: Mapping[int, str]) -> None:
    files = map_files(path)
    if scene is not None:
        check_shape("the map", raster.shape, scene.shape[:2])
        check_apart(files, list(scene._files))
    names = {int(value): tidy(str(name)) for value, name in sorted(class_names.items()) if value}
    writer = _writer(Path(path))
    if scene is not None and scene._swath and writer.has_place:
        raster, scene = project(raster, scene, scene._swath)
    # A GIS would show the old map's names, statistics or overviews from any of these that stayed.
    sidecars: dict[Path, bytes | None] = dict.fromkeys(
        [*files[1:], *(Path(f"{files[0]}{ending}") for ending in writer.stale)]
    )
    with atomic(files[0], sidecars) as draft:
        beside = writer.write(draft, raster, scene, names)
        if beside is not None:
            sidecars[files[1]] = beside.encode()


def write_map(
    path: PathLike, class_map: Any, scene: Any = None, *, class_names: Mapping[int, str] | None = None
) -> None:
    """Write a map as GeoTIFF (.tif), ENVI classification (.hdr, .img), PNG with a legend, or .npy.

    `class_map` is (rows, cols) of integers, or a taught learner, whose map is then never held whole. An array
    of floats, such as a confidence, is written as float32. 0 is no-data. `scene` gives the map its place on
    Earth; a swath's GeoTIFF or ENVI map is resampled to a grid.
    """
    if class_names is not None and not isinstance(class_names, Mapping):
        raise TypeError("class_names must map each class id to its name, as in {1: 'forest'}")
    write_raster(path, raster_of(class_map), None if scene is None else as_scene(scene), class_names or {})
