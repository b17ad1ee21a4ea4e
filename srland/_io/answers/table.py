"""What a format is given, and the plain table that it gives back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..._scene.geo.coordinates import Values
from ..text import check_bytes, decode
from .cells import Field

MOST_BYTES = 2**27  # of a file of answers that is not a raster
IMAGE = "image"  # In place of a CRS: (column, −row), as QGIS shows an image that has no map coordinates.


class ReadOptions(NamedTuple):
    encoding: str | None = None
    variable: str | None = None  # of a raster
    label_field: Field = None
    layer: str | None = None
    needs_values: bool = True  # A mask needs only places.

    @property
    def quantities(self) -> tuple[str, ...]:
        return self.label_field if isinstance(self.label_field, tuple) else ()


class PixelList(NamedTuple):
    """Pixels of the image that a region was drawn on."""

    places: Values  # (count, 2) fractional rows and columns
    image_shape: tuple[int, int] | None
    map_points: Values | None = None  # (count, 2) x and y of the same pixels


class AnswerRow(NamedTuple):
    """One line, feature, region or raster."""

    where: str  # its source and line, as a message gives them
    line: int  # or its number among the features; 0 if its source counts neither
    value: str | None  # the cell as it was. A raster has none, since each pixel holds its own.
    geometry: Any = None  # as GeoJSON has it, or a `PixelList`, or a `LabelRaster`
    cells: Mapping[str, str] = {}  # those that `cells.find_columns` knows, such as "scene", "row" and "x"
    attributes: Mapping[str, str] = {}  # every cell, by its heading

    @property
    def scene(self) -> str:
        return self.cells.get("scene", "").strip()

    @property
    def sample_key(self) -> str:
        return self.cells.get("key", "").strip()


class AnswerTable(NamedTuple):
    """One file, or one of its sheets or layers."""

    path: Path
    rows: list[AnswerRow]
    columns: Sequence[str] = ()
    value_column: str | None = None
    # Of its geometries, or None if it does not say. It may be a function that gives it, since parsing
    # one takes rasterio, which a scene with no coordinate system can do without.
    crs: Any = None
    has_geometry: bool = True  # Otherwise the places are in its cells.
    decimal_point: bool = True  # whether the format rules out a point between thousands
    problems: Sequence[str] = ()  # with lines that could not be read
    position: int | None = None  # of the scene that it is about, once that is known. No format sets it.
    has_our_mark: bool = False  # whether its waypoints say that srland wrote them
    has_query_names: bool = False  # whether they are named Q001 and so on

    def known_position(self) -> int:
        """For rows that cannot find their scene by coordinates."""
        if self.position is None:
            raise ValueError(
                f"{self.path} does not say which scene it is about, and has no map coordinates to tell by; "
                "name the file after its scene, or give a sheet a `scene` column"
            )
        return self.position


def check_answer_bytes(path: Path, size: int) -> None:
    check_bytes(path, size, MOST_BYTES, "a file of points or polygons")


def read_text(path: Path, encoding: str | None) -> str:
    check_answer_bytes(path, path.stat().st_size)
    return decode(path.read_bytes(), path, encoding)
