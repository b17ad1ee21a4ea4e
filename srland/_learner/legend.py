"""The classes of a map, with any names and colours."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from .._colors import Color, palette


def _by_class(argument: str, values: Any, example: str) -> dict[int, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(label, Integral) for label in values):
        raise TypeError(f"{argument} must be a mapping by class id, as in {{1: {example}}}")
    return {int(label): value for label, value in values.items()}


def _checked_color(label: int, color: Any) -> Color:
    is_triple = np.shape(color) == (3,)
    if not is_triple or not all(isinstance(part, Integral) and 0 <= int(part) <= 255 for part in color):
        raise ValueError(
            f"class {label} has the colour {color!r} but needs red, green and blue from 0 to 255"
        )
    red, green, blue = map(int, color)
    return red, green, blue


class Legend(NamedTuple):
    classes: list[int]
    names: Mapping[int, str] = {}
    colors: Mapping[int, Color] = {}

    def all_colors(self) -> list[Color]:
        """For each class: its own, or else the usual one."""
        return list(map(palette(self.names, self.colors), self.classes))

    @classmethod
    def checked(cls, classes: list[int], names: Any, colors: Any) -> Self:
        """From the user's names and colours. A class with no colour gets its usual one."""
        names = _by_class("class_names", names, "'forest'")
        colors = _by_class("class_colors", colors, "(0, 90, 0)")
        colors = {label: _checked_color(label, color) for label, color in colors.items()}
        usual = palette(names)
        return cls(
            classes,
            {label: str(names[label]) for label in classes if label in names},
            {label: colors.get(label) or _checked_color(label, usual(label)) for label in classes},
        )
