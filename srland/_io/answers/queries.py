"""Write the list of places to visit."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_whole
from ..._runtime.atomic import PathLike, atomic, check_writable
from ..._scene.collection import as_scene
from ..._scene.scene import Scene
from ..places import coordinates, is_inside, is_on_earth
from .entries import MOST_BYTES
from .formats import WRITERS, Writer
from .records import Line


def _writer(path: Path) -> Writer:
    for writer in WRITERS:
        if path.suffix.lower() in writer.suffixes:
            return writer
    raise ValueError(
        f"cannot write queries to {path}: its name must end in .csv, .geojson, .gpkg, .gpx or .kml"
    )


def check_query_path(path: PathLike, scene: Scene | None) -> Path:
    """Only a file that holds nothing but places may be replaced, so that no answer or note is lost."""
    path = Path(path)
    writer = _writer(path)
    if writer.needs_earth and not (scene and is_on_earth(scene)):
        raise ValueError(f"cannot write {path}: it needs a scene with a coordinate system; write a .csv")
    if check_writable(path).exists() and path.stat().st_size:
        try:
            blank = path.stat().st_size <= MOST_BYTES and writer.is_blank(path)
        except ValueError:
            blank = False
        if not blank:
            raise FileExistsError(
                f"{path} holds answers or other work, so it is not overwritten; choose another name"
            )
    return path


def write_queries(path: PathLike, pixels: ArrayLike, scene: Any = None) -> None:
    """Write pixels with an empty `label`, and with their coordinates if the scene has them.

    The name ends in .csv, .geojson, .gpkg, .gpx or .kml. A file that holds answers is never overwritten.
    """
    write_places(path, pixels, None if scene is None else as_scene(scene), {})


def place_lines(scene: Scene | None, pixels: NDArray[np.int64]) -> list[Line]:
    places = {name: np.round(values, 9).tolist() for name, values in coordinates(scene, pixels).items()}
    return [
        {"row": row, "col": column, "label": ""}
        | {name: values[at] if math.isfinite(values[at]) else "" for name, values in places.items()}
        for at, (row, column) in enumerate(pixels.tolist())
    ]


def write_places(path: PathLike, pixels: ArrayLike, scene: Scene | None, more: dict[str, list[str]]) -> None:
    """With `more` columns after the usual ones."""
    path, pixels = check_query_path(path, scene), check_whole("pixels", pixels)
    if pixels.ndim != 2 or pixels.shape[1] != 2:
        raise ValueError(f"pixels has shape {pixels.shape} but must be (count, 2): row, column")
    if scene and scene._swath and not is_inside(scene, pixels).all():
        raise ValueError(
            f"pixels lie outside the scene, which is {scene.shape[0]} rows by {scene.shape[1]} columns"
        )
    lines = place_lines(scene, pixels)
    for at, line in enumerate(lines):
        line.update({name: values[at] for name, values in more.items()})
    columns = ["row", "col", "label", *coordinates(scene, pixels[:0]), *more]
    content = _writer(path).queries(path, columns, lines)
    with atomic(path) as draft:
        draft.write_bytes(content)
