"""From a table to pixels: which scene each row is about, and which kind of place it has."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np

from ..._checks import check_shape, warn
from ..._scene.geo.coordinates import LON_LAT, is_inside, is_placed, pixels_at, to_image
from ..._scene.scene import metadata
from ..._wording import some_names
from ..scenes.formats.pictures import TURNED
from ..survey import Survey
from . import cells
from .entries import ELSEWHERE, ByPixel, Cause, Entry, Finding, Mention, Problem, Stray, off_scene
from .geometries import parsed_crs, place_geometries
from .place_columns import PlacementCache, Placer, place_cells
from .rasters import is_raster, place_raster
from .table import IMAGE, AnswerRow, AnswerTable, PixelList

# In a mask every row counts. In a reference, which is to measure a map, a sample's unanswered lines count
# too, and coordinates outrank rows and columns.
Purpose = Literal["teaching", "mask", "reference"]


def place(
    table: AnswerTable, survey: Survey, purpose: Purpose = "teaching", cache: PlacementCache | None = None
) -> Iterator[Finding]:
    """Where the rows that have a value lie."""
    yield from map(Problem, table.problems)
    if table.position is not None:
        yield Mention([table.position])
    if is_raster(table):
        yield from place_raster(table, survey, as_mask=purpose == "mask")
        return
    placer: Placer
    if not table.has_geometry:
        placer = partial(place_cells, prefer_coordinates=purpose == "reference", cache=cache)
    elif table.rows and isinstance(table.rows[0].geometry, PixelList):
        placer = _place_pixel_lists
    else:
        _check_coordinates(table, survey)
        table = table._replace(crs=parsed_crs(table.crs, survey))
        placer = _place_features
    if purpose != "mask":
        empty = {value for value in {row.value for row in table.rows} if cells.is_empty(value or "")}
        keeps_sample = purpose == "reference"
        rows = [row for row in table.rows if row.value not in empty or (keeps_sample and row.sample_key)]
        table = table._replace(rows=rows)
    if table.rows and any(TURNED in metadata(scene).corrections for scene in survey.scenes):
        warn(f"{table.path} is read against the picture as a viewer shows it: {TURNED}")
    yield from (_on_named_scenes if survey.layout.is_collection else _on_lone_scene)(table, survey, placer)


def _is_filled(row: AnswerRow, column: str) -> bool:
    return column in row.cells and not cells.is_empty(row.cells[column])


def _elsewhere(row: AnswerRow) -> Stray:
    return Stray(row.where, row.value, ELSEWHERE, f"there is no scene {row.scene!r}")


def _on_lone_scene(table: AnswerTable, survey: Survey, placer: Placer) -> Iterator[Finding]:
    """A collection's sheet may be read for one of its scenes. But a `scene` column may be anyone's own."""
    names = {row.scene for row in table.rows if "row" in row.cells and _is_filled(row, "scene")}
    matching = {name for name in names if survey.names.in_cell(name)}
    if not matching and len(names) > 1:
        raise ValueError(
            f"{table.path} is about the scenes {some_names(sorted(names))}, but there is one scene here, "
            "with none of those names; give them as a collection, or if every line is about this scene, "
            "rename the `scene` column"
        )
    own_names = survey.names.names
    if not matching and names and own_names:
        warn(f"{table.path} is about scene {some_names(names)}, but is read for {some_names(own_names)}")
    others = names - matching if matching else ()
    kept = []
    for row in table.rows:
        if others and row.scene in others and (_is_filled(row, "row") or not survey.placed):
            yield _elsewhere(row)
        else:
            kept.append(row)
    yield from placer(table._replace(rows=kept), survey)


def _on_named_scenes(table: AnswerTable, survey: Survey, placer: Placer) -> Iterator[Finding]:
    """Rows that name no scene stay with the file's, if it has one."""
    groups = dict[str, list[AnswerRow]]()
    for row in table.rows:
        groups.setdefault(row.scene, []).append(row)
    unknown = []
    for name, rows in groups.items():
        group = table._replace(rows=rows)
        if name and (positions := _named_positions(name, group, survey, placer)):
            yield Mention(positions)
            yield from placer(group._replace(position=positions[0]), survey)
        elif cells.is_empty(name):
            yield from placer(group, survey)
        else:
            unknown.append(name)
            yield from map(_elsewhere, rows)
    if unknown:
        yield Cause(
            f"{table.path} names {some_names(unknown)}, but the scenes are "
            f"{some_names(survey.layout.names)}; to place a line by its coordinates, clear its `scene` cell"
        )


def _named_positions(name: str, table: AnswerTable, survey: Survey, placer: Placer) -> Sequence[int]:
    """A name that several scenes have come to share goes to the only one whose pixels its places fit."""

    def fits(position: int) -> bool:
        try:
            findings = placer(table._replace(position=position), survey)
            return not any(isinstance(finding, Stray | Problem) for finding in findings)
        except ValueError:
            return False

    positions = survey.names.in_cell(name)
    if len(positions) < 2:
        return positions
    fitting = list(filter(fits, positions))
    if len(fitting) != 1:
        options = some_names(survey.layout.names[position] for position in positions)
        raise ValueError(
            f"{table.rows[0].where}: scene {name!r} could be any of {options}; write one of those"
        )
    return fitting


def _check_coordinates(table: AnswerTable, survey: Survey) -> None:
    if table.crs is LON_LAT and not survey.on_earth:
        raise ValueError(
            f"{table.path} is placed by longitude and latitude, but the scene has no coordinate system"
        )
    if not survey.placed and {"x", "longitude"} & cells.find_columns(table.columns).keys():
        raise ValueError(f"{table.path} is placed by map coordinates, but the scene has none")


def _place_features(table: AnswerTable, survey: Survey) -> Iterator[Finding]:
    """A point may have been moved in a GIS, so its geometry outranks its row and col."""
    is_unplaced = table.position is not None and not is_placed(survey.scenes[table.position])
    if is_unplaced and any(_is_filled(row, "x") or _is_filled(row, "longitude") for row in table.rows):
        title = survey.layout.title(table.known_position())
        raise ValueError(f"{table.path} is placed by map coordinates, but {title} has none")
    by_geometry = []
    by_pixel = []
    for row in table.rows:
        if row.geometry or not _is_filled(row, "row"):
            by_geometry.append(row)
            continue
        try:
            point = {"type": "Point", "coordinates": cells.image_point(row.cells)}
            by_pixel.append(row._replace(geometry=point))
        except ValueError as error:
            yield Problem(f"{row.where}: {error}")
    if by_geometry and is_unplaced and table.crs not in (None, IMAGE):
        warn(f"the scene has no map coordinates, so those of {table.path} are taken as (column, −row)")
    for row in by_pixel + by_geometry if is_unplaced or table.crs is IMAGE else by_pixel:
        yield ByPixel(row.where)
    yield from place_geometries(table._replace(rows=by_geometry), survey)
    yield from place_geometries(table._replace(rows=by_pixel, crs=IMAGE), survey)


def _place_pixel_lists(table: AnswerTable, survey: Survey) -> Iterator[Finding]:
    """By their map coordinates if they have any, since those hold for a subset of the image too."""
    position = table.known_position()
    scene = survey.scenes[position]
    lists: list[PixelList] = [row.geometry for row in table.rows]
    points = [listed.map_points for listed in lists if listed.map_points is not None]
    has_points = scene.transform is not None and any(map(len, points))
    # Each is a pixel's corner or its centre.
    places = [np.floor(to_image(scene, pairs.T) + 0.25) + 0.5 for pairs in points] if has_points else []
    if not any(is_inside(scene, mapped).any() for mapped in places):
        if has_points:
            warn(
                f"{table.path} is read by its pixels, as its map coordinates miss the scene; it may be for "
                "another one"
            )
        for shape in filter(None, (listed.image_shape for listed in lists)):
            check_shape(f"the image that {table.path} was drawn on", shape, scene.shape[:2])
        places = [listed.places for listed in lists]
    for row, row_places in zip(table.rows, places, strict=True):
        pixels = pixels_at(scene, row_places)
        for missed in row_places[pixels < 0]:
            yield off_scene(row, position, missed, survey.layout)
        if (pixels >= 0).any():
            yield Entry(row.where, row.line, row.value, position, pixels[pixels >= 0], is_area=True)
