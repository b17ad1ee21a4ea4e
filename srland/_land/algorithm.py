"""SR LAND's fit: density, diffusion distances, and the modes that they give."""

import numpy as np

from .._learner.fit import CommonFields
from .._runtime.runner import Runner
from .._scene.source import Source
from .._stages.spectra import fit_scaling
from .._stages.statistics import Statistics
from .density import estimate_density
from .fit import Islands, LandFit
from .geometry import embed_by_place, embed_by_spectra
from .islands import leading_components
from .modes import link_to_denser, rank_modes
from .settings import Settings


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
    common = CommonFields(
        source.layout, seed, statistics.checksums, scaling.n_usable, runner.layer(pieces, "usable")
    )
    return LandFit(*common, density.ravel(), embedding, volume, forest, modes, islands)
