"""Write a map of classes or of real values, a block at a time."""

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
from .raster import Raster, with_nan
from .reprojection import project


def is_map_name(path: Path) -> bool:
    return path.suffix.lower() in WRITERS


def is_store_name(path: PathLike) -> bool:
    """Whether one map of that name is a folder."""
    return Path(path).suffix.lower() == ".zarr"


def check_real_values(path: PathLike | None, has_bands: bool = False) -> None:
    """Before the work: whether a map of real values can go there."""
    if path and Path(path).suffix.lower() == ".gpkg":
        raise ValueError(f"cannot write {path}: only classes can be polygons, so write this map as .tif")
    if path and has_bands and Path(path).suffix.lower() == ".png":
        raise ValueError(f"cannot write {path}: a picture shows only one band, so write this map as .tif")


def map_files(path: PathLike) -> list[Path]:
    """The map's file, then any that goes beside it. Raises if they could not be written."""
    path = Path(path)
    if not is_map_name(path):
        raise ValueError(f"cannot write a map to {path}: its name must end in one of {', '.join(WRITERS)}")
    writer = WRITERS[path.suffix.lower()]
    files = writer.files(path)
    for file in files:
        check_writable(file, is_store_name(file))
    if writer.is_own and (n_bands := _count_bands(path)) > 1 and not writer.is_own(files, n_bands):
        raise FileExistsError(f"{path} is a scene or an input, not a map, so it is not overwritten")
    return files


def _count_bands(path: Path) -> int:
    """0 if it is missing, or no raster."""
    with suppress(ValueError, OSError):
        return open_raster(Request(path, labels=True)).shape[2]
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
    check_real_values(path if raster.classes is None else None, raster.axis is not None)
    files = map_files(path)
    if scene is not None:
        check_shape("the map", raster.shape, scene.shape[:2])
        check_apart(files, files_of(scene))
    names = {int(value): tidy(str(name)) for value, name in sorted(class_names.items()) if value}
    raster = raster._replace(color=palette(names, raster.chosen_colors))
    if raster.classes is None:  # Only its bands have names.
        labels = raster.axis.labels if raster.axis else [1] if raster.layer == "value" else []
        names = {label: names.get(label, str(label) if raster.axis else "value") for label in labels}
    writer = WRITERS[Path(path).suffix.lower()]
    raster = with_nan(raster) if writer.has_place else raster
    if scene is not None and (swath := metadata(scene).swath) and writer.has_place:
        raster, scene = project(raster, scene, swath)
    # A GIS would show the old map's names, statistics or overviews from any of these that stayed.
    stale = [Path(f"{files[0]}{ending}") for ending in writer.stale]
    sidecars: dict[Path, bytes | None] = dict.fromkeys(files[1:] + stale)
    with atomic(files[0], sidecars, guard, is_store_name(path)) as draft:
        beside = writer.write(draft, raster, scene, names)
        writer.files(Path(path))  # Something else may have taken the name meanwhile.
        if beside is not None:
            sidecars[files[1]] = beside.encode()
