"""ENVI's regions of interest, as XML or as the text that it exports."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...._checks import check_shape, warn
from ...._scene.geo.coordinates import Values, is_inside, pixels_at, to_image
from ...._scene.geo.crs import parse_crs
from ...._scene.scene import Scene
from ...scenes.damage import damage
from .. import cells
from ..entries import Entry, Reading
from ..geometries import IMAGE, Feature, place_features


def _start(path: Path) -> str:
    if path.suffix.lower() not in (".txt", ".csv", ".xml", ".roi", ".asc") or not path.is_file():
        return ""
    with open(path, "rb") as file:
        return file.read(4096).replace(b"\0", b"").decode("latin-1")


def is_roi_text(path: Path) -> bool:
    return re.search(r"(?i); ?(Number of ROIs|ROI name):", _start(path)) is not None


def is_roi_xml(path: Path) -> bool:
    return "<RegionsOfInterest" in _start(path)


def _label(path: Path, name: str) -> cells.Label:
    """ENVI Classic adds the colour and the count of points to a name."""
    try:
        label = cells.label(re.sub(r" \[\w{1,20}\] \d{1,12} points?$", "", name.strip()), True)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    if label is None:
        raise ValueError(f"{path} has a region with no name")
    return label


def _pixel_entries(where: str, label: cells.Label, places: Values, reading: Reading) -> Iterator[Entry]:
    pixels = pixels_at(reading.scene, places)
    for place in places[pixels < 0]:
        reading.off_scene(where, label, place)
    if (pixels >= 0).any():
        yield Entry(where, reading.at, pixels[pixels >= 0], label, is_area=True)


def _parse_text(path: Path, text: str) -> tuple[dict[str, list[str]], list[str], Values]:
    """The values of each key in the comments, the names of the columns, and the first six of those."""
    notes: dict[str, list[str]] = {}
    header, rows = list[str](), []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith(";") and ":" in line:
            key, _, value = line[1:].partition(":")
            notes.setdefault(key.strip().lower(), []).append(value.strip())
        elif names := re.findall(r"(?:file |map )?[a-z]\w*", line.lower() if line[:1] in ";FfIi" else ""):
            header = names if {"x", "y"} <= set(names) or "file x" in names else header
        elif line.strip("; ,"):
            try:
                rows.append(
                    [float(word) for word in line.replace(",", " ").split(maxsplit=6)[: min(6, len(header))]]
                )
            except ValueError as error:
                raise ValueError(f"{path} line {number} is not a row of numbers: {error}") from error
            if len(rows[-1]) < min(6, len(header)):
                raise ValueError(f"{path} line {number} has too few numbers; it may be cut short")
    if not header:
        raise ValueError(
            f"{path} has no columns X and Y; export the regions again with their pixel locations"
        )
    return notes, header, np.reshape(rows, (-1, min(6, len(header))))


def _text_places(path: Path, scene: Scene, notes: dict[str, list[str]], columns: dict[str, Values]) -> Values:
    """ENVI Classic counts X and Y from 1, and later releases count File X and File Y from 0."""
    is_classic = "x" in columns
    places = (
        np.stack([columns[name if is_classic else f"file {name}"] for name in "yx"], axis=1)
        + 0.5
        - is_classic
    )
    if {"map x", "map y"} <= set(columns) and scene.transform is not None and len(places):
        # They are a pixel's corner or its centre, and they hold for a subset of the image too.
        mapped = np.floor(to_image(scene, (columns["map x"], columns["map y"])) + 0.25) + 0.5
        if is_inside(scene, mapped).any():
            return mapped
        warn(
            f"{path} is read by its pixels, as its map coordinates miss the scene; it may be for another one"
        )
    sizes = re.findall(r"\d{1,12}", notes.get("file dimension", [""])[0])
    if len(sizes) == 2:
        check_shape(f"the image that {path} was drawn on", (int(sizes[1]), int(sizes[0])), scene.shape[:2])
    return places


def read_roi_text(path: Path, reading: Reading) -> Iterator[Entry]:
    notes, header, rows = _parse_text(path, reading.text(path))
    names = notes.get("roi name", [])
    counts = [int(it) if re.fullmatch(r"\d{1,12}", it) else -1 for it in notes.get("roi npts", [])]
    if len(counts) != len(names) or min(counts, default=0) < 0 or sum(counts) != len(rows):
        raise ValueError(
            f"{path} has {len(rows)} points, but its {len(names)} regions call for {sum(counts)}; it may be "
            "cut short"
        )
    places = _text_places(path, reading.scene, notes, dict(zip(header, rows.T, strict=False)))
    for name, own in zip(names, np.split(places, np.cumsum(counts, dtype=int)), strict=False):
        yield from _pixel_entries(f"{path} region {name!r}", _label(path, name), own, reading)


def _pairs(element: ElementTree.Element) -> Values:
    text = " ".join(it.text or "" for it in element.iter("Coordinates"))
    return np.array(text.replace(",", " ").split(), float).reshape(-1, 2)


def _geometry(shape: ElementTree.Element, in_pixels: bool) -> dict[str, Any]:
    way = [1, -1 if in_pixels else 1]
    if shape.tag in ("Point", "MultiPoint"):
        return {"type": "MultiPoint", "coordinates": (_pairs(shape) * way).tolist()}
    rings = [(_pairs(ring) * way).tolist() for ring in shape.iter("LinearRing")]
    return {"type": "Polygon" if rings else shape.tag, "coordinates": rings}


def _listed_pixels(where: str, scene: Scene, listed: ElementTree.Element) -> Values:
    if size := re.search(r"dims=(\d{1,12}),(\d{1,12})", listed.findtext("SpatialRef", "")):
        check_shape(f"the image that {where} was drawn on", (int(size[2]), int(size[1])), scene.shape[:2])
    pairs = np.floor(_pairs(listed)) + 0.5
    if not len(pairs):
        raise ValueError("it lists its pixels in a form that is not known; export the regions as text")
    return pairs[:, ::-1]


def read_roi_xml(path: Path, reading: Reading) -> Iterator[Entry]:
    text = reading.text(path)
    with damage(path):
        root = ElementTree.fromstring(text)
    features: dict[str, list[Feature]] = {}  # by coordinate system
    for region in root.iter("Region"):
        where, label = f"{path} region {region.get('name')!r}", _label(path, region.get("name", ""))
        try:
            for part in region:
                if part.tag == "PixelDef":
                    # Programs that write these disagree on which comes first.
                    warn(
                        f"{path} lists pixels, which are read as column, row; check that the map bears this "
                        "out"
                    )
                    yield from _pixel_entries(
                        where, label, _listed_pixels(where, reading.scene, part), reading
                    )
                elif part.tag == "GeometryDef":
                    system = re.sub("(?i)^none$", "", part.findtext("CoordSysStr", "").strip())
                    features.setdefault(system, []).extend(
                        Feature(where, label, _geometry(it, not system))
                        for it in part
                        if it.tag != "CoordSysStr"
                    )
                else:
                    features.setdefault("", []).append(Feature(where, label, {"type": part.tag}))
        except ValueError as error:
            reading.problems.append(f"{where}: {error}")
    for system, own in features.items():
        crs = IMAGE if not system else parse_crs(system) if reading.survey.footprints.on_earth else None
        yield from place_features(path, own, crs, reading)
