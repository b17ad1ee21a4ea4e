"""Features with properties, as a GIS keeps them: which property is the label, and where each one lies."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from ..._checks import warn
from ..._scene.geo.coordinates import is_placed
from . import cells
from .cells import ARRIVAL, ROUTE, STOP
from .entries import Entry, Reading
from .geometries import IMAGE, Feature, place_features
from .names import name_columns, take_names
from .routing import routed

Line = dict[
    str, Any
]  # of a list of queries: any scene, row, col, label, and the coordinates that the pixel has
Track = list[list[float]]  # a trip's way, as longitudes and latitudes; empty for plain queries


class Record(NamedTuple):
    where: str
    properties: dict[str, str]
    geometry: dict[str, Any] | None

    def known(self, label_field: str | None = None) -> dict[str, str]:
        """The properties that srland knows, by its own names for them."""
        return {column: self.properties[name] for column, name in _known(tuple(self.properties), label_field)}


@lru_cache(256)
def _known(names: tuple[str, ...], label_field: str | None) -> list[tuple[str, str]]:
    return [(column, names[at]) for column, at in cells.find_columns(names, label_field).items()]


def is_line(record: Record) -> bool:
    return "LineString" in str((record.geometry or {}).get("type"))


def is_track(record: Record) -> bool:
    """Whether it is the way that was written with a trip's stops. That is no answer."""
    names = (value for name, value in record.properties.items() if name.lower() == "name")
    return is_line(record) and ROUTE in names


def all_columns(records: Sequence[Record]) -> list[str]:
    return list({name: None for names in {tuple(it.properties): None for it in records} for name in names})


def query_point(line: Line) -> list[float] | None:
    """Where a query is drawn: by longitude and latitude, or else as the scene has it."""
    x, y = line.get("x", line["col"] + 0.5), line.get("y", -line["row"] - 0.5)
    point = [line.get("longitude", x), line.get("latitude", y)]
    return None if "" in point else point


def _image_point(known: dict[str, str]) -> dict[str, Any]:
    row, column = (cells.whole_number(name, known.get(name, ""), True) for name in ("row", "col"))
    return {"type": "Point", "coordinates": [column + 0.5, -row - 0.5]}


def _is_unplaced_query(record: Record) -> bool:
    """Whether it was written for a scene that had no map coordinates, though it may have them now."""
    known = record.known()
    try:
        point = list(record.geometry["coordinates"]) if record.geometry and "row" in known else None
        return not {"x", "longitude"} & set(known) and point == _image_point(known)["coordinates"]
    except (ValueError, KeyError, TypeError):
        return False


def _labelled(path: Path, records: list[Record], reading: Reading) -> list[tuple[Record, cells.Label]]:
    if reading.areas is not None:
        return [(record, 1) for record in records]
    columns, visited, labels = all_columns(records), [], []
    reading.columns |= dict.fromkeys(columns)
    for record in records:
        if (label := reading.label(record.where, record.known(reading.label_field), True)) is not None:
            visited.append(record)
            labels.append(label)
    fields = (
        dict(_known(names, reading.label_field)).get("label")
        for names in {tuple(it.properties) for it in records}
    )
    if (field := min(filter(None, fields), default=None)) is None:
        raise cells.no_label(path, columns, reading.label_field)
    texts = (
        (name, is_sure, [it.properties.get(name, "") for it in visited])
        for name, is_sure in name_columns(columns, field).items()
    )
    return list(zip(visited, take_names(path, labels, texts, reading), strict=True))


class _Answer(NamedTuple):
    where: str
    label: cells.Label
    cells: dict[str, str]
    geometry: dict[str, Any] | None


def _place(crs: Any, path: Path, answers: list[_Answer], reading: Reading) -> Iterator[Entry]:
    """A point may have been moved in a GIS, so its geometry outranks its row and col."""
    is_unplaced = reading.position is not None and not is_placed(reading.scene)
    if is_unplaced and any(
        not cells.is_empty(it.cells.get(name, "")) for it in answers for name in ("x", "longitude")
    ):
        raise ValueError(
            f"{path} is placed by map coordinates, but {reading.survey.layout.title(reading.at)} has none"
        )
    drawn, by_row = [], []
    for where, label, known, geometry in answers:
        if geometry or cells.is_empty(known.get("row", "")):
            drawn.append(Feature(where, label, geometry))
            continue
        try:
            by_row.append(Feature(where, label, _image_point(known)))
        except ValueError as error:
            reading.problems.append(f"{where}: {error}")
    if drawn and is_unplaced and crs not in (None, IMAGE):
        warn(f"the scene has no map coordinates, so those of {path} are taken as (column, −row)")
    reading.by_row += [it.where for it in by_row + drawn * (is_unplaced or crs is IMAGE)]
    yield from place_features(path, drawn, crs, reading)
    yield from place_features(path, by_row, IMAGE, reading)


def read_records(path: Path, records: list[Record], crs: Any, reading: Reading) -> Iterator[Entry]:
    if not (records := [it for it in records if not is_track(it)]):
        return
    if not reading.survey.footprints.placed and {"x", "longitude"} & set(
        cells.find_columns(all_columns(records))
    ):
        raise ValueError(f"{path} is placed by map coordinates, but the scene has none")
    answers = [
        _Answer(it.where, label, it.known(), it.geometry) for it, label in _labelled(path, records, reading)
    ]
    yield from routed(
        path, answers, reading, partial(_place, IMAGE if any(map(_is_unplaced_query, records)) else crs)
    )


def are_blank_queries(records: Sequence[Record], written: Sequence[str] = ()) -> bool:
    """Whether they hold nothing but what was written: points, with these properties and the usual ones."""
    return all(
        (record.geometry or {"type": "Point"}).get("type") == "Point"
        and not any(
            value
            for name, value in record.properties.items()
            if name not in (*cells.COLUMNS, STOP, ARRIVAL, *written)
        )
        and "row" in record.known()
        and not record.known().get("label", "no column").strip()
        for record in records
        if not is_track(record)
    )
