"""Scenes that have a size and a place but no values, and how a fit keeps those of a collection."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Shape
from ..scene import Scene
from .crs import affine, parse_crs


def outline_of(shape: tuple[int, ...], crs: Any = None, transform: Any = None) -> Scene:
    return Scene(
        SimpleNamespace(shape=(shape[0], shape[1], 1), dtype=np.dtype(bool)), crs=crs, transform=transform
    )


class SceneGrids(NamedTuple):
    systems: NDArray[np.str_]  # as WKT
    numbers: NDArray[np.intp]  # of each scene's among those
    transforms: NDArray[np.float64]  # (scenes, 6)

    @classmethod
    def of(cls, scenes: Sequence[Scene]) -> Self | None:
        """None unless every one has a grid on the earth."""
        has_systems = all(scene.crs and hasattr(scene.crs, "to_wkt") for scene in scenes)
        if not has_systems or any(scene.transform is None for scene in scenes):
            return None
        systems, numbers = np.unique([scene.crs.to_wkt() for scene in scenes], return_inverse=True)
        return cls(systems, numbers, np.array([scene.transform[:6] for scene in scenes], np.float64))

    def outlines(self, shapes: Sequence[Shape]) -> list[Scene]:
        """The same scenes, with their places and no values."""
        systems = list(map(parse_crs, self.systems.tolist()))
        places = zip(shapes, self.numbers.tolist(), self.transforms.tolist(), strict=True)
        return [outline_of(shape, systems[number], affine(*transform)) for shape, number, transform in places]
