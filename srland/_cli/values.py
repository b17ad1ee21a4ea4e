"""From the text of a flag to its value, or a short complaint."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .._io.remote import Address, as_path


def integers(least: int, example: str) -> Callable[[str], list[int]]:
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


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def precision(text: str) -> float:
    with suppress(ValueError):
        if 1e-6 <= float(text) < 0.5:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a share under 0.5, such as 0.02")


def positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1e6:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a positive number")


def lon_lat(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        longitude, latitude = map(float, text.split(","))
        if abs(longitude) <= 360 and abs(latitude) <= 360:
            return longitude, latitude
    raise ArgumentTypeError(f"{text!r} is not a longitude and latitude in degrees, such as 13.24,52.51")


def port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def nodata(text: str) -> float | str:
    with suppress(ValueError):
        return text if text == "corner" else float(text)
    raise ArgumentTypeError(f"{text!r} is neither a number nor `corner`")


def named_file(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not (path and re.fullmatch(r"[\w .-]+", name)):
        raise ArgumentTypeError(f"{text!r} is not a name and a file, such as height=dsm.tif")
    return name, as_path(os.path.expanduser(path))


def name_list(text: str) -> list[str]:
    return [] if text == "none" else [name.strip() for name in text.split(",")]
