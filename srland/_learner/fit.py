"""What every learner's fit holds. Each method adds its own results in a subclass."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._runtime.layer import Layer
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Shape
from .._scene.cubes import LazyCube
from .._scene.extras import ExtraForm
from .._scene.layout import Layout, is_collection
from .._scene.scene import Scene, metadata
from .._scene.source import Source

Arrays = dict[str, NDArray[Any]]
Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class CommonFields(NamedTuple):
    """The first fields of a `Fit`."""

    layout: Layout
    seed: int
    checksums: tuple[int, ...]
    n_usable: int
    usable: Layer


@dataclass
class Fit(ABC):
    layout: Layout
    seed: int
    checksums: tuple[int, ...]  # of each scene, from the top of the canvas down
    n_usable: int
    usable: Layer
    _: KW_ONLY
    parameters: dict[str, Any] = field(default_factory=dict)  # the learner's arguments, when it was fitted
    is_lazy: bool = False  # whether maps come as Dask arrays
    cubes: Callable[[], Any] | None = None  # see `remembered`
    cache: dict[object, tuple[object, Any]] = field(default_factory=dict)  # see `cached_on_fit`

    @property
    def tile_index(self) -> TileIndex:
        return self.usable.tile_index

    @property
    def shape(self) -> Shape:
        """Of the canvas, which for one scene is its own."""
        return self.tile_index.shape

    @property
    def extra_forms(self) -> list[ExtraForm] | None:
        """Of the extras that it was fitted with, or None if the method uses none."""
        return None

    @property
    def prior_digest(self) -> str | None:
        return None

    def source_of(self, cubes: Any, mask: Any) -> Source:
        """These scenes, with their bands read as its own were."""
        return Source(cubes, mask, fills_gaps=self.parameters.get("fill_gaps", False))

    @abstractmethod
    def saved_form(self) -> tuple[Arrays, dict[str, Layer]]:
        """Its arrays and layers, by the names that a file gives them. One layer is "usable"."""

    @classmethod
    @abstractmethod
    def from_saved_form(cls, common: CommonFields, arrays: Arrays, layers: Mapping[str, Layer]) -> Self: ...

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "cache": {}, "cubes": None}


MethodFit = TypeVar("MethodFit", bound=Fit)


def _as_key(value: Any) -> object:
    if isinstance(value, tuple):
        return tuple(map(_as_key, value))
    return value.tobytes() if isinstance(value, np.ndarray) else value


def cached_on_fit(
    function: Callable[Concatenate[MethodFit, Arguments], Value],
) -> Callable[Concatenate[MethodFit, Arguments], Value]:
    """The fit keeps the last result until the positional arguments change. Keywords must not affect it."""

    @wraps(function)
    def cached(fit: MethodFit, /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        key = _as_key(arguments)
        entry = fit.cache.get(function)
        if entry is None or entry[0] != key:
            entry = fit.cache[function] = key, function(fit, *arguments, **keywords)
        return entry[1]

    return cached


def _is_in_files(cube: Any) -> bool:
    return (
        isinstance(cube, Scene)
        and bool(metadata(cube).files)
        and isinstance(cube.data, LazyCube)
        and all(map(_is_in_files, cube.extras.values()))
    )


def remembered(cubes: Any) -> Callable[[], Any]:
    """A function that gives the cube or the mapping back; or None, once the user has let go of any array.

    So a fit never keeps a scene in memory.
    """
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
