"""Write the list of places to visit."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_whole
from .._runtime.atomic import PathLike, atomic, check_writable
from .._scene.source import as_scene
from .answers import GEOJSON_SUFFIXES, SHEET_SUFFIXES
from .cells import COLUMNS
from .geojson import known_properties, parse_features
from .places import coordinates
from .sheets import parse_sheet
from .text import decode


def _is_blank(path: Path) -> bool:
    """Whether the file holds nothing but places, so that no answer or note would be lost with it."""
    text = decode(path.read_bytes(), path, quiet=True)
    if not text.strip():
        return True
    if path.suffix.lower() in GEOJSON_SUFFIXES:
        features = parse_features(path, text)[0]
        notes = [value for it in features for name, value in it["properties"].items() if name not in COLUMNS]
        notes += [(it.get("geometry") or {}).get("type") != "Point" for it in features]
        return not any(notes) and all(
            set(known_properties(it)) >= {"label", "row"} and not known_properties(it)["label"].strip()
            for it in features
        )
    sheet = parse_sheet(path, text)
    places = {at for name, at in sheet.columns.items() if name not in ("label", "class")}
    return not sheet.titled and not any(
        len(line) < 2 or any(cell.strip() for at, cell in enumerate(line) if at not in places)
        for _, line in sheet.lines
    )


def check_query_path(path: PathLike) -> Path:
    path = Path(path)
    if path.suffix.lower() not in SHEET_SUFFIXES + GEOJSON_SUFFIXES:
        raise ValueError(f"cannot write queries to {path}: its name must end in .csv or .geojson")
    if check_writable(path).exists():
        try:
            blank = _is_blank(path)
        except ValueError:
            blank = False
        if not blank:
            raise FileExistsError(
                f"{path} holds answers or other work, so it is not overwritten; choose another name"
            )
    return path


def write_queries(path: PathLike, pixels: ArrayLike, scene: Any = None) -> None:
    """Write pixels with an empty `label` to CSV or GeoJSON, with their coordinates if the scene has them.

    A file that holds answers is never overwritten.
    """
    path, pixels = check_query_path(path), check_whole("pixels", pixels)
    if pixels.ndim != 2 or pixels.shape[1] != 2:
        raise ValueError(f"pixels has shape {pixels.shape} but must be (count, 2): row, column")
    places = {
        name: np.round(values, 9)
        for name, values in coordinates(None if scene is None else as_scene(scene), pixels).items()
    }
    lines: list[dict[str, Any]] = [
        {"row": row, "col": column, "label": ""}
        | {name: float(values[at]) for name, values in places.items()}
        for at, (row, column) in enumerate(pixels.tolist())
    ]
    if path.suffix.lower() in GEOJSON_SUFFIXES:
        features = ",\n".join(json.dumps(_feature(line)) for line in lines)
        text = f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
    else:
        delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        table = [["row", "col", "label", *places], *(line.values() for line in lines)]
        text = "".join(delimiter.join(map(str, line)) + "\n" for line in table)
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _feature(line: dict[str, Any]) -> dict[str, Any]:
    x, y = line.get("x", line["col"] + 0.5), line.get("y", -line["row"] - 0.5)
    point = [line.get("longitude", x), line.get("latitude", y)]
    return {"type": "Feature", "properties": line, "geometry": {"type": "Point", "coordinates": point}}
