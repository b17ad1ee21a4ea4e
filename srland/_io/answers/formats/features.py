"""What the GIS formats share: features with properties, as a table of answers and as a list of queries."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from .. import cells
from ..cells import ROUTE
from ..table import IMAGE, AnswerRow, AnswerTable, ReadOptions

QueryLine = dict[str, Any]  # any scene, row, col, label, and the coordinates that the pixel has
Track = list[list[float]]  # a trip's way, as longitudes and latitudes; empty for plain queries


class VectorFeature(NamedTuple):
    where: str
    properties: dict[str, str]
    geometry: dict[str, Any] | None

    def known(self, label_field: cells.Field = None) -> dict[str, str]:
        """The properties that srland knows, by its own names for them."""
        names = _known_names(tuple(self.properties), label_field)
        return {column: self.properties[name] for column, name in names.items()}

    @property
    def is_line(self) -> bool:
        return "LineString" in str((self.geometry or {}).get("type"))

    @property
    def is_track(self) -> bool:
        """Whether it is the way that was written with a trip's stops. That is no answer."""
        names = (value for key, value in self.properties.items() if key.lower() == "name")
        return self.is_line and any(re.fullmatch(rf"{ROUTE}( \d+)?", name) for name in names)


@lru_cache(256)
def _known_names(names: tuple[str, ...], label_field: cells.Field) -> dict[str, str]:
    return {column: names[index] for column, index in cells.find_columns(names, label_field).items()}


def all_columns(features: Sequence[VectorFeature]) -> list[str]:
    headers = dict.fromkeys(tuple(feature.properties) for feature in features)
    return list(dict.fromkeys(name for header in headers for name in header))


def _is_unplaced_query(row: AnswerRow) -> bool:
    """Whether it was written for a scene that had no map coordinates, though it may have them now."""
    if not row.geometry or "row" not in row.cells or "x" in row.cells or "longitude" in row.cells:
        return False
    try:
        return list(row.geometry["coordinates"]) == cells.image_point(row.cells)
    except (ValueError, KeyError, TypeError):
        return False


def feature_table(path: Path, features: list[VectorFeature], crs: Any, options: ReadOptions) -> AnswerTable:
    features = [feature for feature in features if not feature.is_track]
    rows = []
    for number, feature in enumerate(features, 1):
        known = feature.known(options.label_field)
        value = known.get("label", "")
        rows.append(AnswerRow(feature.where, number, value, feature.geometry, known, feature.properties))
    columns = all_columns(features)
    headers = {tuple(feature.properties) for feature in features}
    value_columns = [_known_names(header, options.label_field).get("label") for header in headers]
    value_column = min(filter(None, value_columns), default=None)
    if rows and value_column is None and options.needs_values:
        raise cells.no_label(path, columns, options.label_field)
    is_unplaced = any(map(_is_unplaced_query, rows))
    return AnswerTable(path, rows, columns, value_column, IMAGE if is_unplaced else crs)


def query_point(line: QueryLine) -> list[float] | None:
    """Where a query is drawn: by longitude and latitude, or else as the scene has it."""
    x = line.get("longitude", line.get("x", line["col"] + 0.5))
    y = line.get("latitude", line.get("y", -line["row"] - 0.5))
    return None if "" in (x, y) else [x, y]


def is_blank_query(feature: VectorFeature) -> bool:
    """Whether it holds nothing but what was written: a point with the usual properties, or a track."""
    usual = (*cells.COLUMNS, *cells.written(feature.properties))
    return feature.is_track or (
        (feature.geometry or {"type": "Point"}).get("type") == "Point"
        and not any(value for name, value in feature.properties.items() if name not in usual)
        and "row" in feature.known()
        and not feature.known().get("label", "").strip()
        and ("label" in feature.known() or not set(feature.properties) <= set(usual))
    )
