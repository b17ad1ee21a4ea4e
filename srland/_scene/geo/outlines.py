"""Where a collection's scenes lie on the earth, as a fit keeps it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._runtime.tiling import Shape
from ..scene import Scene
from .crs import parse_crs
from .overlay import outline_of


class Placement(NamedTuple):
    systems: NDArray[np.str_]  # as WKT
    numbers: NDArray[np.intp]  # of each scene's among those
    transforms: NDArray[np.float64]  # (scenes, 6)

    @classmethod
    def of(cls, scenes: Sequence[Scene]) -> Self | None:
        """None unless every one has a grid on the earth."""
        if not all(
            scene.transform is not None and hasattr(scene.crs, "to_wkt") and scene.crs for scene in scenes
        ):
            return None
        systems, numbers = np.unique([scene.crs.to_wkt() for scene in scenes], return_inverse=True)
        return cls(systems, numbers, np.array([scene.transform[:6] for scene in scenes], np.float64))

    def outlines(self, shapes: Sequence[Shape]) -> list[Scene]:
        """The same scenes, with their places and no values."""
        systems = list(map(parse_crs, self.systems.tolist()))
        affine = require("affine", "geo", "placing scenes").Affine
        return [
            outline_of(shape, crs=systems[number], transform=affine(*transform))
            for shape, number, transform in zip(
                shapes, self.numbers.tolist(), self.transforms.tolist(), strict=True
            )
        ]
