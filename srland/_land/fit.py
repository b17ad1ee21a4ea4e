"""SR LAND's fit: density, diffusion distances, and the modes that they give."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Indices
from .._learner.fit import Arrays, CommonFields, Fit
from .._runtime.layer import Layer
from .._runtime.runner import Runner
from .._scene.source import Source
from .._stages.spectra import fit_scaling
from .._stages.statistics import Statistics
from .density import estimate_density
from .geometry import embed_by_place, embed_by_spectra
from .islands import leading_components
from .modes import Forest, link_to_denser, rank_modes
from .settings import Settings


class Islands(NamedTuple):
    number: Indices  # from 1
    spectra: Layer  # leading principal components


@dataclass
class LandFit(Fit):
    """Arrays have a value for each pixel, in row-major order."""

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
        embedding = layers["embedding"]
        return cls(*common, arrays["density"], embedding, arrays["volume"], forest, arrays["modes"], islands)


def fit_land(
    settings: Settings, runner: Runner, source: Source, statistics: Statistics, seed: int
) -> LandFit:
    scaling = fit_scaling(runner, source, statistics, settings.standardize)
    estimate = estimate_density(settings, runner, source, scaling, seed)
    density, usable, axes, neighbors, copies = estimate
    if neighbors is not None:
        pieces, island_numbers = embed_by_spectra(settings, runner, scaling, neighbors, usable, seed)
    else:
        pieces, island_numbers = embed_by_place(settings, runner, source, scaling, estimate, seed)
    embedding = runner.layer(pieces, "embedding")
    margin = None if settings.radius is None or settings.halo is None else int(3 * settings.radius)
    forest = link_to_denser(runner, embedding, density, usable, margin)
    modes = rank_modes(density, forest, usable, island_numbers, copies)

    volume = np.array(sum(map(runner.layer(pieces, "volume").tile, range(len(pieces)))))
    islands = None
    if island_numbers is not None:
        islands = Islands(island_numbers, leading_components(runner, source, scaling, axes))
    usable_layer = runner.layer(pieces, "usable")
    common = CommonFields(source.layout, seed, statistics.checksums, scaling.n_usable, usable_layer)
    return LandFit(*common, density.ravel(), embedding, volume, forest, modes, islands)
