"""The map source of a saved predictor, for scenes that no fit has seen.

The posterior mean is a sum over levels. So each cell keeps only its level's part of the scores, and no view
outlives its tile.
"""

from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learner.answers import Pixels
from ..._learner.map_source import LayerName, Resources
from ..._learner.plan import make_runner, use_scratch
from ..._runtime.progress import Report
from ..._runtime.runner import Runner
from ..._runtime.threads import Threads, use_threads
from ..._scene.copies import decoded
from ..._scene.layout import by_position
from ..._scene.source import Source
from ..._stages.statistics import gather_statistics
from ..features.auxiliary.backbone import backbone_extra
from ..features.auxiliary.network import network_with
from ..features.levels.builder import build_levels
from ..features.plan import plan_pyramid
from ..features.pyramid import Pyramid
from ..predict.maps import MappedScene, PyramidMap
from ..predict.scorers import Lookups, level_part, store_scores
from .checks import check_scene
from .predictor import Predictor


def _scored_pyramid(predictor: Predictor, resources: Resources, runner: Runner, source: Source) -> Pyramid:
    description, covariance, basis, prior_mean, coefficients = predictor
    levels = description.travelling_levels()
    extras = list(source.extras)
    with use_threads(resources.n_jobs) as threads:
        runner.threads = threads
        parts = (level_part(covariance, basis, coefficients, level.number) for level in levels)
        finishes = [partial(store_scores, part, len(prior_mean)) for part in parts]
        if backbone := description.backbone:
            network = network_with(backbone.name, backbone.checksum)
            level = description.extras[-1].level
            extras.append(backbone_extra(runner, source, backbone, network, level, resources.memory_limit))
        return build_levels(
            runner, source, extras, description.projections, lambda number, _: levels[number], finishes
        )


@dataclass(eq=False, repr=False)
class NewMap(PyramidMap):
    """A scene is read when it is first asked about, and only the last one is kept."""

    predictor: Predictor
    cubes: list[Any]
    masks: list[Any]
    report: Report
    _last: dict[int, MappedScene] = field(default_factory=dict)
    _checksums: dict[int, int] = field(default_factory=dict)

    def checksum(self, position: int = 0) -> int:
        """Of a scene's values, as the predictor reads them."""
        self._scene(position)
        return self._checksums[position]

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        depth, dtype = self.prediction.head.pixel_form(layer)
        out = np.zeros((len(pixels), *depth), dtype)
        positions, rows, columns = self.layout.split(pixels)
        for position, in_scene in by_position(positions):
            pyramid = self._scene(position).pyramid()
            scorer = self.prediction.make_scorer(Lookups.anywhere(pyramid))
            places = rows[in_scene] * self.layout.frames[position].shape[1] + columns[in_scene]
            out[in_scene] = self.prediction.sample(layer, pyramid, scorer, places)
        return out

    def _scene(self, position: int) -> MappedScene:
        if position not in self._last:
            self._last.clear()
            with use_threads(self.resources.n_jobs) as threads:
                self._last[position] = self._open(position, threads)
        return self._last[position]

    def _open(self, position: int, threads: Threads) -> MappedScene:
        """Read the scene through and check it, and no more."""
        description = self.predictor.description
        bands = description.projections.scaling.bands
        wanted = (description.bands, bands.kept, "the classifier")
        original = Source(self.cubes[position], self.masks[position], wanted, bool(bands.filler))
        original = original.with_extras(description.forms, "the classifier")
        if backbone := description.backbone:  # Any fault in it shows before the scene is read.
            network_with(backbone.name, backbone.checksum)

        _, limit, scratch_dir = self.resources
        plan = plan_pyramid(original, limit, bool(backbone), len(self.predictor.prior_mean))
        runner = make_runner(original.is_dask, plan.tile_index, threads, self.report)
        use_scratch(runner, plan, limit, scratch_dir)
        source = decoded(original, limit, scratch_dir, plan.scratch, self.report)
        statistics = gather_statistics(runner, source)
        (self._checksums[position],) = statistics.checksums
        check_scene(description, original, statistics, self.layout.title(position))
        build = partial(_scored_pyramid, self.predictor, self.resources, runner, source)
        return MappedScene(plan.tile_index, original.is_dask, cache(build))
