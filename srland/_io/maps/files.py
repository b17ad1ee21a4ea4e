"""Write a class map or a confidence map, a block at a time."""

import os
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

from ..._checks import check_shape
from ..._colors import palette
from ..._runtime.atomic import Guard, PathLike, atomic, check_writable
from ..._scene.extras import files_of
from ..._scene.scene import Scene, metadata
from ..._wording import tidy
from ..scenes.rasters import open_raster
from ..scenes.request import Request
from .formats import WRITERS
from .raster import Raster
from .reprojection import project


def is_map_name(path: Path) -> bool:
    return path.suffix.lower() in WRITERS


def check_real_values(path: PathLike | None) -> None:
    """Before the work: whether a confidence map can go there."""
    if path and Path(path).suffix.lower() == ".gpkg":
        raise ValueError(f"cannot write {path}: only classes can be polygons, so write confidence as .tif")


def map_files(path: PathLike) -> list[Path]:
    """The map's file, then any that goes beside it. Raises if they could not be written."""
    path = Path(path)
    if not is_map_name(path):
        raise ValueError(f"cannot write a map to {path}: its name must end in one of {', '.join(WRITERS)}")
    writer = WRITERS[path.suffix.lower()]
    files = writer.files(path)
    for file in files:
        check_writable(file)
    if writer.has_one_band and _count_bands(path) > 1:
        raise FileExistsError(f"{path} is a scene or an input, not a map, so it is not overwritten")
    return files


def _count_bands(path: Path) -> int:
    """0 if it is missing, or no raster."""
    try:
        return open_raster(Request(path, labels=True)).shape[2]
    except (ValueError, OSError):
        return 0


def _identities(path: Path) -> set[object]:
    """Two paths are one file if they share any of these."""
    identities: set[object] = {os.path.realpath(path)}
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            identities.add((status.st_dev, status.st_ino))
    return identities


def check_apart(outputs: list[Path], inputs: list[Path]) -> None:
    """No output may replace an input or another output."""
    roles = {identity: "an input" for path in inputs for identity in _identities(path)}
    for output in outputs:
        identities = _identities(output)
        if taken := identities & roles.keys():
            role = roles[taken.pop()]
            raise FileExistsError(f"{output} is {role}, so it is not overwritten; choose another name")
        roles |= dict.fromkeys(identities, "named twice as an output")


def write_raster(
    path: PathLike,
    raster: Raster,
    scene: Scene | None,
    class_names: Mapping[int, str],
    guard: Guard = nullcontext,
) -> None:
    check_real_values(path if raster.classes is None else None)
    files = map_files(path)
    if scene is not None:
        check_shape("the map", raster.shape, scene.shape[:2])
        check_apart(files, files_of(scene))
    names = {int(value): tidy(str(name)) for value, name in sorted(class_names.items()) if value}
    writer = WRITERS[Path(path).suffix.lower()]
    raster = raster._replace(color=palette(names, raster.chosen_colors))
    if scene is not None and (swath := metadata(scene).swath) and writer.has_place:
        raster, scene = project(raster, scene, swath)
    # A GIS would show the old map's names, statistics or overviews from any of these that stayed.
    stale = [Path(f"{files[0]}{ending}") for ending in writer.stale]
    sidecars: dict[Path, bytes | None] = dict.fromkeys(files[1:] + stale)
    with atomic(files[0], sidecars, guard) as draft:
        beside = writer.write(draft, raster, scene, names)
        if beside is not None:
            sidecars[files[1]] = beside.encode()
