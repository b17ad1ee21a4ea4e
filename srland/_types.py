"""The types of what the public functions take and give. Only a type checker imports this."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from xarray import Dataset

from ._scene.scene import Scene

ClassMap = NDArray[np.integer]
Chances = NDArray[np.float32]
Values = NDArray[np.float32]
Scenes = Mapping[Any, Any]


class _Cube(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


# A Dataset is a mapping too, so an overload for one scene must come before that for a collection.
OneScene = _Cube | Scene | Dataset | list[Any]
