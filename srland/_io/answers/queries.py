"""The list of places to visit, as a file or a GeoDataFrame."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_whole
from ..._errors import failing_as
from ..._optional import require
from ..._runtime.atomic import PathLike, atomic, check_local, check_writable
from ..._scene.geo.coordinates import COORDINATES, LON_LAT, coordinate_names, coordinates, is_inside, own_crs
from ..._scene.geo.polygons import shapely
from ..._scene.layout import by_position
from ..._scene.scene import Scene, metadata
from ..survey import Survey
from ..text import as_cell
from .formats import writer_of
from .formats.features import QueryLine
from .table import MOST_BYTES

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def check_query_path(path: PathLike, survey: Survey | None) -> Path:
    """Only a file that holds nothing but places may be replaced, so that no answer or note is lost."""
    path = check_local(path)
    writer = writer_of(path)
    if writer.needs_earth and not (survey and len(survey.on_earth) == len(survey.scenes)):
        raise ValueError(f"cannot write {path}: it needs a scene with a coordinate system; write a .csv")
    if check_writable(path).exists() and path.stat().st_size:
        with suppress(ValueError):
            if path.stat().st_size <= MOST_BYTES and writer.is_blank(path):
                return path
        raise FileExistsError(
            f"{path} holds answers or other work, so it is not overwritten; choose another name"
        )
    return path


@failing_as()
def write_queries(path: PathLike, pixels: ArrayLike, scene: Any = None) -> None:
    """Write pixels with an empty `label`, and with their coordinates if the scene has them.

    The name ends in .csv, .geojson, .gpkg, .gpx or .kml. A file that holds answers is never overwritten.
    For a collection, each line starts with the name of its scene.
    """
    write_places(path, pixels, None if scene is None else Survey(scene), {})


@failing_as()
def to_points(pixels: ArrayLike, scene: Any) -> "GeoDataFrame":
    """The centres of pixels, with their `row` and `col`, after the name of their `scene` in a collection.

    They are in the scene's CRS, or in longitude and latitude for a swath or for scenes in several systems.
    With no map coordinates they are (column, −row). Add a `label` column, and give it to `read_answers`.
    """
    geopandas = require("geopandas", "geo", "making a GeoDataFrame")
    survey = Survey(scene)
    positions, rows, columns = survey.layout.split(survey.layout.pixels(pixels))
    systems = [own_crs(survey.scenes[position]) for position in survey.on_earth]
    in_degrees = any(system is LON_LAT or system != systems[0] for system in systems)
    axes = COORDINATES[2:] if in_degrees else COORDINATES[:2]
    points = np.column_stack([columns + 0.5, -rows - 0.5])
    located = survey.on_earth or survey.placed
    if located:
        points[:] = np.nan  # A scene that cannot share the others' coordinates goes by row and col.
    for position, indices in by_position(positions):
        if position in located:
            known = coordinates(survey.scenes[position], np.column_stack([rows[indices], columns[indices]]))
            points[indices] = np.transpose([known[name] for name in axes])
    names = {"scene": np.take(survey.layout.names, positions)} if survey.layout.is_collection else {}
    geometry = np.where(np.isfinite(points).all(axis=1), shapely().points(points), np.array(None))
    crs = "EPSG:4326" if in_degrees else next(iter(systems), None)
    return geopandas.GeoDataFrame({**names, "row": rows, "col": columns}, geometry=geometry, crs=crs)


def place_lines(scene: Scene | None, pixels: NDArray[np.int64]) -> list[QueryLine]:
    lines = [{"row": row, "col": column, "label": ""} for row, column in pixels.tolist()]
    for name, values in coordinates(scene, pixels).items():
        for line, value in zip(lines, np.round(values, 9).tolist(), strict=True):
            line[name] = value if math.isfinite(value) else ""
    return lines


def _lone_lines(scene: Scene | None, pixels: NDArray[np.int64]) -> list[QueryLine]:
    if pixels.ndim != 2 or pixels.shape[1] != 2:
        hint = "; for a collection's, pass its scenes too" if pixels.shape[1:] == (3,) else ""
        raise ValueError(f"pixels has shape {pixels.shape} but must be (count, 2): row, column{hint}")
    if scene and metadata(scene).swath and not is_inside(scene, pixels).all():
        raise ValueError(
            f"pixels lie outside the scene, which is {scene.shape[0]} rows by {scene.shape[1]} columns"
        )
    return place_lines(scene, pixels)


def coordinate_columns(scenes: list[Scene]) -> list[str]:
    known = {name for scene in scenes for name in coordinate_names(scene)}
    return [name for name in COORDINATES if name in known]


def scene_cell(survey: Survey, position: int) -> QueryLine:
    """A name is guarded with an apostrophe only where a spreadsheet would run it, or make it another's."""
    name = survey.layout.names[position]
    is_guarded = name.startswith(tuple("=+-@")) or survey.names.is_mistakable(name)
    return {"scene": as_cell(name) if is_guarded else name} if survey.layout.is_collection else {}


def survey_lines(survey: Survey, pixels: NDArray[np.int64]) -> list[QueryLine]:
    """For pixels as the layout numbers them."""
    positions, rows, columns = survey.layout.split(pixels)
    lines = dict[int, QueryLine]()
    for position, indices in by_position(positions):
        places = np.column_stack([rows[indices], columns[indices]])
        for index, line in zip(indices.tolist(), place_lines(survey.scenes[position], places), strict=True):
            lines[index] = scene_cell(survey, position) | line
    return [lines[index] for index in range(len(pixels))]


def write_places(
    path: PathLike,
    pixels: ArrayLike,
    survey: Survey | None,
    more: dict[str, Any],
    track: ArrayLike = (),
    quantities: Sequence[str] = (),
) -> None:
    """With `more` columns at the end, any `track` in degrees, and `quantities` in place of `label`."""
    path = check_query_path(path, survey)
    scenes = survey.scenes if survey else []
    columns = ["row", "col", *(quantities or ["label"]), *coordinate_columns(scenes), *more]
    if survey and survey.layout.is_collection:
        columns.insert(0, "scene")
        lines = survey_lines(survey, survey.layout.pixels(pixels))
    else:
        lines = _lone_lines(scenes[0] if scenes else None, check_whole("pixels", pixels))
    lines = [
        {name: line.get(name, "") for name in columns}
        | {name: values[index] for name, values in more.items()}
        for index, line in enumerate(lines)
    ]
    content = writer_of(path).queries(path, columns, lines, np.asarray(track).round(9).tolist())
    with atomic(path) as draft:
        draft.write_bytes(content)
