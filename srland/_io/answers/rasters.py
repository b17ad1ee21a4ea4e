"""Answers as a label raster on the scene's grid."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..scenes.labels import read_label_raster
from ..text import name_key
from .entries import Entry, Reading


def read_raster(path: Path, reading: Reading) -> Iterator[Entry]:
    labels, raster = read_label_raster(path, reading.variable, reading.scene)
    for value in np.unique(labels[labels > 0]).tolist():
        yield Entry(str(path), np.flatnonzero(labels == value), value, is_area=True)
    for value, name in raster._class_names.items():
        earlier = reading.class_names.setdefault(value, name)
        if name_key(earlier) != name_key(name):
            reading.problems.append(f"{path} calls class {value} {name!r}, and an earlier raster {earlier!r}")
