"""The classes of a map, with any names and colours."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from .._colors import Color, as_hex, palette
from .._errors import failing_as
from .._scene.cf.variables import as_numbers, flag_names
from .._wording import name_key, tidy


def _by_class(argument: str, values: Any, example: str) -> dict[int, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(label, Integral) for label in values):
        raise TypeError(f"{argument} must be a mapping by class id, as in {{1: {example}}}")
    return {int(label): value for label, value in values.items()}


@failing_as()
def checked_names(names: Any) -> dict[int, str]:
    names = {
        label: tidy(str(name)) for label, name in sorted(_by_class("class_names", names, "'forest'").items())
    }
    if min(names, default=1) < 1 or len(set(map(name_key, names.values()))) < len(names):
        raise ValueError(
            f"class_names is {names}, but its ids must count from 1, and no two may share a name"
        )
    return names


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

    def as_flags(self, dtype: Any) -> dict[str, Any]:
        """CF's attributes. A meaning is one word, so `flag_names` has each name as it is spelt."""
        names = [tidy(self.names.get(label, "")) or str(label) for label in self.classes]
        colors = map(palette(self.names, self.colors), self.classes)
        return {
            "flag_values": np.array(self.classes, dtype),
            "flag_meanings": " ".join(name.replace(" ", "_") for name in names),
            "flag_names": "\n".join(names),
            "flag_colors": " ".join(map(as_hex, colors)),
        }

    @classmethod
    def of_flags(cls, array: Any) -> Self:
        """From the attributes of a DataArray. It is empty if there are none."""
        attrs = getattr(array, "attrs", {})
        classes = as_numbers(attrs.get("flag_values")).astype(int).tolist()
        meanings = zip(classes, flag_names(attrs, " "), strict=False)
        names = {label: meaning for label, meaning in meanings if meaning != str(label)}
        codes = zip(classes, re.findall(r"#([\da-fA-F]{6})\b", str(attrs.get("flag_colors"))), strict=False)
        return cls.checked(classes, names, {label: tuple(bytes.fromhex(code)) for label, code in codes})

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
