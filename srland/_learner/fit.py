"""The result of a fit, in the one form that both learners keep and save."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from numpy.typing import NDArray

from .._runtime.layer import Layer
from .._runtime.tiling import Shape, Tiling

Product = Literal["classes", "probabilities", "confidence"]
Probe = Callable[[NDArray[Any], Product], NDArray[Any]]  # a map's values at row-major pixels
Value = TypeVar("Value")


@dataclass
class Fit:
    """All that a fit leaves behind. Every learner has the layer "usable"."""

    tiling: Tiling
    seed: int
    checksum: int
    n_usable: int
    layers: dict[str, Layer]
    arrays: dict[str, NDArray[Any]]
    parameters: dict[str, Any] = field(default_factory=dict)  # the learner's, when it was fitted
    lazy: bool = False  # whether maps come as Dask arrays
    cache: dict[str, Any] = field(default_factory=dict)  # only what can be derived again

    @property
    def shape(self) -> Shape:
        return self.tiling.shape

    def cached(self, name: str, key: object, make: Callable[[], Value]) -> Value:
        """What `make` gives, kept until it is asked for with another key."""
        entry = self.cache.get(name)
        if entry is None or entry[0] != key:
            entry = self.cache[name] = key, make()
        return entry[1]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "cache": {}}
