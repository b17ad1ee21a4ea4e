"""Write the list of places to visit."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_whole
from ..._runtime.atomic import PathLike, atomic, check_writable
from ..._scene.geo.coordinates import COORDINATES, coordinate_names, coordinates, is_inside
from ..._scene.layout import by_position
from ..._scene.scene import Scene, metadata
from ..survey import Survey
from ..text import as_cell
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


def check_query_path(path: PathLike, survey: Survey | None) -> Path:
    """Only a file that holds nothing but places may be replaced, so that no answer or note is lost."""
    path = Path(path)
    writer = _writer(path)
    if writer.needs_earth and not (survey and len(survey.footprints.on_earth) == len(survey.scenes)):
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
    For a collection, each line starts with the name of its scene.
    """
    write_places(path, pixels, None if scene is None else Survey(scene), {})


def place_lines(scene: Scene | None, pixels: NDArray[np.int64]) -> list[Line]:
    places = {name: np.round(values, 9).tolist() for name, values in coordinates(scene, pixels).items()}
    return [
        {"row": row, "col": column, "label": ""}
        | {name: values[at] if math.isfinite(values[at]) else "" for name, values in places.items()}
        for at, (row, column) in enumerate(pixels.tolist())
    ]


def _lone_lines(scene: Scene | None, pixels: NDArray[np.int64]) -> list[Line]:
    if pixels.ndim != 2 or pixels.shape[1] != 2:
        hint = "; for a collection's, pass its scenes too" * (pixels.shape[1:] == (3,))
        raise ValueError(f"pixels has shape {pixels.shape} but must be (count, 2): row, column{hint}")
    if scene and metadata(scene).swath and not is_inside(scene, pixels).all():
        raise ValueError(
            f"pixels lie outside the scene, which is {scene.shape[0]} rows by {scene.shape[1]} columns"
        )
    return place_lines(scene, pixels)


def coordinate_columns(scenes: list[Scene]) -> list[str]:
    known = {name for it in scenes for name in coordinate_names(it)}
    return [it for it in COORDINATES if it in known]


def scene_cell(survey: Survey, position: int) -> Line:
    """A name is guarded with an apostrophe only where a spreadsheet would run it, or make it another's."""
    name = survey.layout.names[position]
    is_guarded = name.startswith(tuple("=+-@")) or survey.names.is_mistakable(name)
    return {"scene": as_cell(name) if is_guarded else name} if survey.layout.is_collection else {}


def survey_lines(survey: Survey, pixels: NDArray[np.int64]) -> list[Line]:
    """For pixels as the layout numbers them."""
    (positions, *places), lines = survey.layout.split(pixels), dict[int, Line]()
    for position, own in by_position(positions):
        found = place_lines(survey.scenes[position], np.transpose(places)[own])
        lines |= {at: scene_cell(survey, position) | it for at, it in zip(own.tolist(), found, strict=True)}
    return [lines[at] for at in range(len(pixels))]


def write_places(
    path: PathLike, pixels: ArrayLike, survey: Survey | None, more: dict[str, Any], track: ArrayLike = ()
) -> None:
    """With `more` columns after the usual ones, and any `track` of longitudes and latitudes."""
    path, scenes = check_query_path(path, survey), survey.scenes if survey else []
    if survey and survey.layout.is_collection:
        columns, lines = ["scene"], survey_lines(survey, survey.layout.pixels(pixels))
    else:
        columns, lines = [], _lone_lines(next(iter(scenes), None), check_whole("pixels", pixels))
    columns += ["row", "col", "label", *coordinate_columns(scenes), *more]
    lines = [
        dict.fromkeys(columns, "") | line | {name: values[at] for name, values in more.items()}
        for at, line in enumerate(lines)
    ]
    content = _writer(path).queries(path, columns, lines, np.asarray(track).round(9).tolist())
    with atomic(path) as draft:
        draft.write_bytes(content)
