"""What a learner was fitted on, remembered without keeping it in memory."""

import weakref
from collections.abc import Callable
from typing import Any

from .._scene.cubes import LazyCube
from .._scene.layout import is_collection
from .._scene.scene import Scene, metadata


def _is_in_files(cube: Any) -> bool:
    return (
        isinstance(cube, Scene)
        and bool(metadata(cube).files)
        and isinstance(cube.data, LazyCube)
        and all(map(_is_in_files, cube.extras.values()))
    )


def remembered(cubes: Any) -> Callable[[], Any]:
    """A function that gives the cube or the mapping back; or None, once the user has let go of any array."""
    if is_collection(cubes):
        recalls = {name: remembered(cube) for name, cube in cubes.items()}

        def recall() -> Any:
            recalled = {name: recall_one() for name, recall_one in recalls.items()}
            return None if any(cube is None for cube in recalled.values()) else recalled

        return recall
    if _is_in_files(cubes):
        return lambda: cubes
    try:
        return weakref.ref(cubes)
    except TypeError:
        return lambda: None
