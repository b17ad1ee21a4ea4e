"""From the text of a flag to its value, or a short complaint."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._io.remote import Address, as_path

Parse = Callable[[str], Any]


def _checked(convert: Parse, is_valid: Callable[[Any], bool], expected: str) -> Parse:
    def parse(text: str) -> Any:
        with suppress(ValueError):
            value = convert(text)
            if is_valid(value):
                return value
        raise ArgumentTypeError(f"{text!r} is not {expected}")

    return parse


def _digits(text: str) -> int:
    """−1 for anything but digits, since `int` would also take signs and spaces."""
    return int(text) if text.isdecimal() else -1


count = _checked(_digits, lambda number: number >= 1, "a whole number from 1")
port = _checked(_digits, lambda number: 0 <= number <= 65535, "a port from 0 to 65535")
precision = _checked(float, lambda share: 1e-6 <= share < 0.5, "a share under 0.5, such as 0.02")
positive = _checked(float, lambda number: 0 < number < 1e6, "a positive number")
lon_lat = _checked(
    lambda text: tuple(map(float, text.split(","))),
    lambda place: len(place) == 2 and all(abs(degrees) <= 360 for degrees in place),
    "a longitude and latitude in degrees, such as 13.24,52.51",
)


def _ends(text: str) -> tuple[float, float]:
    low, high = text.split(",")
    return float(low.strip() or "-inf"), float(high.strip() or "inf")


bounds = _checked(_ends, lambda ends: ends[0] < ends[1], "the least and the most, such as `0,100` or `0,`")


def integers(least: int, example: str) -> Parse:
    def parse(text: str) -> list[int]:
        with suppress(ValueError):
            spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
            if all(len(span) <= 2 and least <= span[0] <= span[-1] < 2**24 for span in spans):
                return [value for span in spans for value in range(span[0], span[-1] + 1)]
        raise ArgumentTypeError(f"{text!r} is not a list of whole numbers from {least}, such as {example}")

    return parse


def local_path(text: str) -> Path:
    path = as_path(text)
    if isinstance(path, Address):
        raise ArgumentTypeError(f"{path} is an address, which only a scene may be")
    return path


def nodata(text: str) -> float | str:
    with suppress(ValueError):
        return text if text == "corner" else float(text)
    raise ArgumentTypeError(f"{text!r} is neither a number nor `corner`")


def named_file(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not (path and re.fullmatch(r"[\w .-]+", name)):
        raise ArgumentTypeError(f"{text!r} is not a name and a file, such as height=dsm.tif")
    return name, as_path(os.path.expanduser(path))


def pairs(text: str) -> dict[str, str | None]:
    """An old name may hold commas, as "Snow, ice" does."""
    if not re.fullmatch(r"[^=]+=[^=,]+(,[^=]+=[^=,]+)*", text):
        raise ArgumentTypeError(f"{text!r} is not a list of old and new classes, such as 10=forest,20=forest")
    listed = [(old.strip(), new.strip()) for old, new in re.findall(r"([^=]+)=([^=,]+),?", text)]
    if len(dict(listed)) < len(listed):
        raise ArgumentTypeError(f"{text!r} lists a class twice")
    return {old: None if new.lower() == "none" else new for old, new in listed}


def name_list(text: str) -> list[str]:
    return [] if text == "none" else [name.strip() for name in text.split(",")]
