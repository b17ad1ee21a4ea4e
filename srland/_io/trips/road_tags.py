"""Which features of a layer are roads, by OpenStreetMap's tags and by Geofabrik's and Overture's classes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

Tags = dict[str, str]
# A road is driven only along its line. An area is driven all over, as is a feature with no tags.
Use = Literal["road", "area", "path", "none", ""]

_ROAD = re.compile(
    r"(motorway|trunk|primary|secondary|tertiary)(_link)?|track(_grade\d)?"
    r"|unclassified|residential|living_street|service|busway|road|unknown"
)
_PATH = re.compile(r"footway|path|steps|pedestrian|cycleway|bridleway|sidewalk|crosswalk")
_NO_ROAD = re.compile(
    r"proposed|planned|construction|abandoned|disused|razed|dismantled|demolished|no|platform|corridor"
    r"|elevator|via_ferrata|raceway|bus_guideway|bus_stop|services|rest_area"
)
_OTHER_LINE = re.compile(
    r"water|river|stream|canal|drain|ditch|(light_|mono)?rail|tram|subway|power|(minor_)?line|fence|wall|hedge"
)
_IDS = {"osm_id", "osmid", "@id", "osm_way_id"}
_PACKED = ("other_tags", "all_tags", "tags")  # Each holds many tags, as hstore or JSON.
_PAIR = re.compile(r"""["']([\w:]+)["']\s*(?:=>|:)\s*["']([^"']*)["']""")
_KEYS = ("highway", "fclass", "subtype", "waterway", "railway", "power", "barrier")
_LAND_KEYS = ("landuse", "natural", "leisure", "boundary", "building")
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is given holds.
FIELDS = {*_IDS, *_PACKED, *_KEYS, *_LAND_KEYS, *_ACCESS, "area", "class", "code", "road_flags", "type"}


def _tags(cells: Mapping[str, Any]) -> Tags:
    texts = {name.lower(): "" if value is None else str(value) for name, value in cells.items()}
    packed = dict(pair for name in _PACKED for pair in _PAIR.findall(texts.get(name, "")))
    return {key: text for key, text in (*packed.items(), *texts.items()) if text not in ("", "nan", "None")}


def _is_tagged(fields: set[str], features: list[Tags]) -> bool:
    """A road agency's file may have a `highway` or an `fclass` too, but with other words in it."""
    if "other_tags" in fields or (fields & _IDS and fields & {*_KEYS, *_LAND_KEYS, *_PACKED}):
        return True
    keys = [key for key in _KEYS if key != "subtype" or "class" in fields]
    keys += ["type"] if fields & _IDS else []
    words = {word for tags in features for key in keys for word in re.findall(r"\w+", tags.get(key, ""))}
    patterns = _ROAD, _PATH, _NO_ROAD, _OTHER_LINE
    return any(pattern.fullmatch(word) for word in words - {"no", "unknown"} for pattern in patterns)


def _highway(tags: Tags, is_polygon: bool) -> str:
    """The `highway` tag, or what a provider has in its place. Their classes also name rivers and land."""
    if "highway" in tags:
        return tags["highway"]
    if tags.get("subtype") == "road":
        is_gone = re.search("is_under_construction|is_abandoned", tags.get("road_flags", ""))
        return "" if is_gone else tags.get("class", "road")
    name = tags.get("fclass") or tags.get("type", "")  # BBBike's shapefiles have the latter.
    is_land = not tags.get("code", "51").startswith("51") or (is_polygon and name == "residential")
    is_listed = _ROAD.fullmatch(name) or _PATH.fullmatch(name)
    is_agencys = "fclass" in tags and not (tags.keys() & {*_IDS, "code"} or _OTHER_LINE.fullmatch(name))
    return name if is_agencys or (is_listed and not is_land) else ""


def _use(tags: Tags, is_polygon: bool) -> Use:
    kinds = re.findall(r"\w+", _highway(tags, is_polygon))  # OSMnx lists those of the ways that it merged.
    if not kinds or any(map(_NO_ROAD.fullmatch, kinds)):
        return "none"
    access = next((tags[key] for key in _ACCESS if key in tags), "yes")
    if access == "no" or any(map(_PATH.fullmatch, kinds)):
        return "path"
    # GDAL drops area=yes from the closed ways that it makes polygons of.
    was_area = "osm_way_id" in tags and not tags.keys() & _LAND_KEYS
    return "area" if tags.get("area") == "yes" or tags.get("type") == "multipolygon" or was_area else "road"


def road_uses(columns: Mapping[str, Sequence[Any]], are_polygons: Sequence[bool]) -> list[Use]:
    """Of each feature, from the layer's columns among `FIELDS`."""
    features = [_tags(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    fields = {name.lower() for name in columns}
    if not _is_tagged(fields, features):
        return [""] * len(are_polygons)
    # One that lacks even the id that the others have was drawn into the layer by hand.
    pairs = zip(features, are_polygons, strict=True)
    return [_use(tags, is_polygon) if tags or not fields & _IDS else "" for tags, is_polygon in pairs]
