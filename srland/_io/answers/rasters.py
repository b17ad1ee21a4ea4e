"""Answers as a label raster."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..scenes.labels import read_flag_raster, read_label_raster
from ..text import name_key
from .entries import OFF, Entry, Reading, Stray


def read_raster(path: Path, reading: Reading) -> Iterator[Entry]:
    variable = reading.layer or reading.variable
    if reading.area is not None:
        reading.area |= read_flag_raster(path, variable, reading.scene)
        return
    labels, names, beyond = read_label_raster(path, variable, reading.scene, as_answers=True)
    for value in np.unique(labels[labels > 0]).tolist():
        yield Entry(str(path), np.flatnonzero(labels == value), value, is_area=True)
    for value in beyond:
        reading.strays.append(
            Stray(str(path), value, OFF, f"class {value} lies wholly off the scene's pixels")
        )
    if beyond and not labels.any():
        reading.causes.append(f"{path}: it may be for another area, or have the wrong coordinate system")
    for value, name in names.items():
        earlier = reading.class_names.setdefault(value, name)
        if name_key(earlier) != name_key(name):
            reading.problems.append(f"{path} calls class {value} {name!r}, and an earlier raster {earlier!r}")
