"""Answers in CSV, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._checks import warn
from ..._scene.scene import Scene
from ..places import LON_LAT, is_on_earth, pixel_at, to_image
from . import cells
from .entries import Entry, Reading

_PLACES = (("row", "col"), ("x", "y"), ("longitude", "latitude"))
_END = "\x04"


class Sheet(NamedTuple):
    header: list[str]
    columns: dict[str, int]
    lines: list[tuple[int, list[str]]]  # the lines below the header that hold anything, by number
    delimiter: str
    titled: bool  # whether anything stands above the header


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    reader, last = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " "), 0
    for line in reader:
        yield last + 1, reader.line_num, line
        last = reader.line_num


def _body(
    lines: Iterator[tuple[int, int, list[str]]], delimiter: str, width: int
) -> list[tuple[int, list[str]]]:
    """A stray quote swallows the lines after it, up to the next quote or through the end mark."""
    found = [line for line in lines if any(map(str.strip, line[2]))]
    for first, _, line in found:
        inner = [part for cell in line for part in cell.split("\n")[1:]]
        if _END in inner or any(
            re.search(r"\d", part) and part.count(delimiter) >= width - 1 for part in inner
        ):
            raise ValueError(f"a quote on line {first} never closes")
    return [(first, line) for first, _, line in found[:-1]]


def parse_sheet(path: Path, text: str) -> Sheet:
    """The header is the first line that, under some delimiter, names a label and a place."""
    for delimiter in ",;\t|":
        lines, titled = _lines(f"{text}\n{_END}", delimiter), False
        try:
            for _, _, header in lines:
                columns = cells.find_columns(header)
                if "label" in columns and any(set(pair) <= set(columns) for pair in _PLACES):
                    return Sheet(header, columns, _body(lines, delimiter, len(header)), delimiter, titled)
                titled = titled or any(map(str.strip, header))
        except (csv.Error, ValueError) as error:
            raise ValueError(f"{path}: {error}") from error
    raise ValueError(
        f"{path} has no header with `label` and either `row`, `col` or `x`, `y` or `longitude`, `latitude`"
    )


def _spread(scene: Scene, pair: tuple[str, str], values: list[Decimal]) -> np.ndarray:
    """Where a coordinate pair lies in the image, and then the corners of what its last digits leave open."""
    (x, dx), (y, dy) = (
        (float(value), 10.0 ** min(int(value.as_tuple().exponent), 9) / 2) for value in values
    )
    xs, ys = [x, x - dx, x - dx, x + dx, x + dx], [y, y - dy, y + dy, y - dy, y + dy]
    return to_image(scene, xs, ys, LON_LAT if pair[0] == "longitude" else None)


def _locate(scene: Scene, line: dict[str, str], decimal_point: bool) -> int:
    """By the first pair that is filled in. The others must agree, or the sheet is not about this scene."""
    given = [pair for pair in _PLACES if not all(cells.is_empty(line.get(name, "")) for name in pair)]
    if not given:
        raise ValueError("there is a label but no place")
    place = None
    if given[0] == ("row", "col"):
        place = np.array(
            [cells.whole_number(name, line.get(name, ""), decimal_point) + 0.5 for name in given.pop(0)]
        )
    for pair in given:
        values = [value for name in pair if (value := cells.number(line.get(name, ""))) is not None]
        if place is None:
            if len(values) < 2:
                raise ValueError(
                    f"{' and '.join(pair)} must be numbers, not {[line.get(name, '') for name in pair]}"
                )
            place = _spread(scene, pair, values)[0]
            if pair[0] == "x" and abs(values[0]) <= 180 and abs(values[1]) <= 90 and is_on_earth(scene):
                try:
                    pixel_at(scene, place)
                except ValueError as error:
                    raise ValueError(
                        f"{error}; if x and y are degrees, name them longitude and latitude"
                    ) from error
        elif len(values) == 2 and (
            is_on_earth(scene) if pair[0] == "longitude" else scene.transform is not None
        ):
            pixel_at(scene, place)
            spread = _spread(scene, pair, values)
            if (place < spread.min(axis=0) - 1).any() or (place > spread.max(axis=0) + 1).any():
                raise ValueError(
                    f"{' and '.join(pair)} are not at row {place[0] // 1:.0f}, col {place[1] // 1:.0f}; the "
                    "sheet may be "
                    "for another scene, and if the point was moved, clear the cells that are out of date"
                )
    return pixel_at(scene, place)


def read_sheet(path: Path, reading: Reading) -> Iterator[Entry]:
    scene, sheet = reading.scene, parse_sheet(path, reading.text(path))
    if "wkt" in [name.strip().lower() for name in sheet.header]:
        warn(f"{path} has a WKT column, which is ignored; if you moved points in a GIS, save them as GeoJSON")
    for number, values in sheet.lines:
        where = f"{path} line {number}"
        if values == sheet.header or (values[0].startswith("#") and len(values) == 1):
            continue
        line = {name: values[at] for name, at in sheet.columns.items() if at < len(values)}
        try:
            if any(map(str.strip, values[len(sheet.header) :])):
                raise ValueError(
                    f"there are {len(values)} cells under {len(sheet.header)} headings; put quotes around a "
                    f"cell that holds {sheet.delimiter!r}"
                )
            if len(values) == 1 and any(values[0].count(other) >= 2 for other in ",;\t"):
                raise ValueError(f"its cells are not separated by {sheet.delimiter!r} as the header's are")
            label = cells.label(line.get("label", ""), sheet.delimiter == ",")
            if label is None and not cells.is_empty(line.get("class", "")):
                warn(f"{where} has a class but an empty label, so it counts as not visited")
            if label is not None:
                yield Entry(where, np.array([_locate(scene, line, sheet.delimiter == ",")]), label)
        except ValueError as error:
            reading.problems.append(f"{where}: {error}")


def is_blank_sheet(path: Path, text: str) -> bool:
    sheet = parse_sheet(path, text)
    places = {at for name, at in sheet.columns.items() if name not in ("label", "class")}
    return not sheet.titled and not any(
        len(line) < 2 or any(cell.strip() for at, cell in enumerate(line) if at not in places)
        for _, line in sheet.lines
    )


def sheet_text(path: Path, columns: list[str], lines: list[dict[str, Any]]) -> str:
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    table = [columns, *(line.values() for line in lines)]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in table)
