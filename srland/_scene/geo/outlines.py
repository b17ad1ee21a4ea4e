"""Scenes that have a size and a place but no values."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ..scene import Scene


def outline_of(shape: tuple[int, ...], crs: Any = None, transform: Any = None) -> Scene:
    data = SimpleNamespace(shape=(shape[0], shape[1], 1), dtype=np.dtype(bool))
    return Scene(data, crs=crs, transform=transform)
