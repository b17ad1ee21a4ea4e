"""MultiscaleLand's fit: the features, and what queries and trips will need of the scenes."""

from .._learner.fit import Fit
from .._runtime.runner import Runner
from .._scene.geo.outlines import placing_arrays
from .._scene.source import Source
from .._stages.statistics import Statistics
from .active.outliers import find_oddities
from .features.auxiliary.backbone import BackboneRequest
from .features.description_arrays import description_as_arrays
from .features.estimation import fit_features


def fit_pyramid(
    runner: Runner, source: Source, statistics: Statistics, seed: int, backbone: BackboneRequest | None
) -> Fit:
    description, pyramid, views, n_usable, sample = fit_features(runner, source, statistics, seed, backbone)
    layers = pyramid.as_layers()
    arrays = views.as_arrays() | description_as_arrays(description)
    arrays |= find_oddities(runner, layers, sample, description.projections.components, description.knees[0])
    if source.layout.is_collection:
        arrays |= placing_arrays([part.scene for part in source.parts])
    return Fit(source.layout, runner.tile_index, seed, statistics.checksums, n_usable, layers, arrays)
