"""Places in the cells of a sheet: row and col, x and y, longitude and latitude, and WKT."""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.geo.coordinates import LON_LAT, Values, is_inside, is_on_earth, pixels_at, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.geo.polygons import shapely
from ..._scene.scene import Scene
from ..survey import Survey
from . import cells, sample_keys
from .cells import PLACE_PAIRS
from .entries import NO_PLACE, ByPixel, Entry, Finding, Placement, Problem, Stray, point_at
from .formats.forms import geopoint_wkt, is_from_arcgis
from .geometries import are_degrees, parsed_crs, place_geometries, to_places
from .misses import explain_coordinates, explain_pixels
from .table import AnswerRow, AnswerTable

_PIXEL, _MAP, _DEGREES = range(3)  # of `PLACE_PAIRS`
_SYSTEMS = {_MAP: None, _DEGREES: LON_LAT}
_PLACE_CELLS = (*(name for pair in PLACE_PAIRS for name in pair), "wkt")
_WKT = re.compile(  # its SRID if it has one, and the shape
    r"(?i)\s*(?:SRID=(\d+);)?((?:MULTI|GEOMETRYCOLLECTION|POINT|POLYGON|LINESTRING)[A-Z ]*(?:\(|EMPTY).*)",
    re.DOTALL,
)
_POINT = re.compile(r"(?i)POINT[ ZM]*\( *(\S+) +([^\s)]+)[^)]*\)\s*")
Placer = Callable[[AnswerTable, Survey], Iterable[Finding]]
_MOST_NESTED = 64
_MOST_CACHED = 2**24  # pixels
_ENTRY_SIZE = 100  # what an entry takes besides its pixels, counted in pixels


class PlacementCache:
    """Where lines were found to lie, so that a sheet which is read after every edit places each only once."""

    def __init__(self) -> None:
        self._entries = dict[Hashable, list[Entry]]()
        self._size = 0

    def place(self, placer: Placer, table: AnswerTable, survey: Survey) -> Iterator[Finding]:
        """As `placer` would, which is given only the rows that are new."""
        system = table.position, str(table.crs)
        keys = {row.where: (system, *map(row.cells.get, _PLACE_CELLS)) for row in table.rows}
        entries = {where: self._entries[key] for where, key in keys.items() if key in self._entries}
        new = [row for row in table.rows if row.where not in entries]
        placement = Placement.of(placer(table._replace(rows=new), survey) if new else (), survey.layout)
        for entry in placement.entries:
            entries.setdefault(entry.where, []).append(entry)
        if not placement.problems:
            for where in {row.where for row in new} - {stray.where for stray in placement.strays}:
                self._keep(keys[where], entries.get(where, []))
        yield from chain(placement.strays, placement.problems, placement.causes)
        for row in table.rows:
            for entry in entries.get(row.where, ()):
                yield Entry(row.where, row.line, row.value, *entry[3:])

    def _keep(self, key: Hashable, entries: list[Entry]) -> None:
        if self._size > _MOST_CACHED:
            self._entries = {}
            self._size = 0
        self._entries[key] = entries
        self._size += sum(len(entry.pixels) + _ENTRY_SIZE for entry in entries)


def find_wkt(cell: str) -> re.Match[str] | None:
    """A cell's SRID if it has one, and its shape. Earth Engine writes GeoJSON there, which may be empty."""
    if point := geopoint_wkt(cell):
        return _WKT.fullmatch(f"SRID=4326;{point}")
    depths = accumulate(1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", cell))
    if max(depths, default=0) > _MOST_NESTED:
        raise ValueError(f"its shape is nested over {_MOST_NESTED} brackets deep; give points or polygons")
    if not re.match(r'\s*\{\s*"', cell):
        return _WKT.fullmatch(cell)
    library = shapely()
    faults = ValueError, LookupError, TypeError, AttributeError, RecursionError, library.errors.ShapelyError
    try:
        document = json.loads(cell)
        shape = library.geometry.shape(document)
        system = document["crs"]["properties"]["name"] if "crs" in document else ""
        code = re.search(r"(?i)EPSG:.*?(\d{4,6})$", system)
    except faults:
        raise ValueError("its GeoJSON is malformed, or was cut short by a spreadsheet") from None
    prefix = f"SRID={code[1]};" if code else ""
    return None if shape.is_empty else _WKT.fullmatch(prefix + library.to_wkt(shape, rounding_precision=-1))


def _pairs(row: AnswerRow, decimal_point: bool) -> list[float] | None:
    """For each of `PLACE_PAIRS`: its two values and half the unit of their last digits, or else NaN.

    None if no pair is filled in. The first that is must hold numbers.
    """
    numbers = [np.nan] * 12
    is_filled = False
    for index, names in enumerate(PLACE_PAIRS):
        texts = row.cells.get(names[0], ""), row.cells.get(names[1], "")
        if not any(texts):
            continue
        first, second = map(cells.measure, texts)
        if not (first or second) and all(map(cells.is_empty, texts)):
            continue
        if index == _PIXEL:
            first = cells.whole_number(names[0], texts[0], decimal_point) + 0.5, 0
            second = cells.whole_number(names[1], texts[1], decimal_point) + 0.5, 0
        if first and second:
            numbers[4 * index : 4 * index + 4] = first[0], second[0], first[1], second[1]
            is_filled = True
        elif not is_filled:
            raise ValueError(f"{' and '.join(names)} must be numbers, not {list(texts)}")
    return numbers if is_filled else None


def _usable_pairs(scene: Scene) -> list[bool]:
    return [True, scene.transform is not None, is_on_earth(scene)]


def _disagrees(scene: Scene, places: Values, pairs: Values, crs: Any, reach: float = 1) -> NDArray[np.bool_]:
    """Whether coordinates miss these places by over `reach` pixels, whatever their last digits hide."""
    wrong: Any = ~(np.abs(to_image(scene, pairs[:, :2].T, crs) - places) <= reach).all(axis=1)
    values, slack = np.hsplit(pairs[wrong], 2)
    ways = (0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)
    spread = np.stack([to_image(scene, (values + slack * way).T, crs) for way in ways])
    is_beyond = (places[wrong] < spread.min(axis=0) - reach) | (places[wrong] > spread.max(axis=0) + reach)
    wrong[wrong] = is_beyond.any(axis=1)
    return wrong


def _hold_degrees(scene: Scene, points: Values) -> bool:
    """Whether x and y reach the scene only as longitude and latitude."""
    if not (len(points) and is_on_earth(scene) and are_degrees(points).all()):
        return False
    as_own, as_degrees = (is_inside(scene, to_image(scene, points.T, crs)).any() for crs in (None, LON_LAT))
    return bool(as_degrees and not as_own)


def _was_moved(row: AnswerRow, place: Values) -> bool:
    key = sample_keys.decode(row.sample_key)
    return bool(key and not np.isnan(place[0]) and (key.row, key.column) != tuple(place // 1))


def _prefer_coordinates(table: AnswerTable, pairs: Values, scene: Scene) -> Iterator[ByPixel]:
    """Clear each pair that a later one contradicts: the map may be on another grid, or in another system."""
    has = ~np.isnan(pairs[:, :, 0]) & _usable_pairs(scene)
    both = np.flatnonzero(has[:, _MAP] & has[:, _DEGREES])
    if both.size:
        places = to_image(scene, pairs[both, _MAP, :2].T)
        # A point that was moved by its x and y alone is still on the map, and the two must agree as ever.
        foreign = both[_disagrees(scene, places, pairs[both, _DEGREES], LON_LAT) & ~is_inside(scene, places)]
        pairs[foreign, _MAP] = np.nan
        has[foreign, _MAP] = False
    was_moved = np.array(list(map(_was_moved, table.rows, pairs[:, _PIXEL, :2])), bool)
    for pair, crs in _SYSTEMS.items():
        checked = np.flatnonzero(~was_moved & has[:, _PIXEL] & has[:, pair] & ~has[:, _MAP:pair].any(axis=1))
        if checked.size:
            wrong = _disagrees(scene, pairs[checked, _PIXEL, :2], pairs[checked, pair], crs, 0.5)
            pairs[checked[wrong], _PIXEL] = np.nan
        used = pairs[has[:, pair] & np.isnan(pairs[:, :pair, 0]).all(axis=1), pair]
        if used.size:
            ends = [to_image(scene, (used[:, :2] + way * used[:, 2:]).T, crs) for way in (0, 1)]
            doubt = np.median(np.abs(ends[1] - ends[0]).max(axis=1)) if np.isfinite(ends).all() else 0
            if doubt > 1:
                warn(
                    f"{table.path}: its coordinates are rounded, and may be {doubt:.0f} pixels off; the map "
                    "will look worse"
                )
    for index in np.flatnonzero(~has[:, _MAP] & ~has[:, _DEGREES]):
        yield ByPixel(table.rows[index].where)


def _on_scene(table: AnswerTable, pairs: Values, points: Values, survey: Survey) -> Iterator[Finding]:
    """By the first pair that is filled in. The others must agree, or the table is not about this scene."""
    position = table.known_position()
    scene = survey.scenes[position]
    places = pairs[:, _PIXEL, :2].copy()
    placed = ~np.isnan(places[:, 0])
    yield from explain_pixels(table.path, scene, places[placed])
    for pair, crs in _SYSTEMS.items():
        filled = ~np.isnan(pairs[:, pair, 0])
        first = filled & ~placed
        if pair == _MAP and is_from_arcgis(table.columns) and _hold_degrees(scene, pairs[filled, pair, :2]):
            crs = LON_LAT
        if first.any():
            try:
                places[first] = to_image(scene, pairs[first, pair, :2].T, crs)
            except ValueError as error:
                raise ValueError(f"{table.rows[first.argmax()].where}: {error}") from error
            yield from explain_coordinates(table.path, scene, pairs[first, pair, :2], crs)
        if _usable_pairs(scene)[pair]:
            checked = np.flatnonzero(filled & placed & is_inside(scene, places))
            for index in checked[_disagrees(scene, places[checked], pairs[checked, pair], crs)]:
                row, column = places[index] // 1
                yield Problem(
                    f"{table.rows[index].where}: {' and '.join(PLACE_PAIRS[pair])} are not at row {row:.0f}, "
                    f"col {column:.0f}; the sheet may be for another scene, and if the point was moved, "
                    "clear the cells that are out of date"
                )
        placed |= filled
    # A GIS adds WKT to a sheet, and changes only that when a point is moved. Its CRS may be any.
    with_wkt = np.flatnonzero(~np.isnan(points[:, 0]))
    if with_wkt.size:
        moved = to_places(scene, points[with_wkt], None, are_degrees(points[with_wkt]))
        places[with_wkt[is_inside(scene, moved)]] = moved[is_inside(scene, moved)]
    pixels = pixels_at(scene, places)
    for index, row in enumerate(table.rows):
        yield point_at(row, position, pixels[index : index + 1], places[index], survey.layout)


def _by_coordinates(table: AnswerTable, pairs: Values, points: Values, survey: Survey) -> Iterator[Finding]:
    """For lines that name no scene. Their rows and columns could be any scene's."""
    groups = dict[Any, list[AnswerRow]]()
    degrees = np.where(are_degrees(points)[:, None], points, pairs[:, _DEGREES, :2])
    options: list[tuple[Any, Values]] = [(LON_LAT, degrees)] if survey.on_earth else []
    options += [(None, points), (None, pairs[:, _MAP, :2])]
    for index, row in enumerate(table.rows):
        for crs, coordinates in options:
            if not np.isnan(coordinates[index]).any():
                geometry = {"type": "Point", "coordinates": coordinates[index].tolist()}
                groups.setdefault(crs, []).append(row._replace(geometry=geometry))
                break
        else:
            yield Problem(f"{row.where} does not say which scene it is about; fill in a `scene` column")
    for crs, rows in groups.items():
        yield from place_geometries(table._replace(rows=rows, crs=crs), survey)


def _place_points(
    numbers: dict[str, list[float]], prefer_coordinates: bool, table: AnswerTable, survey: Survey
) -> Iterator[Finding]:
    values = np.array([numbers[row.where] for row in table.rows])
    pairs = values[:, :-2].reshape(-1, 3, 4)
    points = values[:, -2:]
    if table.position is None:
        yield from _by_coordinates(table, pairs, points, survey)
        return
    if prefer_coordinates:
        yield from _prefer_coordinates(table, pairs, survey.scenes[table.position])
    yield from _on_scene(table, pairs, points, survey)


def _place_shapes(texts: dict[str, str], table: AnswerTable, survey: Survey) -> Iterator[Finding]:
    shapes = shapely().from_wkt([texts[row.where] for row in table.rows], on_invalid="ignore")
    rows = []
    for row, shape in zip(table.rows, shapes, strict=True):
        if shape is None:
            yield Problem(f"{row.where}: its WKT is malformed, or was cut short by a spreadsheet")
        else:
            rows.append(row._replace(geometry=shape.__geo_interface__))
    yield from place_geometries(table._replace(rows=rows), survey)


def place_cells(
    table: AnswerTable, survey: Survey, prefer_coordinates: bool, cache: PlacementCache | None
) -> Iterator[Finding]:
    """The points, and then the shapes. Those are in the system of their SRID, or else of the table."""
    numbers = dict[str, list[float]]()  # each line's `_pairs`, and then the point of its WKT or NaN
    shapes = dict[str | None, dict[str, str]]()  # by their SRID
    for row in table.rows:
        try:
            pairs = _pairs(row, table.decimal_point)
            wkt = find_wkt(row.cells["wkt"]) if row.cells.get("wkt") else None
        except ValueError as error:
            yield Problem(f"{row.where}: {error}")
            continue
        point = _POINT.fullmatch(wkt[2]) if wkt else None
        if wkt and not (point and pairs):
            shapes.setdefault(wkt[1], {})[row.where] = wkt[2]
        elif pairs:
            measures = map(cells.measure, point.groups()) if point else (None, None)
            numbers[row.where] = pairs + [measure[0] if measure else np.nan for measure in measures]
        else:
            yield Stray(row.where, row.value, NO_PLACE, "there is a label but no place")

    def place_some(placer: Placer, wheres: dict[str, Any], crs: Any) -> Iterable[Finding]:
        some = table._replace(rows=[row for row in table.rows if row.where in wheres], crs=crs)
        return cache.place(placer, some, survey) if cache else placer(some, survey)

    if numbers:
        yield from place_some(partial(_place_points, numbers, prefer_coordinates), numbers, None)
    for code, texts in shapes.items():
        crs = parsed_crs(partial(parse_crs, code) if code else table.crs, survey)
        yield from place_some(partial(_place_shapes, texts), texts, crs)
