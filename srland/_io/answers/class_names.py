"""Class names: where a table keeps them, how they are numbered, and which look like slips."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from ..._checks import warn
from ..._wording import name_key
from ..scenes.class_names import NO_CLASS
from . import cells
from .entries import first_few
from .table import AnswerTable

_NAME_COLUMN = r"(class|label|category)(name)?"
# These may as well name a site, so it takes a repeated class to trust them.
_PERHAPS_NAME_COLUMN = r".*(name|class|cover|categ|type|crop|species|lulc).*"
_MOST_COMPARED = 60  # letters


def name_columns(columns: Sequence[str], label: str) -> dict[str, bool]:
    """Those that may name the classes that `label` numbers, likeliest first; True where they surely do."""
    stem = re.sub("(id|value|code)$", "", cells.column_key(label))
    keys = {name: cells.column_key(name) for name in columns if name != label}
    sure = [
        name for name, key in keys.items() if key in (f"{stem}name", stem) or re.fullmatch(_NAME_COLUMN, key)
    ]
    sure.sort(key=lambda name: not keys[name].startswith(stem))
    perhaps = [
        name for name, key in keys.items() if name not in sure and re.fullmatch(_PERHAPS_NAME_COLUMN, key)
    ]
    return dict.fromkeys(sure, True) | dict.fromkeys(perhaps, False)


def _names_by_id(pairs: Iterable[tuple[int, str]]) -> dict[int, str] | None:
    """From ids and the cells beside them. None if an id has two names."""
    names = dict[int, str]()
    for value, text in dict.fromkeys(pairs):
        name = cells.as_name(text)
        is_name = not cells.is_empty(text) and cells.number(text) is None
        if is_name and name_key(names.setdefault(value, name)) != name_key(name):
            return None
    return names


def names_in_columns(table: AnswerTable, ids: Mapping[str, int]) -> tuple[str, dict[int, str]]:
    """The first column that names the classes, and its names. `ids` are those of rows, by where they are."""
    if not ids or table.value_column is None:
        return "", {}
    rows = [row for row in table.rows if row.where in ids]
    for column, is_sure in name_columns(table.columns, table.value_column).items():
        names = _names_by_id((ids[row.where], row.attributes.get(column, "")) for row in rows)
        if names is None and is_sure:
            warn(f"{table.path}: `{column}` gives one class id several names, so it is not used")
        if names and (is_sure or len(set(names.values())) == len(set(ids.values())) < len(ids)):
            return column, names
    return "", {}


def is_class_name(name: str) -> bool:
    """Whether a name that is given to 0 is a real class's."""
    return not re.fullmatch(rf"{NO_CLASS}|unsure|unclear|could not tell|\?+", name)


def _skeleton(name: str) -> tuple[str, str]:
    """Its long words without accents or a plural s, and the numbers and letters that tell a series apart."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    words = re.findall(r"[<>+%]|\d+(?:[.,]\d+)?|[^\W\d_]+", bare)
    marks = [
        word for word in words if not word.isalpha() or (word.isascii() and re.fullmatch(r".|[ivx]+", word))
    ]
    return "".join(word for word in words if word not in marks).removesuffix("s"), " ".join(marks)


def lookalikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in punctuation, accents or a plural, or by one slip of a finger."""
    first = dict[object, str]()
    pairs = dict[frozenset[str], tuple[str, str]]()
    skeletons = {name: _skeleton(name) for name in names if len(name) <= _MOST_COMPARED}
    whole = {skeleton: name for name, skeleton in reversed(skeletons.items())}
    for name, (word, marks) in skeletons.items():
        others: list[str | None] = [whole[word, marks]]
        for index in range(1, len(word)) if len(word) >= 5 else ():  # The first letter is seldom the slip.
            start, letter, end = word[:index], word[index], word[index + 1 :]
            others += [
                whole.get((start + end, marks)),  # one letter more
                whole.get((start + end[:1] + letter + end[1:], marks)),  # two swapped
                first.setdefault((start, end, marks), name),  # one changed
            ]
        pairs |= {frozenset((other, name)): (other, name) for other in others if other and other != name}
    return list(pairs.values())


def warn_of_lookalikes(names: Iterable[str]) -> None:
    if pairs := [f"{first!r} and {second!r}" for first, second in lookalikes(names)]:
        warn(
            f"these names look alike but are different classes: {first_few(pairs)}; if that is a slip, "
            "spell them the same"
        )
