"""What the formats of bare arrays share: they say nothing of their axes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from .lazy import LazyCube
from .request import Request

MOST_DEFLATION = 1032


@contextmanager
def damage(path: Path) -> Iterator[None]:
    """A damaged file can surface as almost any error from the library that parses it."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is damaged or cut short: {error}") from error


class ArrayCube(LazyCube):
    def __init__(self, path: Path, shape: tuple[int, ...], request: Request) -> None:
        self._path, self._axes = path.absolute(), request.axes(shape)
        rows, columns, bands = ((*shape, 1)[axis] for axis in self._axes)
        self.shape = (rows, columns, bands)


class LoadedCube(ArrayCube):
    """An array that can only be read whole. That happens on first use."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], request: Request, load: Callable[[Path], Any]
    ) -> None:
        super().__init__(path, shape, request)
        self._load = load

    @cached_property
    def _values(self) -> NDArray[Any]:
        with damage(self._path):
            values = np.atleast_3d(self._load(self._path)).transpose(self._axes)
        values.flags.writeable = False
        return values

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._values.dtype

    def _read(self, window: Window) -> NDArray[Any]:
        return self._values[window.slices]
