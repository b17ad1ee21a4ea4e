"""A scene that no fit has seen, checked against a predictor and scored by it.

The posterior mean is a sum over levels. So each cell keeps only its level's part of the scores, and no view
outlives its tile.
"""

from functools import partial
from typing import Any

import numpy as np

from ..._checks import warn
from ..._learner.map_source import Resources
from ..._learner.plan import make_runner, use_scratch
from ..._runtime.progress import Report
from ..._runtime.threads import Threads
from ..._scene.copies import decoded
from ..._scene.source import Source
from ..._stages.statistics import Statistics, gather_statistics, warn_of_fill
from ..features.auxiliary.backbone import backbone_extra
from ..features.auxiliary.network import network_with
from ..features.description import Description
from ..features.levels.builder import build_levels
from ..features.plan import plan_pyramid
from ..features.pyramid import Pyramid
from ..predict.maps import SceneTiles
from ..predict.scorers import level_part, store_scores
from .predictor import Predictor

_FEWEST_BANDS = 0.2  # of those on its timeline, that a series must have


def _check_gaps(description: Description, statistics: Statistics, title: str) -> None:
    """A scene with no data at all is no fault: its map is empty."""
    bands = description.projections.scaling.bands
    counts = statistics.finite[bands.kept]
    if not counts.any():
        return
    empty = description.bands.listed(bands.kept[counts == 0])
    if bands.filler:
        share_seen = np.mean(counts > 0)
        lacking = f"{np.mean(counts == 0):.0%} of the classifier's bands ({empty})"
        if share_seen < _FEWEST_BANDS and description.bands.timeline:
            raise ValueError(
                f"the series has too few dates for the timeline {description.bands.timeline}; it lacks "
                f"{lacking}"
            )
        if share_seen < 0.5:
            warn(f"{title} lacks {lacking}")
    elif not counts.all():
        raise ValueError(
            f"bands {empty} are bad or wholly no-data, but the classifier needs them; fit again with "
            "--fill-gaps, without those bands, or with this scene in the collection"
        )
    elif (is_gappy := counts < 0.95 * counts.max()).any():
        warn(
            f"no-data in bands {description.bands.listed(bands.kept[is_gappy])} leaves at least "
            f"{1 - counts.min() / counts.max():.0%} of {title} unmapped; a fit with --fill-gaps would map it"
        )


class NewScene:
    """Making this reads the scene through and checks it, and no more."""

    def __init__(
        self,
        predictor: Predictor,
        scene: Any,
        mask: Any,
        title: str,
        resources: Resources,
        threads: Threads,
        report: Report,
    ) -> None:
        description = predictor.description
        bands = description.projections.scaling.bands
        source = Source(scene, mask, (description.bands, bands.kept, "the classifier"), bool(bands.filler))
        source = source.with_extras(description.forms, "the classifier")
        backbone = description.backbone
        self._network = network_with(backbone.name, backbone.checksum) if backbone else None
        self._predictor = predictor
        self._limit = resources.memory_limit
        self._pyramid: Pyramid | None = None

        plan = plan_pyramid(source, self._limit, bool(backbone), len(predictor.prior_mean))
        self.tiles = SceneTiles(plan.tile_index, source.is_dask)
        self._runner = make_runner(source.is_dask, plan.tile_index, threads, report)
        use_scratch(self._runner, plan, self._limit, resources.scratch_dir)
        self._source = decoded(source, self._limit, resources.scratch_dir, plan.scratch, report)

        statistics = gather_statistics(self._runner, self._source)
        (self.checksum,) = statistics.checksums  # of its values as the predictor reads them
        _check_gaps(description, statistics, title)
        description.drift.check_values(statistics, bands.kept, title)
        description.drift.check_pixel_size(source.parts[0].scene, title)
        warn_of_fill(statistics)
        for fitted, of_extra in zip(description.extras, statistics.extras, strict=False):
            fitted.check(of_extra, title)

    def pyramid(self, threads: Threads) -> Pyramid:
        """It is built when it is first asked for."""
        if self._pyramid is None:
            self._runner.threads = threads
            self._pyramid = self._build()
        return self._pyramid

    def _build(self) -> Pyramid:
        description, covariance, basis, prior_mean, coefficients = self._predictor
        levels = description.travelling_levels()
        parts = (level_part(covariance, basis, coefficients, level.number) for level in levels)
        finishes = [partial(store_scores, part, len(prior_mean)) for part in parts]
        extras = list(self._source.extras)
        if description.backbone and self._network:
            level = description.extras[-1].level
            extras.append(
                backbone_extra(
                    self._runner, self._source, description.backbone, self._network, level, self._limit
                )
            )
        return build_levels(
            self._runner,
            self._source,
            extras,
            description.projections,
            lambda number, _: levels[number],
            finishes,
        )
