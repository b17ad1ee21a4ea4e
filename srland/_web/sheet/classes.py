"""The page's list of classes. A removed one keeps its slot, so a class is known by its position."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..._colors import (
    Color,
    as_hex,
    distinct_color,
    fitting_color,
    from_hex,
    is_automatic,
    is_grey,
    plain_color,
    suited,
)
from ..._io.answers import cells
from ..._io.text import as_cell
from ..._wording import name_key, tidy

MOST_CLASSES = 254  # A picture's palette has one more entry, for no class.
MOST_LETTERS = 80


class SheetClass(NamedTuple):
    label: cells.Label  # its number, or its name if the files give it none
    name: str
    color: str  # as #rrggbb
    key: int  # the digit that answers it, or 0
    is_removed: bool = False
    confirmed: tuple[tuple[str, int, int], ...] = ()  # suspects said to be right: scene's name, row, column

    @property
    def rgb(self) -> Color:
        return from_hex(self.color)

    def is_called(self, label: cells.Label | None) -> bool:
        return name_key(label) == name_key(self.name) if isinstance(label, str) else label == self.label

    def removed(self) -> "SheetClass":
        return self._replace(key=0, is_removed=True, confirmed=())


Classes = tuple[SheetClass, ...]


def find(classes: Classes, label: cells.Label) -> int | None:
    present = (pair for pair in enumerate(classes) if not pair[1].is_removed)
    return next((position for position, listed in present if listed.is_called(label)), None)


def _new_color(others: Classes, name: str, value: int) -> str:
    """As in any map, unless that is grey or taken; or is the pale colour of a high number, for a name."""
    taken = [other.rgb for other in others if not other.is_removed]
    fitting = [other.rgb for other in others if suited(other.name, other.rgb)]
    color = fitting_color(name, taken)
    if color is None and (value < 10 or not name):
        color = plain_color(value, fitting, taken)
    if color is None or color in taken or is_grey(color):
        color = distinct_color(taken)
    return as_hex(color)


def renamed(classes: Classes, position: int, name: str) -> SheetClass:
    """It takes a colour that suits the new name, unless its own was picked by hand."""
    old = classes[position]
    color = old.color
    fitting = fitting_color(name, ())
    if is_automatic(old.rgb) and not suited(name, old.rgb) and fitting and not is_grey(fitting):
        color = _new_color(classes[:position] + classes[position + 1 :], name, position + 1)
    return old._replace(label=old.label if isinstance(old.label, int) else name, name=name, color=color)


def added(classes: Classes, label: cells.Label, name: str, value: int) -> Classes:
    """It takes a colour that suits its name, or that of its `value` in the map; and that digit, if free.

    One with a number of two digits gets no key, or typing that number would press the key of another.
    """
    if len(classes) >= MOST_CLASSES:
        raise ValueError(f"the page takes at most {MOST_CLASSES} classes")
    color = _new_color(classes, name, value)
    free = set(range(1, 10)) - {listed.key for listed in classes}
    key = value if value in free else min(free, default=0)
    return (*classes, SheetClass(label, name, color, 0 if isinstance(label, int) and label > 9 else key))


def changed(classes: Classes, position: int, new: SheetClass) -> Classes:
    return (*classes[:position], new, *classes[position + 1 :])


def checked_name(text: str) -> str:
    name = tidy(text)
    if len(name) > MOST_LETTERS:
        raise ValueError(f"a name may have up to {MOST_LETTERS} letters")
    if cells.label(name, True) != name or cells.label(as_cell(name), True) != name:
        raise ValueError(f"{name!r} cannot be a name: a sheet would take it for a number, or for no class")
    return name


def checked_color(text: str) -> str:
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        raise ValueError(f"the colour {text[:20]!r} is not of the form #rrggbb")
    return text.lower()


def typed(classes: Classes, text: str, zero: str | None = None) -> tuple[Classes, int | None]:
    """The class that a name, a number or a key means, which may be new. None is "could not tell".

    A new name gets no number, since another sheet might give the same one to another name. `zero` is
    the name of class 0, if there is one.
    """
    label = cells.label(text, True, zero is not None)
    if zero and label == cells.ZERO:
        return classes, find(classes, zero)
    if label == 0:
        return classes, None
    label = label if isinstance(label, int) else checked_name(text)
    position = find(classes, label)
    if position is None:
        position = next((index for index, listed in enumerate(classes) if listed.key == label), None)
    if position is not None:
        return classes, position
    if isinstance(label, int):
        return added(classes, label, "", label), len(classes)
    return added(classes, label, label, len(classes) + 1), len(classes)


def with_file_classes(
    classes: Classes, numbered: Collection[int], names: Mapping[int, str]
) -> tuple[Classes, dict[int, int]]:
    """With the classes that the files hold, and the position of each of the map's values.

    A value that is not `numbered` goes by its name alone, and may change as other names come.
    """
    positions = dict[int, int]()
    for value in sorted({*numbered, *names} - {0}):
        name = names.get(value, "")
        label = value if value in numbered else name
        position = find(classes, label)
        if position is None and name:
            position = find(classes, name)
        if position is None or position in positions.values():
            position = len(classes)
            classes = added(classes, label, name, value)
        positions[value] = position
        old = classes[position]
        classes = changed(classes, position, old._replace(label=label, name=name or old.name))
    return classes, positions
