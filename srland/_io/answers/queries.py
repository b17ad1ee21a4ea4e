"""Write the list of places to visit."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import check_whole
from ..._runtime.atomic import PathLike, atomic, check_writable
from ..._scene.source import as_scene
from ..places import coordinates
from ..text import decode
from .formats import Format, format_of


def _format(path: Path) -> Format:
    known = format_of(path)
    if known is None:
        raise ValueError(f"cannot write queries to {path}: its name must end in .csv or .geojson")
    return known


def check_query_path(path: PathLike) -> Path:
    """Only a file that holds nothing but places may be replaced, so that no answer or note is lost."""
    path = Path(path)
    known = _format(path)
    if check_writable(path).exists():
        try:
            text = decode(path.read_bytes(), path, quiet=True)
            blank = not text.strip() or known.is_blank(path, text)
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
    text = _format(path).queries(path, ["row", "col", "label", *places], lines)
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")
