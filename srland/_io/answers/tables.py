"""Answers as a table with a header, from CSV or a spreadsheet."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._checks import warn
from ..._scene.geo.coordinates import LON_LAT, Values, is_inside, is_on_earth, pixels_at, to_image
from ..._scene.geo.crs import parse_crs
from ..._scene.scene import Scene
from . import cells
from .entries import NO_PLACE, Entry, Reading, Stray
from .geometries import Feature, are_degrees, place_features, to_places
from .misses import explain_coordinates, explain_pixels
from .names import name_columns, take_names
from .polygons import shapely
from .routing import routed
from .sample_keys import decode

MOST_TITLE_LINES = 1000  # above the header
_PLACES = (("row", "col"), ("x", "y"), ("longitude", "latitude"))
_PLACE_CELLS = (*(name for pair in _PLACES for name in pair), "wkt")
_WKT = re.compile(  # its SRID if it has one, and the shape
    r"(?i)\s*(?:SRID=(\d+);)?((?:MULTI|GEOMETRYCOLLECTION|POINT|POLYGON|LINESTRING)[A-Z ]*(?:\(|EMPTY).*)",
    re.DOTALL,
)
_POINT = re.compile(r"(?i)POINT[ ZM]*\( *(\S+) +([^\s)]+)[^)]*\)\s*")


class Table(NamedTuple):
    name: str  # its file, and its sheet if there are several
    header: list[str]
    columns: dict[str, int]
    lines: list[tuple[int, list[str]]]  # those below the header that hold anything, by number
    decimal_point: bool  # whether the format rules out a point between thousands


class _Line(NamedTuple):
    where: str
    label: cells.Label
    cells: dict[str, str]  # those of the known columns


def find_wkt(cell: str) -> re.Match[str] | None:
    """A cell's SRID if it has one, and its shape. Earth Engine writes GeoJSON there, which may be empty."""
    if not re.match(r'\s*\{\s*"', cell):
        return _WKT.fullmatch(cell)
    library = shapely()
    try:
        document = json.loads(cell)
        shape = library.geometry.shape(document)
        code = re.search(
            r"(?i)EPSG:.*?(\d{4,6})$", document["crs"]["properties"]["name"] if "crs" in document else ""
        )
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        RecursionError,
        library.errors.ShapelyError,
    ):
        raise ValueError("its GeoJSON is malformed, or was cut short by a spreadsheet") from None
    text = f"{f'SRID={code[1]};' if code else ''}{library.to_wkt(shape, rounding_precision=-1)}"
    return None if shape.is_empty else _WKT.fullmatch(text)


def has_place(columns: dict[str, int]) -> bool:
    return "wkt" in columns or any(set(pair) <= set(columns) for pair in _PLACES)


def is_header(columns: dict[str, int], reading: Reading | None) -> bool:
    return has_place(columns) and ("label" in columns or (reading is not None and reading.areas is not None))


def no_header(path: Path, rows: Sequence[list[str]], label_field: str | None) -> ValueError:
    """`rows` are the first of the file, under each way to split them."""
    placed = next((row for row in rows if has_place(cells.find_columns(row))), None)
    if placed is not None:
        return cells.no_label(path, placed, label_field)
    return ValueError(
        f"{path} has no header with `{label_field or 'label'}` and either `row`, `col` or `x`, `y` or "
        "`longitude`, `latitude` or `WKT`"
    )


def _visited(path: Path, table: Table, reading: Reading) -> list[_Line]:
    found, labels = [], []
    for number, values in table.lines:
        where, line = f"{table.name} line {number}", {name: values[at] for name, at in table.columns.items()}
        if (label := reading.label(where, line, table.decimal_point)) is not None:
            found.append((where, line, values))
            labels.append(label)
        if (
            label in (None, "")
            and cells.is_empty(line["label"])
            and not cells.is_empty(line.get("class", ""))
        ):
            warn(f"{where} has a class but an empty label, so it counts as not visited")
    if reading.areas is None:
        texts = (
            (name, is_sure, [values[at] for *_, values in found])
            for name, is_sure in name_columns(table.header, table.header[table.columns["label"]]).items()
            for at in [table.header.index(name)]
        )
        labels = take_names(path, labels, texts, reading)
    return [_Line(where, label, line) for (where, line, _), label in zip(found, labels, strict=True)]


def _numbers(line: dict[str, str], decimal_point: bool) -> list[float]:
    """For each pair of columns: its two values, and half the unit of their last digits; or NaN."""
    numbers, is_first = [np.nan] * 12, True
    for at, pair in enumerate(_PLACES):
        texts = line.get(pair[0], ""), line.get(pair[1], "")
        first, second = cells.measure(texts[0]), cells.measure(texts[1])
        if at == 0 and (first or second or not all(map(cells.is_empty, texts))):
            first, second = (
                (cells.whole_number(*each, decimal_point) + 0.5, 0) for each in zip(pair, texts, strict=True)
            )
        if first and second:
            numbers[4 * at : 4 * at + 4], is_first = (first[0], second[0], first[1], second[1]), False
        elif is_first and not all(map(cells.is_empty, texts)):
            raise ValueError(f"{' and '.join(pair)} must be numbers, not {list(texts)}")
    return numbers


def _disagrees(scene: Scene, places: Values, numbers: Values, crs: Any, reach: float = 1) -> Any:
    """Whether coordinates miss these places by over `reach` pixels, whatever their last digits hide."""
    wrong: Any = ~(np.abs(to_image(scene, numbers[:, :2].T, crs) - places) <= reach).all(axis=1)
    values, slack = numbers[wrong, :2], numbers[wrong, 2:]
    spread = np.stack(
        [
            to_image(scene, (values + slack * way).T, crs)
            for way in ((0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))
        ]
    )
    low, high = spread.min(axis=0) - reach, spread.max(axis=0) + reach
    wrong[wrong] = ((places[wrong] < low) | (places[wrong] > high)).any(axis=1)
    return wrong


def _was_moved(line: _Line, place: Values) -> bool:
    key = decode(line.cells.get("key", ""))
    return bool(key and place[0] == place[0] and (key.row, key.column) != tuple(place // 1))


def _prefer_coordinates(lines: list[_Line], numbers: Values, reading: Reading) -> None:
    """Clear each pair that a later one contradicts: the map may be on another grid, or in another system."""
    scene, given = reading.scene, ~np.isnan(numbers[:, :, 0])
    given &= [True, scene.transform is not None, is_on_earth(scene)]
    if (both := np.flatnonzero(given[:, 1] & given[:, 2])).size:
        own, degrees = numbers[both, 1], numbers[both, 2]
        places = to_image(scene, own[:, :2].T)
        # A point that was moved by its x and y alone is still on the map, and the two must agree as ever.
        other = both[_disagrees(scene, places, degrees, LON_LAT) & ~is_inside(scene, places)]
        numbers[other, 1], given[other, 1] = np.nan, False
    as_written = np.array([not _was_moved(*it) for it in zip(lines, numbers[:, 0, :2], strict=True)], bool)
    for at, crs in ((1, None), (2, LON_LAT)):
        if (
            own := np.flatnonzero(as_written & given[:, 0] & given[:, at] & ~given[:, 1:at].any(axis=1))
        ).size:
            numbers[own[_disagrees(scene, numbers[own, 0, :2], numbers[own, at], crs, 0.5)], 0] = np.nan
        if (used := numbers[given[:, at] & np.isnan(numbers[:, :at, 0]).all(axis=1), at]).size:
            ends = [to_image(scene, (used[:, :2] + way * used[:, 2:]).T, crs) for way in (0, 1)]
            if np.isfinite(ends).all() and (doubt := np.median(np.abs(ends[1] - ends[0]).max(axis=1))) > 1:
                warn(
                    f"{reading.file}: its coordinates are rounded, and may be {doubt:.0f} pixels off; the "
                    "map will look worse"
                )
    reading.by_row += [lines[at].where for at in np.flatnonzero(~given[:, 1] & ~given[:, 2])]


def _locate(path: Path, lines: list[_Line], numbers: Values, reading: Reading) -> Values:
    """By the first pair that is filled in. The others must agree, or the table is not about this scene."""
    scene, places = reading.scene, numbers[:, 0, :2].copy()
    placed = ~np.isnan(places[:, 0])
    reading.causes += explain_pixels(path, scene, places[placed])
    for at, crs in ((1, None), (2, LON_LAT)):
        given = ~np.isnan(numbers[:, at, 0])
        if (first := given & ~placed).any():
            try:
                places[first] = to_image(scene, numbers[first, at, :2].T, crs)
            except ValueError as error:
                raise ValueError(f"{lines[first.argmax()].where}: {error}") from error
            reading.causes += explain_coordinates(path, scene, numbers[first, at, :2], crs)
        if is_on_earth(scene) if crs else scene.transform is not None:
            checked = np.flatnonzero(given & placed & is_inside(scene, places))
            for index in checked[_disagrees(scene, places[checked], numbers[checked, at], crs)]:
                reading.problems.append(
                    f"{lines[index].where}: {' and '.join(_PLACES[at])} are not at row "
                    f"{places[index, 0] // 1:.0f}, "
                    f"col {places[index, 1] // 1:.0f}; the sheet may be for another scene, and if the point "
                    "was "
                    "moved, clear the cells that are out of date"
                )
        placed |= given
    return places


def _follow_points(scene: Scene, places: Values, points: Values) -> None:
    """A GIS adds WKT to a sheet, and changes only that when a point is moved. Its CRS may be any."""
    given = np.flatnonzero(~np.isnan(points[:, 0]))
    moved = to_places(scene, points[given], None, are_degrees(points[given])) if len(given) else places[:0]
    places[given[is_inside(scene, moved)]] = moved[is_inside(scene, moved)]


def _read_wkt(
    path: Path, system: str | None, shapes: list[tuple[_Line, str]], reading: Reading, chosen: list[int]
) -> Iterator[Entry]:
    """Their coordinate `system` is their SRID, or that of a .prj file beside the table."""
    own, features = [shapes[at] for at in chosen], []
    parsed = shapely().from_wkt([it for _, it in own], on_invalid="ignore")
    for (line, _), shape in zip(own, parsed, strict=True):
        if shape is None:
            reading.problems.append(f"{line.where}: its WKT is malformed, or was cut short by a spreadsheet")
        else:
            features.append(Feature(line.where, line.label, shape.__geo_interface__))
    return place_features(path, features, parse_crs(system) if system else None, reading)


def _by_coordinates(
    path: Path, lines: list[_Line], numbers: Values, points: Values, reading: Reading
) -> Iterator[Entry]:
    """For lines that name no scene. Their rows and columns could be any scene's."""
    groups = dict[Any, list[Feature]]()
    for line, (_, own, degrees), point in zip(lines, numbers[:, :, :2], points, strict=True):
        moved = point if are_degrees(point[None])[0] else degrees
        options = [(LON_LAT, moved)] * bool(reading.survey.footprints.on_earth) + [(None, point), (None, own)]
        if found := next((it for it in options if not np.isnan(it[1]).any()), None):
            geometry = {"type": "Point", "coordinates": found[1].tolist()}
            groups.setdefault(found[0], []).append(Feature(line.where, line.label, geometry))
        else:
            reading.problems.append(
                f"{line.where} does not say which scene it is about; fill in a `scene` column"
            )
    for crs, features in groups.items():
        yield from place_features(path, features, crs, reading)


def _on_scene(
    path: Path, lines: list[_Line], numbers: Values, points: Values, reading: Reading
) -> Iterator[Entry]:
    if reading.is_reference:
        _prefer_coordinates(lines, numbers, reading)
    places = _locate(path, lines, numbers, reading)
    _follow_points(reading.scene, places, points)
    pixels = pixels_at(reading.scene, places)
    for at, line in enumerate(lines):
        if pixels[at] < 0:
            reading.off_scene(line.where, line.label, places[at])
        else:
            yield Entry(line.where, reading.at, pixels[at : at + 1], line.label)


def _place_lines(decimal_point: bool, path: Path, visited: list[_Line], reading: Reading) -> Iterator[Entry]:
    lines, numbers, points, shapes = [], [], [], []
    for line in visited:
        try:
            own, wkt = _numbers(line.cells, decimal_point), find_wkt(line.cells.get("wkt", ""))
        except ValueError as error:
            reading.problems.append(f"{line.where}: {error}")
            continue
        is_placed = any(it == it for it in own[::4])
        point = wkt and _POINT.fullmatch(wkt[2])
        if wkt and not (point and is_placed):
            shapes.append((line, wkt))
        elif is_placed:
            lines.append(line)
            numbers.append(own)
            points.append(
                [(cells.measure(it) or [np.nan])[0] for it in point.groups()] if point else [np.nan] * 2
            )
        else:
            reading.strays.append(Stray(line.where, line.label, NO_PLACE, "there is a label but no place"))
    place = _by_coordinates if reading.position is None else _on_scene

    def place_points(chosen: list[int]) -> Iterator[Entry]:
        own = np.reshape([numbers[at] for at in chosen], (-1, 3, 4)), np.array([points[at] for at in chosen])
        return place(path, [lines[at] for at in chosen], *own, reading)

    yield from _once(lines, place_points, reading)
    for code in dict.fromkeys(wkt[1] for _, wkt in shapes):
        alike = [(line, wkt[2]) for line, wkt in shapes if wkt[1] == code]
        system = code or (reading.text(beside) if (beside := path.with_suffix(".prj")).is_file() else None)
        read = partial(_read_wkt, path, system, alike, reading)
        yield from _once([it for it, _ in alike], read, reading, system)


def _once(
    lines: list[_Line],
    place: Callable[[list[int]], Iterable[Entry]],
    reading: Reading,
    system: str | None = None,
) -> list[Entry]:
    """What `place` gives for the lines at these positions. It is spared those that the reading remembers."""
    if (placed := reading.placed) is None or reading.is_reference:
        return list(place(list(range(len(lines))))) if lines else []
    keys = [(reading.position, system, *map(it.cells.get, _PLACE_CELLS)) for it in lines]
    known, found = [placed.get(key) for key in keys], dict[str, list[Entry]]()
    if new := [at for at, it in enumerate(known) if it is None]:
        problems, strays = len(reading.problems), len(reading.strays)
        for entry in place(new):
            found.setdefault(entry.where, []).append(entry)
        astray = {it.where for it in reading.strays[strays:]}
        for at in new if len(reading.problems) == problems else ():
            if lines[at].where not in astray:
                placed.keep(keys[at], found.get(lines[at].where, []))
    return [
        Entry(line.where, it.scene, it.pixels, line.label, *it[4:])
        for line, own in zip(lines, known, strict=True)
        for it in own or found.get(line.where, [])
    ]


def read_table(path: Path, table: Table, reading: Reading) -> Iterator[Entry]:
    reading.columns |= dict.fromkeys(table.header)
    return routed(path, _visited(path, table, reading), reading, partial(_place_lines, table.decimal_point))
