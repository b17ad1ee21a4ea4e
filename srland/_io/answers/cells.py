"""Column names, numbers and labels as people type them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

from ..._wording import tidy
from ..text import from_cell

# Each column's names, the preferred one first.
_NAMES = {
    "label": ("label", "labels", "answer", "classid", "class", "classname", "classvalue", "classcode"),
    "class": ("class", "classname"),  # only to notice an answer in the wrong column
    "scene": ("scene", "scenename"),
    "row": ("row",),
    "col": ("col", "column"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "latitude": ("latitude", "lat"),
    "key": ("samplekey",),
    "revision": ("labelrevision", "labelrevi"),  # A Shapefile keeps ten letters.
    "wkt": ("wkt", "wktgeom", "geometry", "geom", "thegeom", "geo", "geojson"),
}
COLUMNS = tuple(name for name in _NAMES if name not in ("class", "key", "revision", "wkt"))
# What pandas, R, QGIS and Excel write for an empty cell.
_EMPTY = ("", "-", "nan", "n/a", "#n/a", "#nv", "#n/b", "#n/d", "null", "<na>")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,3})?")
_PLAIN = re.compile(r"-?[0-9]{1,18}(?:\.([0-9]{1,30}))?")
_GROUPED = re.compile(
    r"[-+]?\d{1,3}(?:([ '’])\d{3}(?:\1\d{3})*|([.,])\d{3}(?:\2\d{3})*(?=(?!\2)[.,])|([.,])\d{3}(?:\3\d{3})+)"
)

PLACE_PAIRS = (("row", "col"), ("x", "y"), ("longitude", "latitude"))
STOP, ARRIVAL = "stop", "arrival_minutes"  # a trip's two columns
ROUTE = "route"  # the name of its track
REVISION = "label_revision"
SUSPECT = ("given", "suggested", "doubt", REVISION)  # the columns of a list of suspect answers
MOST_CHARACTERS = 1000  # of a label or a number

Label = int | str
Field = str | tuple[str, ...] | None  # the column of classes that the user named, or those of quantities
ZERO = "0"  # the label of class 0, where there is one. The number 0 is "could not tell".


class Verbatim(str):
    """Text that no spreadsheet wrote, so that "NA" is a name, and an apostrophe is part of one."""


def as_name(cell: str) -> str:
    return tidy(cell) if isinstance(cell, Verbatim) else from_cell(tidy(cell))


def column_key(name: str) -> str:
    """A column's name without its case, spacing, punctuation and unit."""
    return re.sub(r"\([^()]*\)|[\W_]", "", tidy(name).casefold())


def written(names: Iterable[str]) -> tuple[str, ...]:
    """The columns that srland itself fills in beside the places, in a file that has these."""
    return SUSPECT if set(SUSPECT) <= set(names) else (STOP, ARRIVAL)


def find_field(names: Sequence[str], field: str | tuple[str, ...]) -> int | None:
    """The column that the user named, or the first of several. A Shapefile keeps ten letters of a name."""
    if isinstance(field, tuple):
        found = (find_field(names, name) for name in field)
        return next((index for index in found if index is not None), None)
    keys = list(map(column_key, names))
    for wanted, among in ((field, list(names)), (column_key(field), keys), (column_key(field[:10]), keys)):
        if wanted and wanted in among:
            return among.index(wanted)
    return None


def find_columns(names: Sequence[str], label_field: Field = None) -> dict[str, int]:
    """The position of each known column. `label` stands in for a `label_field`, but not for quantities."""
    keys = list(map(column_key, names))
    stand_ins = ("label",) if isinstance(label_field, str) else ()
    known = _NAMES if label_field is None else _NAMES | {"label": stand_ins, "class": ()}
    columns = {}
    for column, aliases in known.items():
        alias = next((alias for alias in aliases if alias in keys), None)
        if alias is not None:
            if column == "label" and keys.count(alias) > 1:
                raise ValueError(f"two columns are named {alias}; rename one")
            # QGIS adds X and Y of its own beside the x and y that were written.
            columns[column] = names.index(alias) if alias in names else keys.index(alias)
    named = None if label_field is None else find_field(names, label_field)
    return columns if named is None else columns | {"label": named}


def no_label(path: object, names: Iterable[str], label_field: Field) -> ValueError:
    listed = ", ".join(filter(None, map(tidy, names)))[:500]
    how = "classes with --label-field, or label_field"
    if isinstance(label_field, tuple):
        how = "values with --quantity, or quantity"
    return ValueError(
        f"{path} has no {spelt(label_field)} column; it has {listed or 'none'}. Name the one that holds the "
        f"{how} in Python"
    )


def spelt(field: Field) -> str:
    return " or ".join(f"`{name}`" for name in (field if isinstance(field, tuple) else [field or "label"]))


def quantity_names(quantity: str | Iterable[str]) -> tuple[str, ...]:
    """From a list, or from text with commas."""
    names = tuple(
        tidy(str(name)) for name in (quantity.split(",") if isinstance(quantity, str) else quantity)
    )
    if not (names and all(names)) or len(set(names)) < len(names):
        raise ValueError(f"the quantities are {list(names)}, but each needs a name of its own")
    return names


def is_empty(cell: str) -> bool:
    text = tidy(cell)
    return not text or (not isinstance(cell, Verbatim) and (text.lower() in _EMPTY or text == "NA"))


def number(cell: str) -> Decimal | None:
    """A number with a decimal point or comma, and perhaps grouped digits; None if it is not one."""
    text = tidy(cell).replace("−", "-").removeprefix("'").removesuffix("°")
    if len(text) > MOST_CHARACTERS:
        return None
    if grouped := _GROUPED.match(text):
        text = re.sub(r"[ '’.,]", "", grouped[0]) + text[grouped.end() :]
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def measure(cell: str) -> tuple[float, float] | None:
    """A number, and half the unit of its last digit."""
    if plain := _PLAIN.fullmatch(cell):
        return float(cell), 10.0 ** -len(plain[1] or "") / 2
    value = number(cell)
    return None if value is None else (float(value), 10.0 ** min(int(value.as_tuple().exponent), 9) / 2)


def whole_number(name: str, cell: str, decimal_point: bool) -> int:
    """`decimal_point` says that the file's own format rules out a point between thousands."""
    if len(cell) < 19 and cell.isascii() and cell.isdigit():
        return int(cell)
    value = number(cell)
    if value is None or value != value.to_integral_value() or abs(value) >= 2**63:
        raise ValueError(f"{name} is {tidy(cell)[:40]!r} but must be a whole number")
    if re.fullmatch(r"[1-9]\d{0,2},000" if decimal_point else r"[1-9]\d{0,2}[.,]000", tidy(cell)):
        raise ValueError(
            f"{name} is {tidy(cell)!r}, which could be {value:.0f} or {value * 1000:.0f}; write one of those"
        )
    return int(value)


def image_point(known: Mapping[str, str]) -> list[float]:
    """The centre of the pixel in the cells "row" and "col", as (column, −row)."""
    row, column = (whole_number(name, known.get(name, ""), True) for name in ("row", "col"))
    return [column + 0.5, -row - 0.5]


def revision(cell: str, decimal_point: bool) -> int:
    """How many times a place's label has been corrected."""
    return 0 if not cell or is_empty(cell) else whole_number(REVISION, cell, decimal_point)


@lru_cache(4096, typed=True)
def label(cell: str, decimal_point: bool, zero_is_class: bool = False) -> Label | None:
    """A class id or name, 0 for "could not tell", or None for not visited."""
    text = tidy(cell)
    if is_empty(cell):
        return None
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"the label has {len(text)} characters, and the limit is {MOST_CHARACTERS}")
    if not text.strip("? "):
        return 0
    if re.fullmatch(r"#[¡¿]?[A-Z/0]+[!?]|Err:\d+", text) and not isinstance(cell, Verbatim):
        raise ValueError(f"the label is the spreadsheet error {text}")
    if number(text) is None:
        return as_name(cell)
    if (given := number(text)) and given != given.to_integral_value():
        raise ValueError(
            f"the label is {text[:40]!r} but must be a whole number; to map measured values, use "
            "`srland regress` with --quantity"
        )
    value = whole_number("the label", text, decimal_point)
    if value < 0:
        raise ValueError(f'the label is {value}, but classes count from 1, and 0 or ? means "could not tell"')
    return ZERO if zero_is_class and not value else value
