"""Class names: where a table keeps them, how they are numbered, and which look like slips."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..._checks import warn
from ..scenes.class_names import NO_CLASS
from ..text import from_cell, name_key, tidy
from . import cells
from .cells import Label
from .entries import Reading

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


def _names_by_id(labels: Sequence[Label], texts: Sequence[str]) -> dict[int, str] | None:
    """None if an id has two names."""
    names: dict[int, str] = {}
    for label, text in dict.fromkeys(zip(labels, texts, strict=True)):
        is_name = isinstance(label, int) and not cells.is_empty(text) and cells.number(text) is None
        name = from_cell(tidy(text))
        if is_name and name_key(names.setdefault(int(label), name)) != name_key(name):
            return None
    return names


def is_class_name(name: str) -> bool:
    """Whether a name that is given to 0 is a real class's."""
    return not re.fullmatch(rf"{NO_CLASS}|unsure|unclear|could not tell|\?+", name)


def take_names(
    path: Path, labels: list[Label], columns: Iterable[tuple[str, bool, Sequence[str]]], reading: Reading
) -> list[Label]:
    """Note the names that a table gives its class ids. A class numbered 0 goes by its name from here on."""
    # A reference's 0 may be a class, so its name is only noted.
    numbers = (
        [0 if it == cells.ZERO else "" if it == 0 else it for it in labels]
        if reading.is_reference
        else labels
    )
    ids = [label for label in numbers if isinstance(label, int)]
    for column, is_sure, texts in columns if ids else ():
        names = _names_by_id(numbers, texts)
        if names is None and is_sure:
            warn(f"{path}: `{column}` gives one class id several names, so it is not used")
        is_borne_out = names and len(set(names.values())) == len(set(ids)) < len(ids)
        if not names or not (is_sure or is_borne_out):
            continue
        for value, name in names.items():
            earlier = reading.class_names.setdefault(value, name) if value or reading.is_reference else name
            if name_key(earlier) != name_key(name):
                warn(
                    f"{path} calls class {value} {name!r}, and an earlier file {earlier!r}; they are one "
                    "class"
                )
        if is_class_name(names.get(0, "?")) and not reading.is_reference:
            warn(f"{path} numbers {names[0]!r} 0, but classes count from 1, so it gets another number")
            return [
                names[0] if label == 0 and text.strip() else label
                for label, text in zip(labels, texts, strict=True)
            ]
        break
    return labels


def number_names(
    labels: Sequence[Label], fixed: Mapping[int, str], taken: Iterable[int] = ()
) -> tuple[dict[Label, int], dict[int, str]]:
    """Each label's id, and the names by id.

    Names, as first spelt, get the ids after every integer in use, in alphabetical order.
    """
    names, labels = dict(fixed), list(dict.fromkeys(labels))
    ids = {name_key(name): value for value, name in names.items()}
    spellings = {name_key(label): label for label in labels[::-1] if isinstance(label, str)}
    last = max([0, *names, *taken, *(label for label in labels if isinstance(label, int))])
    for value, key in enumerate(sorted(set(spellings) - set(ids)), last + 1):
        ids[key], names[value] = value, spellings[key]
    return {label: ids[name_key(label)] if isinstance(label, str) else label for label in labels}, names


def _skeleton(name: str) -> tuple[str, str]:
    """Its long words without accents or a plural s, and the numbers and letters that tell a series apart."""
    bare = "".join(
        it for it in unicodedata.normalize("NFKD", name.casefold()) if not "\u0300" <= it <= "\u036f"
    )
    words = re.findall(r"[<>+%]|\d+(?:[.,]\d+)?|[^\W\d_]+", bare)
    marks = [
        word for word in words if not word.isalpha() or (word.isascii() and re.fullmatch(r".|[ivx]+", word))
    ]
    return "".join(word for word in words if word not in marks).removesuffix("s"), " ".join(marks)


def lookalikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in punctuation, accents or a plural, or by one slip of a finger."""
    first, pairs = dict[object, str](), dict[frozenset[str], tuple[str, str]]()
    skeletons = {name: _skeleton(name) for name in names if len(name) <= _MOST_COMPARED}
    whole = {skeleton: name for name, skeleton in reversed(skeletons.items())}
    for name, (word, marks) in skeletons.items():
        others: list[str | None] = [whole[word, marks]]
        for at in range(1, len(word)) if len(word) >= 5 else ():  # The first letter is seldom the slip.
            start, letter, end = word[:at], word[at], word[at + 1 :]
            others += [
                whole.get((start + end, marks)),  # one letter more
                whole.get((start + end[:1] + letter + end[1:], marks)),  # two swapped
                first.setdefault((start, end, marks), name),  # one changed
            ]
        pairs |= {frozenset((other, name)): (other, name) for other in others if other and other != name}
    return list(pairs.values())
