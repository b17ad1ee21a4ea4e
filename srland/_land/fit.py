"""What SR LAND's fit leaves behind. Arrays have a value for each pixel, in row-major order."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Indices
from .._learner.fit import Arrays, CommonFields, Fit
from .._runtime.layer import Layer
from .modes import Forest


class Islands(NamedTuple):
    number: Indices  # from 1
    spectra: Layer  # leading principal components


@dataclass
class LandFit(Fit):
    density: Doubles
    embedding: Layer
    volume: NDArray[Any]  # of the graph. Times its root, distances in the embedding are D_t.
    forest: Forest
    modes: Indices  # every usable pixel, the strongest mode first
    islands: Islands | None  # None if the graph is connected

    def saved_form(self) -> tuple[Arrays, dict[str, Layer]]:
        arrays = {
            "density": self.density,
            **{name: np.asarray(value) for name, value in self.forest._asdict().items()},
            "modes": self.modes,
            "volume": self.volume,
        }
        layers = {"embedding": self.embedding, "usable": self.usable}
        if self.islands:
            arrays["islands"] = self.islands.number
            layers["components"] = self.islands.spectra
        return arrays, layers

    @classmethod
    def from_saved_form(cls, common: CommonFields, arrays: Arrays, layers: Mapping[str, Layer]) -> Self:
        forest = Forest(arrays["order"], arrays["parent"], arrays["rho"], float(arrays["peak_share"]))
        islands = Islands(arrays["islands"], layers["components"]) if "islands" in arrays else None
        return cls(
            *common,
            arrays["density"],
            layers["embedding"],
            arrays["volume"],
            forest,
            arrays["modes"],
            islands,
        )
