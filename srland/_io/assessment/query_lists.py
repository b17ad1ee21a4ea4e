"""Files of places that srland chose, which can teach a map but never measure one."""

from ..._scene.geo.coordinates import COORDINATES
from ..answers.cells import ARRIVAL, STOP, column_key
from ..answers.queries import coordinate_columns
from ..answers.table import IMAGE, AnswerTable
from ..survey import Survey


def _from_row_on(table: AnswerTable) -> list[str]:
    """Its columns from `row`, if `col` comes next. A GIS may add its own before them."""
    keys = list(map(column_key, table.columns))
    keys = keys[keys.index("row") :] if "row" in keys else []
    return keys if keys[1:2] == ["col"] else []


def is_query_list(table: AnswerTable, survey: Survey) -> bool:
    """By a mark of its format, a trip's columns, or the row, col, label and coordinates in srland's order."""
    keys = _from_row_on(table)
    coordinates = [key for key in keys[3:] if key in COORDINATES][: len(COORDINATES)]
    is_as_written = bool(coordinates) and coordinates in ([*COORDINATES], coordinate_columns(survey.scenes))
    is_trip = {STOP, ARRIVAL} <= set(table.columns)
    return table.has_our_mark or is_trip or is_as_written or (bool(keys) and table.crs == IMAGE)


def may_be_query_list(table: AnswerTable, survey: Survey) -> bool:
    """A GPS may keep only the names. And with no coordinates, anyone's sheet may be row, col and label."""
    return table.has_query_names or (not survey.placed and _from_row_on(table)[2:3] == ["label"])


def refusal(path: object, is_certain: bool) -> ValueError:
    found = f"{path} is" if is_certain else f"the map agrees with every answer in {path}, which looks like"
    return ValueError(
        f"{found} a list that `srland query`, `trip` or `label` wrote. Such places are chosen for being "
        "hard, and teach the map, so they are no random sample and cannot measure it. Draw one with `srland "
        "sample`; if this is one that lost its keys, pass the sheet as it was drawn too, with no --design. "
        "If you drew these at random yourself, give a sheet with only two columns for the place, and the "
        "label in one named `class`"
    )
