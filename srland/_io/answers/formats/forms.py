"""The place in a form's export, where columns are named after the question that asked for it."""

import re
from collections.abc import Sequence

from .. import cells

# ODK's latitude, longitude, altitude and accuracy. A shape is several, with semicolons between.
_GEOPOINT = r"-?\d{1,2}\.\d+ -?\d{1,3}\.\d+( -?[\d.]+){2}"
_AXES = {"longitude": "longitude|long?|lng", "latitude": "latitude|lat"}
_OPENED_AT = r"(?i)start.geopoint"  # where the form was opened, which the device notes by itself


def geopoint_wkt(cell: str) -> str | None:
    """A point or a closed shape, as ODK and KoboToolbox write them."""
    parts = [part.strip() for part in cell.strip("; ").split(";")]
    if not all(re.fullmatch(_GEOPOINT, part) for part in parts):
        return None
    corners = [" ".join(part.split()[1::-1]) for part in parts]
    if len(corners) == 1:
        return f"POINT ({corners[0]})"
    listed = ", ".join(corners)
    return f"POLYGON (({listed}))" if corners[0] == corners[-1] else f"LINESTRING ({listed})"


def is_from_arcgis(header: Sequence[str]) -> bool:
    """Survey123 and Field Maps give longitude and latitude as x and y."""
    return not {"globalid", "objectid"}.isdisjoint(map(cells.column_key, header))


def form_columns(header: Sequence[str], lines: Sequence[Sequence[str]]) -> dict[str, int]:
    """Such as `_site_latitude`, `site-Latitude` or `lat_2_Site`; or else a column of geopoints in `lines`."""
    questions = dict[str, dict[str, int]]()
    for index, name in enumerate(header):
        words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
        for axis, spellings in _AXES.items():
            for match in re.finditer(rf"\b({spellings})\b", words):
                question = cells.column_key(words[: match.start()] + words[match.end() :])
                questions.setdefault(question, {})[axis] = index
    places = [pair for pair in questions.values() if len(pair) == 2]
    if not places:
        shaped = {index for line in lines for index, cell in enumerate(line) if geopoint_wkt(cell)}
        places = [{"wkt": index} for index in sorted(shaped) if index < len(header)]
    named = {header[min(place.values())]: place for place in places}
    asked = [name for name in named if not re.search(_OPENED_AT, name)] or list(named)
    if len(asked) > 1:
        raise ValueError(
            f"`{asked[0]}` and `{asked[1]}` both give a place; name the columns to use `latitude` and "
            "`longitude`, or delete the others"
        )
    return named[asked[0]] if asked else {}
