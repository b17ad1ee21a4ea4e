"""SR LAND's fit: density, diffusion distances, and the modes that they give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._learner.fit import Fit
from .._runtime.runner import Runner
from .._scene.source import Source
from .._stages.spectra import fit_scaling
from .._stages.statistics import Statistics
from .density import estimate_density
from .geometry import embed_by_place, embed_by_spectra
from .islands import leading_components
from .modes import link_to_denser, rank_modes
from .settings import Settings


def fit_land(settings: Settings, runner: Runner, source: Source, statistics: Statistics, seed: int) -> Fit:
    scaling = fit_scaling(runner, source, statistics, settings.standardize)
    estimate = estimate_density(settings, runner, source, scaling, seed)
    density, usable, axes, neighbors, copies = estimate
    if neighbors is not None:
        pieces, islands = embed_by_spectra(settings, runner, scaling, neighbors, usable, seed)
    else:
        pieces, islands = embed_by_place(settings, runner, source, scaling, estimate, seed)
    layers = {name: runner.layer(pieces, name) for name in ("embedding", "usable")}
    margin = None if settings.radius is None or settings.halo is None else int(3 * settings.radius)
    forest = link_to_denser(runner, layers["embedding"], density, usable, margin)
    modes = rank_modes(density, forest, usable, islands, copies)

    arrays: dict[str, NDArray[Any]] = {
        "density": density.ravel(),
        "order": forest.order,
        "parent": forest.parent,
        "rho": forest.rho,
        "peak_share": np.array(forest.peak_share),
        "modes": modes,
        "volume": np.array(sum(map(runner.layer(pieces, "volume").tile, range(len(pieces))))),
    }
    if islands is not None:
        arrays["islands"] = islands
        layers["components"] = leading_components(runner, source, scaling, axes)
    return Fit(source.layout, runner.tile_index, seed, statistics.checksums, scaling.n_usable, layers, arrays)
