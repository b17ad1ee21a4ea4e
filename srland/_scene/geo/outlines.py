"""Where a collection's scenes lie on the earth, as a fit keeps it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._runtime.tiling import Shape
from ..scene import Scene
from .crs import parse_crs
from .overlay import outline_of


def placing_arrays(scenes: Sequence[Scene]) -> dict[str, NDArray[Any]]:
    """Nothing unless every one has a grid on the earth."""
    if not all(it.transform is not None and hasattr(it.crs, "to_wkt") and it.crs for it in scenes):
        return {}
    systems, numbers = np.unique([it.crs.to_wkt() for it in scenes], return_inverse=True)
    transforms = np.array([it.transform[:6] for it in scenes], np.float64)
    return {"placing/systems": systems, "placing/numbers": numbers, "placing/transforms": transforms}


def placed_outlines(arrays: Mapping[str, NDArray[Any]], shapes: Sequence[Shape]) -> list[Scene] | None:
    """The same scenes, with their places and no values."""
    if "placing/systems" not in arrays:
        return None
    systems, affine = (
        list(map(parse_crs, arrays["placing/systems"].tolist())),
        require("affine", "geo", "placing scenes").Affine,
    )
    listed = zip(
        shapes, arrays["placing/numbers"].tolist(), arrays["placing/transforms"].tolist(), strict=True
    )
    return [
        outline_of(shape, crs=systems[number], transform=affine(*transform))
        for shape, number, transform in listed
    ]
