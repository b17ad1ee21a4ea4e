"""ENVI's regions of interest, as XML or as the text that it exports."""

import re
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...._checks import warn
from ...._scene.geo.coordinates import Values
from ...._scene.geo.crs import parse_crs
from ...scenes.damage import damage
from .. import cells
from ..table import IMAGE, AnswerRow, AnswerTable, PixelList, ReadOptions, read_text


def _start(path: Path) -> str:
    if path.suffix.lower() not in (".txt", ".csv", ".xml", ".roi", ".asc") or not path.is_file():
        return ""
    with open(path, "rb") as file:
        return file.read(4096).replace(b"\0", b"").decode("latin-1")


def is_roi_text(path: Path) -> bool:
    return re.search(r"(?i); ?(Number of ROIs|ROI name):", _start(path)) is not None


def is_roi_xml(path: Path) -> bool:
    return "<RegionsOfInterest" in _start(path)


def _region(path: Path, name: str, geometry: Any = None) -> AnswerRow:
    """ENVI Classic adds the colour and the count of points to a name."""
    value = re.sub(r" \[\w{1,20}\] \d{1,12} points?$", "", name.strip())
    if cells.is_empty(value):
        raise ValueError(f"{path} has a region with no name")
    return AnswerRow(f"{path} region {name!r}", 0, value, geometry)


def _parse_text(path: Path, text: str) -> tuple[dict[str, list[str]], list[str], Values]:
    """The values of each key in the comments, the names of the columns, and the first six of those."""
    notes: dict[str, list[str]] = {}
    header = list[str]()
    rows = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith(";") and ":" in line:
            key, _, value = line[1:].partition(":")
            notes.setdefault(key.strip().lower(), []).append(value.strip())
        elif names := re.findall(r"(?:file |map )?[a-z]\w*", line.lower() if line[:1] in ";FfIi" else ""):
            header = names if {"x", "y"} <= set(names) or "file x" in names else header
        elif line.strip("; ,"):
            words = line.replace(",", " ").split(maxsplit=6)[: min(6, len(header))]
            try:
                rows.append(list(map(float, words)))
            except ValueError as error:
                raise ValueError(f"{path} line {number} is not a row of numbers: {error}") from error
            if len(rows[-1]) < min(6, len(header)):
                raise ValueError(f"{path} line {number} has too few numbers; it may be cut short")
    if not header:
        raise ValueError(
            f"{path} has no columns X and Y; export the regions again with their pixel locations"
        )
    return notes, header, np.reshape(rows, (-1, min(6, len(header))))


def read_roi_text(path: Path, options: ReadOptions) -> list[AnswerTable]:
    notes, header, numbers = _parse_text(path, read_text(path, options.encoding))
    names = notes.get("roi name", [])
    counts = [int(text) if re.fullmatch(r"\d{1,12}", text) else -1 for text in notes.get("roi npts", [])]
    if len(counts) != len(names) or min(counts, default=0) < 0 or sum(counts) != len(numbers):
        raise ValueError(
            f"{path} has {len(numbers)} points, but its {len(names)} regions call for {sum(counts)}; it may "
            "be cut short"
        )
    sizes = re.findall(r"\d{1,12}", notes.get("file dimension", [""])[0])
    shape = (int(sizes[1]), int(sizes[0])) if len(sizes) == 2 else None
    rows = []
    for name, points in zip(names, np.split(numbers, np.cumsum(counts, dtype=int)), strict=False):
        columns = dict(zip(header, points.T, strict=False))
        if "x" in columns:  # ENVI Classic counts from 1, and later releases from 0.
            places = np.column_stack([columns["y"], columns["x"]]) - 0.5
        else:
            places = np.column_stack([columns["file y"], columns["file x"]]) + 0.5
        has_map = "map x" in columns and "map y" in columns
        map_points = np.column_stack([columns["map x"], columns["map y"]]) if has_map else None
        rows.append(_region(path, name, PixelList(places, shape, map_points)))
    return [AnswerTable(path, rows)]


def _pairs(element: ElementTree.Element) -> Values:
    text = " ".join(child.text or "" for child in element.iter("Coordinates"))
    return np.array(text.replace(",", " ").split(), float).reshape(-1, 2)


def _geometry(shape: ElementTree.Element, in_pixels: bool) -> dict[str, Any]:
    signs = [1, -1 if in_pixels else 1]
    if shape.tag in ("Point", "MultiPoint"):
        return {"type": "MultiPoint", "coordinates": (_pairs(shape) * signs).tolist()}
    rings = [(_pairs(ring) * signs).tolist() for ring in shape.iter("LinearRing")]
    return {"type": "Polygon" if rings else shape.tag, "coordinates": rings}


def _pixel_list(listed: ElementTree.Element) -> PixelList:
    pairs = np.floor(_pairs(listed)) + 0.5
    if not len(pairs):
        raise ValueError("it lists its pixels in a form that is not known; export the regions as text")
    size = re.search(r"dims=(\d{1,12}),(\d{1,12})", listed.findtext("SpatialRef", ""))
    return PixelList(pairs[:, ::-1], (int(size[2]), int(size[1])) if size else None)


def read_roi_xml(path: Path, options: ReadOptions) -> list[AnswerTable]:
    """A table of the lists of pixels, and one of the shapes in each coordinate system."""
    text = read_text(path, options.encoding)
    with damage(path):
        root = ElementTree.fromstring(text)
    lists = []
    problems = []
    shapes = dict[str, list[AnswerRow]]()
    for region in root.iter("Region"):
        row = _region(path, region.get("name", ""))
        try:
            for part in region:
                if part.tag == "PixelDef":
                    # Programs that write these disagree on which comes first.
                    advice = "check that the map bears this out"
                    warn(f"{path} lists pixels, which are read as column, row; {advice}")
                    lists.append(row._replace(geometry=_pixel_list(part)))
                elif part.tag == "GeometryDef":
                    system = re.sub("(?i)^none$", "", part.findtext("CoordSysStr", "").strip())
                    drawn = (_geometry(shape, not system) for shape in part if shape.tag != "CoordSysStr")
                    shapes.setdefault(system, []).extend(row._replace(geometry=shape) for shape in drawn)
                else:
                    shapes.setdefault("", []).append(row._replace(geometry={"type": part.tag}))
        except ValueError as error:
            problems.append(f"{row.where}: {error}")
    tables = [AnswerTable(path, lists, problems=problems)]
    for system, rows in shapes.items():
        tables.append(AnswerTable(path, rows, crs=partial(parse_crs, system) if system else IMAGE))
    return tables
