"""GPX and KML. A hand-held GPS or Google Earth gives a place a name and a note, and seldom more."""

import re
import tempfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...._checks import warn
from ...._scene.geo.coordinates import COORDINATES, LON_LAT
from ...._scene.geo.polygons import shapely
from ...._wording import some_names
from .. import cells, sample_keys
from ..cells import REVISION, ROUTE, SUSPECT
from ..table import AnswerTable, ReadOptions
from .features import QueryLine, Track, VectorFeature, all_columns, feature_table
from .ogr import LAYER, VectorLayer, read_layers, write_layer
from .place_names import automatic_names, numbered_twins, plain_text

_NOTES = ("cmt", "desc", "description", "type")
_TIMES = ("time", "timestamp", "begin", "end")
_QUERY = r"Q\d{3,}\b[\s:,-]*(.*)"  # the name of a query, and whatever was typed after it
# What devices and their programs put in a note by themselves: a kind of point, or the date and time.
_AUTOMATIC = r"(?i)user|waypoint|wpt|\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}[ T]\d\d?:\d\d[\d:.+-]* ?([AP]M|Z)?"
_MOST_TRACK_POINTS = 500  # that some GPS units take
_SOURCE = "srland"
# GPX has no fields of one's own, so a revision or a sample's key, and the scene, follow the source.
_KEY = rf"revision (?P<{REVISION}>\d+)|(?!in )(?P<{sample_keys.COLUMN}>\S+)"
_WRITTEN = re.compile(rf"{_SOURCE}(?: (?:{_KEY}))?(?: in (?P<scene>.+))?")
_HINT = r"^given .+, suggested .+, doubt [-−]?\d+\.\d+[\s:,;-]*"  # in a suspect's note, before what is typed
_MINUS = r"(?<=\s)-(?=[.,]?\d)"  # which is no dash after a query's name
# What was written, and what GDAL fills in for every placemark.
_NO_WORK = {"name", "src", "scene", "row", "col", "id", "tessellate", "extrude", "visibility", "altitudemode"}


def _tidied(place: VectorFeature, has_values: bool) -> VectorFeature:
    """With the names of its properties in lower case, plain notes, and what follows our source."""
    properties = {name.lower(): value.strip() for name, value in place.properties.items()}
    if has_values:
        properties |= {
            name: re.sub(_MINUS, "−", properties[name]) for name in ("name", *_NOTES) if name in properties
        }
    notes = {name: plain_text(properties[name]) for name in _NOTES if name in properties}
    properties |= {name: re.sub(_HINT, "", note) for name, note in notes.items()}
    if written := _WRITTEN.fullmatch(properties.get("src", "")):
        properties["src"] = _SOURCE
        properties |= {name: value for name, value in written.groupdict().items() if value}
    return place._replace(properties=properties)


def _name(place: VectorFeature) -> str:
    return place.properties.get("name", "")


def _is_ours(place: VectorFeature) -> bool:
    return place.properties.get("src") == _SOURCE or {"row", "col"} <= set(place.properties)


def _note(place: VectorFeature) -> str:
    """The first that someone typed. Converters copy a place's name into its empty notes."""
    notes = (place.properties.get(name, "") for name in _NOTES)
    typed = (re.sub(f"^{_QUERY}", r"\1", note) for note in notes if note != _name(place))
    return next((text for text in typed if text and not re.fullmatch(_AUTOMATIC, text)), "")


def _query_answers(places: list[VectorFeature]) -> list[str]:
    """In a list of queries: each one's label, or else a new name, or else its note."""
    # One of ours that was renamed with a number has a class's.
    foreign = [place for place in places if not (_is_ours(place) and re.fullmatch(r"[1-9]\d*", _name(place)))]
    automatic = automatic_names(list(map(_name, foreign)), True)

    def typed_name(place: VectorFeature) -> str:
        if query := re.fullmatch(_QUERY, _name(place)):
            return query[1]
        return "" if _name(place) in automatic else _name(place)

    return [place.properties.get("label") or typed_name(place) or _note(place) for place in places]


def _named_answers(path: Path, layers: list[VectorLayer], places: list[VectorFeature]) -> list[str]:
    """The names, unless those only count the places."""
    names = list(map(_name, places))
    is_series = len(set(names)) == len(names) > 2 and all(name[-1:].isdigit() for name in names)
    automatic = automatic_names(names, False)
    if is_series or automatic >= set(names):
        filled = [name for name in all_columns(places) if any(place.properties.get(name) for place in places)]
        if len(layers) > 1:
            filled.append(LAYER)
        raise cells.no_label(f"the names in {path} only count its places, and it", filled, None)
    if unnamed := [name for name in names if name in automatic]:
        example = f", such as {max(unnamed)!r}" if any(unnamed) else ""
        warn(
            f"{path}: {len(unnamed)} places have no name of their own{example}, so they count as not visited"
        )
    if twins := numbered_twins([name for name in names if name not in automatic]):
        warn(f"{path}: {some_names(twins)} are different classes; if the numbers only count, remove them")
    return ["" if name in automatic else name for name in names]


def _with_label(place: VectorFeature, label: str) -> VectorFeature:
    kept = {name: place.properties.get(name, "") for name in (sample_keys.COLUMN, "scene", REVISION, *_TIMES)}
    return place._replace(properties={"label": label} | kept)


def _with_values(place: VectorFeature, text: str, quantities: tuple[str, ...]) -> VectorFeature:
    """From its fields, or else from what was typed: "12; 3.5" in order, or "cover=12 height=3.5"."""
    names = list(place.properties)
    fields = {name: cells.find_field(names, name) for name in quantities}
    values = {name: "" if index is None else place.properties[names[index]] for name, index in fields.items()}
    if text and not any(values.values()):
        typed = text.split(";") if len(quantities) > 1 and text != "?" else [text] * len(quantities)
        if "=" in text:
            patterns = (rf"(?i)(?<!\w){re.escape(name)} *=(.*?)(,? +\w+ *=|;|$)" for name in quantities)
            typed = [match[1] if (match := re.search(pattern, text)) else "" for pattern in patterns]
        if len(typed) != len(quantities):
            example = "; ".join(f"{name}=1.5" for name in quantities)
            raise ValueError(
                f"{place.where}: {text[:40]!r} is not a value for each quantity, as in {example}"
            )
        values = dict(zip(quantities, typed, strict=True))
    kept = _with_label(place, "").properties
    return place._replace(properties=kept | values)


def _measured(
    places: list[VectorFeature], are_queries: bool, quantities: tuple[str, ...]
) -> list[VectorFeature]:
    """Other places' values are in their fields, or else their notes, or names that do more than count."""
    texts = _query_answers(places) if are_queries else list(map(_note, places))
    if not are_queries:
        if cells.find_field(all_columns(places), quantities) is not None:
            return places
        if any(re.fullmatch(r"[-+]?\d*[.,]\d+(;.*)?|.*=.*", _name(place)) for place in places):
            texts = list(map(_name, places))
        elif not any(texts):
            return places
    return [_with_values(place, text, quantities) for place, text in zip(places, texts, strict=True)]


def read_waypoints(path: Path, options: ReadOptions) -> list[AnswerTable]:
    """Tracks and routes say where someone went, and are no answers."""
    layers = read_layers(path, options)
    if path.suffix.lower() == ".gpx":
        layers = [layer for layer in layers if layer.name == "waypoints"]
    places = [_tidied(place, bool(options.quantities)) for layer in layers for place in layer.features]
    if any(map(_is_ours, places)):  # A trip's track may have a new name.
        places = [place for place in places if not place.is_line]
    queries = [place for place in places if re.fullmatch(_QUERY, _name(place))]
    is_marked = any(map(_is_ours, queries)) or any(place.properties.get("src") == _SOURCE for place in places)
    field = options.label_field
    columns = all_columns(places)
    if options.quantities:
        places = _measured(places, bool(queries) or any(map(_is_ours, places)), options.quantities)
    elif options.needs_values and places and (field is None or cells.find_field(columns, field) is None):
        if queries or any(map(_is_ours, places)):
            places = list(map(_with_label, places, _query_answers(places)))
        elif field is None and "label" not in cells.find_columns(columns):
            places = list(map(_with_label, places, _named_answers(path, layers, places)))
    table = feature_table(path, places, LON_LAT, options)
    return [table._replace(has_our_mark=is_marked, has_query_names=bool(queries))]


def is_blank_waypoints(path: Path) -> bool:
    """A track that a device recorded has another name, or has times."""
    return all(
        re.fullmatch(r"Q\d+", place.properties.get("Name") or _name(place))
        and (place.geometry or {}).get("type") == "Point"
        and re.fullmatch(rf"({_SOURCE}( revision \d+)?( in .+)?)?", place.properties.get("src", ""))
        and not any(
            re.sub(_HINT, "", value)
            for name, value in place.properties.items()
            if name.lower() not in (*_NO_WORK, *cells.written(place.properties))
        )
        for layer in read_layers(path, ReadOptions())
        for place in layer.features
        if not (place.is_track or (layer.name == "track_points" and not place.properties.get("time")))
    )


def _query_names(path: Path, lines: list[QueryLine]) -> list[str]:
    for line in lines:
        if line["longitude"] == "":
            raise ValueError(f"cannot write {path}: row {line['row']}, col {line['col']} has no longitude")
    return [f"Q{index + 1:03}" for index in range(len(lines))]


def gpx_queries(path: Path, columns: list[str], lines: list[QueryLine], track: Track) -> bytes:
    root = Element("gpx", version="1.1", creator=_SOURCE, xmlns="http://www.topografix.com/GPX/1/1")
    for name, line in zip(_query_names(path, lines), lines, strict=True):
        point = SubElement(root, "wpt", lat=f"{line['latitude']:.9f}", lon=f"{line['longitude']:.9f}")
        SubElement(point, "name").text = name
        key = line.get(sample_keys.COLUMN)
        if REVISION in line:
            SubElement(point, "desc").text = ", ".join(f"{field} {line[field]}" for field in SUSPECT[:3])
            key = f"revision {line[REVISION]}"
        scene = f"in {line['scene']}" if line.get("scene") else None
        SubElement(point, "src").text = " ".join(filter(None, [_SOURCE, key, scene]))
    # Each track starts where the last one ends. A GPS keeps only one of a name.
    for number, start in enumerate(range(0, len(track) - 1, _MOST_TRACK_POINTS - 1), 1):
        way = SubElement(root, "trk")
        SubElement(way, "name").text = ROUTE if len(track) <= _MOST_TRACK_POINTS else f"{ROUTE} {number}"
        segment = SubElement(way, "trkseg")
        for longitude, latitude in track[start : start + _MOST_TRACK_POINTS]:
            SubElement(segment, "trkpt", lat=f"{latitude:.9f}", lon=f"{longitude:.9f}")
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True) + b"\n"


def kml_queries(path: Path, columns: list[str], lines: list[QueryLine], track: Track) -> bytes:
    if taken := {name.lower() for name in columns} & {*_NO_WORK, *_TIMES} - {"scene", "row", "col"}:
        raise ValueError(
            f"cannot write {path}: KML has its own `{min(taken)}`, so choose another name or format"
        )
    places = [line | {"Name": name} for name, line in zip(_query_names(path, lines), lines, strict=True)]
    shapes = [shapely().Point(line["longitude"], line["latitude"]) for line in lines]
    if track:
        places.append({"Name": ROUTE})
        shapes.append(shapely().LineString(track))
    names = ["Name", *(name for name in columns if name not in COORDINATES)]
    fields = {name: np.array([str(place.get(name, "")) for place in places], object) for name in names}
    fields["tessellate"] = np.ones(len(places), np.int32)  # A track then follows the ground.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "queries.kml")
        write_layer(
            draft, shapes, fields, driver="LIBKML", layer="queries", geometry_type="Unknown", crs="EPSG:4326"
        )
        return draft.read_bytes()
