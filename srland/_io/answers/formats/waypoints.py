"""GPX and KML. A hand-held GPS or Google Earth gives a place a name and a note, and seldom more."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...._checks import warn
from ...._scene.geo.coordinates import LON_LAT
from ...._scene.layout import some_names
from .. import cells, sample_keys
from ..cells import ARRIVAL, ROUTE, STOP
from ..entries import Entry, Reading
from ..records import Line, Record, Track, all_columns, is_line, is_track, read_records
from .ogr import LAYER, Layer, read_layers
from .place_names import automatic_names, numbered_twins, plain_text

_NOTES = ("cmt", "desc", "description", "type")
_QUERY = r"Q\d{3,}\b[\s:,-]*(.*)"  # the name of a query, and whatever was typed after it
# What devices and their programs put in a note by themselves: a kind of point, or the date and time.
_AUTOMATIC = r"(?i)user|waypoint|wpt|\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}[ T]\d\d?:\d\d[\d:.+-]* ?([AP]M|Z)?"
_SOURCE = "srland"
# GPX has no fields of one's own, so a sample's key and the scene follow the source.
_WRITTEN = re.compile(rf"{_SOURCE}(?: (?!in )(?P<{sample_keys.COLUMN}>\S+))?(?: in (?P<scene>.+))?")
# What was written, and what GDAL fills in for every placemark.
_NO_WORK = (
    "id",
    "tessellate",
    "extrude",
    "visibility",
    "altitudemode",
    "src",
    "scene",
    "row",
    "col",
    "name",
    STOP,
    ARRIVAL,
)


def _layers(path: Path, reading: Reading | None) -> list[Layer]:
    """Tracks and routes say where someone went, and are no answers. Names of properties go to lower case."""
    layers = [
        it for it in read_layers(path, reading) if path.suffix.lower() != ".gpx" or it.name == "waypoints"
    ]
    for layer in layers:
        for at, record in enumerate(layer.records):
            properties = {name.lower(): value.strip() for name, value in record.properties.items()}
            properties |= {it: plain_text(properties[it]) for it in _NOTES if it in properties}
            if written := _WRITTEN.fullmatch(properties.get("src", "")):
                properties |= {"src": _SOURCE} | {name: it for name, it in written.groupdict().items() if it}
            layer.records[at] = record._replace(properties=properties)
    if any(_is_ours(it) for layer in layers for it in layer.records):  # A trip's track may have a new name.
        for layer in layers:
            layer.records[:] = [it for it in layer.records if not is_line(it)]
    return layers


def _note(record: Record) -> str:
    """The first that someone typed. Converters copy a place's name into its empty notes."""
    notes = (record.properties.get(name, "") for name in _NOTES)
    typed = (re.sub(f"^{_QUERY}", r"\1", it) for it in notes if it != record.properties.get("name"))
    return next((text for text in typed if text and not re.fullmatch(_AUTOMATIC, text)), "")


def _answers(records: list[Record]) -> list[str]:
    """In a list of queries: each one's label, or else a new name, or else its note."""
    names = [record.properties.get("name", "") for record in records]
    foreign = [
        name
        for name, it in zip(names, records, strict=True)
        if not (_is_ours(it) and re.fullmatch(r"[1-9]\d*", name))
    ]
    automatic = automatic_names(foreign, True)
    typed = (
        query[1] if (query := re.fullmatch(_QUERY, it)) else "" if it in automatic else it for it in names
    )
    return [it.properties.get("label") or name or _note(it) for it, name in zip(records, typed, strict=True)]


def _is_ours(record: Record) -> bool:
    return record.properties.get("src") == _SOURCE or {"row", "col"} <= set(record.properties)


def _are_queries(records: list[Record]) -> bool:
    return any(re.fullmatch(_QUERY, it.properties.get("name", "")) or _is_ours(it) for it in records)


def _labels(path: Path, layers: list[Layer], records: list[Record]) -> list[str]:
    """The names, unless those only count the places."""
    names = [record.properties.get("name", "") for record in records]
    is_series = (
        len(names) > 2 and len(set(names)) == len(names) and all(name[-1:].isdigit() for name in names)
    )
    automatic = automatic_names(names, False)
    if not is_series and not automatic >= set(names):
        if unnamed := [it for it in names if it in automatic]:
            example = f", such as {max(unnamed)!r}" * any(unnamed)
            warn(
                f"{path}: {len(unnamed)} places have no name of their own{example}, so they count as "
                "not visited"
            )
        if twins := numbered_twins([it for it in names if it not in automatic]):
            warn(f"{path}: {some_names(twins)} are different classes; if the numbers only count, remove them")
        return ["" if name in automatic else name for name in names]
    filled = [name for name in all_columns(records) if any(it.properties.get(name) for it in records)]
    raise cells.no_label(
        f"the names in {path} only count its places, and it", filled + [LAYER] * (len(layers) > 1), None
    )


def read_waypoints(path: Path, reading: Reading) -> Iterator[Entry]:
    layers = _layers(path, reading)
    records = [record for layer in layers for record in layer.records]
    if not reading.survey.footprints.on_earth:
        raise ValueError(
            f"{path} is placed by longitude and latitude, but the scene has no coordinate system"
        )
    field, columns, labels = reading.label_field, all_columns(records), None
    if reading.areas is None and records and (field is None or cells.find_field(columns, field) is None):
        if _are_queries(records):
            labels = _answers(records)
        elif field is None and "label" not in cells.find_columns(columns):
            labels = _labels(path, layers, records)
    if labels is not None:
        records = [
            it._replace(
                properties={"label": label}
                | {name: it.properties.get(name, "") for name in (sample_keys.COLUMN, "scene")}
            )
            for it, label in zip(records, labels, strict=True)
        ]
    return read_records(path, records, LON_LAT, reading)


def is_blank_waypoints(path: Path) -> bool:
    """A track that a device recorded has another name, or has times."""
    return all(
        re.fullmatch(r"Q\d+", record.properties.get("Name") or record.properties.get("name", ""))
        and (record.geometry or {}).get("type") == "Point"
        and re.fullmatch(f"({_SOURCE}( in .+)?)?", record.properties.get("src", ""))
        and not any(value for name, value in record.properties.items() if name.lower() not in _NO_WORK)
        for layer in read_layers(path)
        for record in layer.records
        if not (is_track(record) or (layer.name == "track_points" and not record.properties.get("time")))
    )


def _places(path: Path, lines: list[Line]) -> Iterator[tuple[str, Line]]:
    for number, line in enumerate(lines, 1):
        if line["longitude"] == "":
            raise ValueError(f"cannot write {path}: row {line['row']}, col {line['col']} has no longitude")
        yield f"Q{number:03}", line


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True) + b"\n"


def gpx_queries(path: Path, columns: list[str], lines: list[Line], track: Track) -> bytes:
    root = Element("gpx", version="1.1", creator=_SOURCE, xmlns="http://www.topografix.com/GPX/1/1")
    for name, line in _places(path, lines):
        point = SubElement(root, "wpt", lat=f"{line['latitude']:.9f}", lon=f"{line['longitude']:.9f}")
        SubElement(point, "name").text = name
        parts = _SOURCE, line.get(sample_keys.COLUMN), line.get("scene") and f"in {line['scene']}"
        SubElement(point, "src").text = " ".join(filter(None, parts))
    if track:
        SubElement(way := SubElement(root, "trk"), "name").text = ROUTE
        segment = SubElement(way, "trkseg")
        for longitude, latitude in track:
            SubElement(segment, "trkpt", lat=f"{latitude:.9f}", lon=f"{longitude:.9f}")
    return _document(root)


def kml_queries(path: Path, columns: list[str], lines: list[Line], track: Track) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "queries"
    for name, line in _places(path, lines):
        place = SubElement(document, "Placemark")
        SubElement(place, "name").text = name
        fields = SubElement(place, "ExtendedData")
        for column in (
            it for it in ("scene", "row", "col", "label", sample_keys.COLUMN, STOP, ARRIVAL) if it in line
        ):
            SubElement(SubElement(fields, "Data", name=column), "value").text = str(line[column])
        SubElement(
            SubElement(place, "Point"), "coordinates"
        ).text = f"{line['longitude']:.9f},{line['latitude']:.9f}"
    if track:
        SubElement(place := SubElement(document, "Placemark"), "name").text = ROUTE
        SubElement(way := SubElement(place, "LineString"), "tessellate").text = "1"
        SubElement(way, "coordinates").text = " ".join("{:.9f},{:.9f}".format(*it) for it in track)
    return _document(root)
