"""Answers in a pandas DataFrame or a GeoDataFrame. Neither library is imported."""

from pathlib import Path
from typing import Any

from ...._scene.geo.shapes import is_shapes
from ...._wording import some_names
from .. import cells
from ..table import AnswerTable, ReadOptions
from .features import VectorFeature, feature_table
from .ogr import layer_crs
from .sheets import below_header, no_header, sheet_table

_MISSING = ("nan", "<NA>", "")  # as `astype(str)` leaves them


def is_frame(value: Any) -> bool:
    return hasattr(type(value), "itertuples")


def _texts(column: Any, is_verbatim: bool) -> list[str]:
    texts = ["" if gap else str(value) for value, gap in zip(column.tolist(), column.isna(), strict=True)]
    return [cells.Verbatim(text) if is_verbatim and text.strip() not in _MISSING else text for text in texts]


def _check_one_kind(title: Path, labels: list[str]) -> None:
    given = [label for label in dict.fromkeys(labels) if not cells.is_empty(label) and label.strip("? ")]
    names = [label for label in given if cells.number(label) is None]
    if names and (numbers := [label for label in given if cells.number(label)]):
        raise ValueError(
            f"the labels of {title} mix names ({some_names(names)}) with numbers ({some_names(numbers)}); "
            "give every class by its name, or every one by its number"
        )


def read_frame(frame: Any, title: Path, options: ReadOptions, needs_crs: bool) -> AnswerTable:
    """As the GIS file or the sheet that it would be saved as, in which an index with a name is a column."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    active = getattr(frame, "active_geometry_name", None)
    shaped = [column for column in columns if is_shapes(column.values)]
    shapes = min(shaped, key=lambda column: column.name != active, default=None)
    columns = [column for column in columns if not any(column is other for other in shaped)]
    header = [str(column.name) for column in columns]
    known = cells.find_columns(header, options.label_field)
    places = {index for name, index in known.items() if name not in ("label", "class")}
    texts = [_texts(column, index not in places) for index, column in enumerate(columns)]
    _check_one_kind(title, texts[known["label"]] if "label" in known and not options.quantities else [])
    wheres = [f"{title} index {index!r}" for index in frame.index.tolist()]
    if not frame.index.is_unique:
        wheres = [f"{where} (position {position})" for position, where in enumerate(wheres)]
    if shapes is not None and shapes.dtype.name == "geometry":
        crs = layer_crs(shapes.array.crs.to_wkt()) if shapes.array.crs else None
        if crs or not needs_crs:
            geometries = (shape.__geo_interface__ if shape else None for shape in shapes)
            features = [
                VectorFeature(where, dict(zip(header, line, strict=True)), geometry)
                for where, geometry, *line in zip(wheres, geometries, *texts, strict=True)
            ]
            return feature_table(title, features, crs, options)
        if not {"row", "col"} <= known.keys() and any(shapes):
            raise ValueError(f"{title} has no CRS, but the scene has one; say which it is in, with set_crs")
    if shapes is not None:
        header.insert(0, "wkt")
        texts.insert(0, _texts(shapes, False))
    lines = enumerate([header, *map(list, zip(*texts, strict=True))])
    if not (sheet := below_header(lines, "", options, [])):
        raise no_header(title, [header], options.label_field)
    table = sheet_table(title, sheet, None)
    return table._replace(rows=[row._replace(where=wheres[row.line - 1]) for row in table.rows])
