"""A new scene's map, from a frozen description and a posterior.

The posterior mean is a sum over levels. So each cell keeps only its level's part of the class scores, and no
view outlives its tile.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles, Floats
from ..._kernels.prediction import Sums, add_scores
from ..._learner.answers import Pixels
from ..._learner.maps import Product, TiledMap, pixel_form
from ..._learner.plan import make_runner, use_scratch
from ..._runtime.atomic import PathLike
from ..._runtime.layer import Piece
from ..._runtime.progress import Report
from ..._runtime.runner import Tile
from ..._runtime.threads import Threads
from ..._runtime.tiling import Shape, Window
from ..._scene.copies import decoded
from ..._scene.source import Source
from ..._stages.arrays import aligned_empty
from ..._stages.statistics import Statistics, gather_statistics, warn_of_fill
from ..features.auxiliary.backbone import backbone_extra
from ..features.auxiliary.network import network_with
from ..features.description import Description
from ..features.float16 import to_float16
from ..features.levels.builder import build_levels
from ..features.plan import plan_pyramid
from ..features.pyramid import Pyramid
from ..features.quantisation import for_kernels
from ..gp.covariance import Covariance
from .summing import Add, Lookups, conclude, fill_tile, level_part, over_tiles, prior

_FEWEST_BANDS = 0.2  # of those on its timeline, that a series must have


class Scorer(NamedTuple):
    """All that a map depends on, but for its scene. Scores are level + k(x, basis) @ coefficients."""

    description: Description
    covariance: Covariance
    basis: Floats
    level: Doubles
    coefficients: Doubles
    sharpness: float  # of the softmax that makes probabilities of the scores
    classes: NDArray[np.integer]


def _score_cells(add: Add, count: int, tile: Tile, piece: Piece) -> Piece:
    """With the scores of so many classes in the place of the views."""
    (rows, columns, width), nothing = piece["views"].shape, prior(np.zeros(count))
    views, scores = piece["views"].reshape(-1, width), np.empty((rows * columns, count), np.float16)

    def score(start: int, stop: int) -> None:
        mean = add(views, np.arange(start, stop), nothing, np.zeros(stop - start, np.int64)).mean
        scores[start:stop] = to_float16(mean[:, :count])

    tile.threads.map(score, len(views), 8192)
    return {**piece, "views": scores.reshape(rows, columns, count)}


def _add_scores(scores: NDArray[Any], cells: Pixels, above: Sums, parents: Pixels) -> Sums:
    mean = aligned_empty(len(cells), above.mean.shape[1])
    add_scores(for_kernels(scores), cells, above.mean, parents, mean)
    return above._replace(mean=mean)


def _map_tile(
    level: Doubles, sharpness: float, classes: NDArray[np.integer], product: Product,
    tile: Tile, trust: NDArray[Any], *rasters: NDArray[Any],
) -> NDArray[Any]:  # fmt: skip
    lookups, top = Lookups.in_tile(tile, rasters), prior(level)

    def infer(rows: Pixels, columns: Pixels, trust: NDArray[Any]) -> NDArray[Any]:
        mean = lookups.sums([_add_scores] * len(lookups.views), top, rows, columns).mean
        return conclude(mean, classes, product, sharpness, trust)

    return fill_tile(tile, trust, classes, product, 128, infer)


def _check_gaps(description: Description, statistics: Statistics, title: str) -> None:
    """A scene with no data at all is no fault: its map is empty."""
    bands = description.projections.scaling.bands.kept
    counts = statistics.finite[bands]
    if description.projections.scaling.bands.filler:
        listed = description.bands.listed(bands[counts == 0])
        lacking = f"{np.mean(counts == 0):.0%} of the classifier's bands ({listed})"
        if counts.any() and counts.astype(bool).mean() < _FEWEST_BANDS and description.bands.timeline:
            raise ValueError(
                f"the series has too few dates for the timeline {description.bands.timeline}; it lacks "
                f"{lacking}"
            )
        if counts.any() and counts.astype(bool).mean() < 0.5:
            warn(f"{title} lacks {lacking}")
        return
    if counts.any() and not counts.all():
        raise ValueError(
            f"bands {description.bands.listed(bands[counts == 0])} are bad or wholly no-data, but the "
            "classifier needs them; fit again with --fill-gaps, without those bands, or with this scene "
            "in the collection"
        )
    if (is_gappy := counts < 0.95 * counts.max()).any():
        warn(
            f"no-data in bands {description.bands.listed(bands[is_gappy])} leaves at least "
            f"{1 - counts.min() / counts.max():.0%} of {title} unmapped; a fit with --fill-gaps would map it"
        )


class Scoring:
    """One scene on its way to a map. Making this reads the scene through and checks it, and no more."""

    def __init__(
        self,
        scorer: Scorer,
        scene: Any,
        mask: Any,
        *,
        title: str,
        memory_limit: int | str,
        scratch_dir: PathLike | None,
        threads: Threads,
        report: Report,
    ) -> None:
        self.scorer, description, self._threads = scorer, scorer.description, threads
        bands, *_, filler = description.projections.scaling.bands
        source = Source(scene, mask, (description.bands, bands, "the classifier"), bool(filler))
        source, self._limit = source.with_extras(description.forms, "the classifier"), memory_limit
        backbone = description.backbone
        self._network = backbone and network_with(backbone.name, backbone.checksum)
        plan = plan_pyramid(source, memory_limit, bool(backbone), len(scorer.classes))
        self._runner = make_runner(source.is_dask, plan.tile_index, threads, report)
        use_scratch(self._runner, plan, memory_limit, scratch_dir)
        self._source = decoded(source, memory_limit, scratch_dir, plan.scratch, report)
        statistics = gather_statistics(self._runner, self._source)
        _check_gaps(description, statistics, title)
        description.drift.check_values(statistics, bands, title)
        description.drift.check_pixel_size(source.parts[0].scene, title)
        warn_of_fill(statistics)
        for fitted, own in zip(description.extras, statistics.extras, strict=False):
            fitted.check(own, title)
        (self.checksum,) = statistics.checksums  # of its values as the classifier reads them

    @property
    def shape(self) -> Shape:
        return self._source.shape

    def whole(self, product: Product) -> NDArray[Any]:
        return self._map(product).whole(self._threads)

    def tiles(self, product: Product) -> Iterator[tuple[Window, NDArray[Any]]]:
        return self._map(product).tiles(self._threads)

    def _map(self, product: Product) -> TiledMap:
        *_, level, _, sharpness, classes = self.scorer
        function = partial(_map_tile, level, sharpness, classes, product)
        form = pixel_form(product, classes)
        return TiledMap(
            self._runner.tile_index, function, over_tiles(self._layers), *form, self._source.is_dask
        )

    @cached_property
    def _layers(self) -> Pyramid:
        description, covariance, basis, _, coefficients, *_ = self.scorer
        count, n_classes = len(description.walks), coefficients.shape[1]
        parts = (level_part(covariance, basis, coefficients, number) for number in range(count))
        finishes = [partial(_score_cells, it, n_classes) for it in parts]
        levels = description.travelling_levels()
        extras, runner, source = list(self._source.extras), self._runner, self._source
        if description.backbone and self._network:
            at = description.extras[-1].level
            extras.append(
                backbone_extra(runner, source, description.backbone, self._network, at, self._limit)
            )
        return build_levels(
            runner, source, extras, description.projections, lambda at, _: levels[at], finishes
        )
