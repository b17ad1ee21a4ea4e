"""A new scene's map, from a frozen description and a posterior.

The posterior mean is a sum over levels. So each cell keeps only its level's part of the class scores, and no
view outlives its tile.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._kernels.covariance import Term
from .._kernels.jit import Doubles, Floats
from .._kernels.mapping import RUN, infer_cells
from .._learner.fit import Product
from .._learner.fitting import make_runner, use_scratch
from .._learner.maps import TiledMap, pixel_form
from .._runtime.atomic import PathLike
from .._runtime.layer import Layer, Piece
from .._runtime.progress import Report
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Shape, Window
from .._scene.decoded import decoded
from .._scene.source import Source
from .._stages.arrays import aligned_zeros, as_rows, padded
from .._stages.census import Census, take_census, warn_of_fill
from .backbone import backbone_extra
from .climbing import climb, plan_pyramid
from .codes import for_kernels
from .covariance import Covariance, as_panels
from .description import Description
from .halves import narrowed, widened
from .mapping import lookups, over_tiles, probabilities
from .network import network_with
from .pyramid import follow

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


def _score_cells(gains: Floats, term: Term, coefficients: Doubles, tile: Tile, piece: Piece) -> Piece:
    """With the scores in the place of the views."""
    (rows, columns, width), classes = piece["views"].shape, coefficients.shape[1]
    views, factors = for_kernels(piece["views"].reshape(-1, width)), as_rows(coefficients)
    scores = np.empty((rows * columns, classes), np.float16)

    def score(start: int, stop: int) -> None:
        scratch = aligned_zeros(RUN, width), aligned_zeros(RUN, padded(len(factors)))
        mean = aligned_zeros(stop - start, factors.shape[1])
        infer_cells(views, np.arange(start, stop), gains, term, factors, *scratch, mean)
        scores[start:stop] = narrowed(mean[:, :classes])

    tile.threads.map(score, len(views), 8192)
    return {**piece, "views": scores.reshape(rows, columns, classes)}


def _map_tile(
    level: Floats, sharpness: float, classes: NDArray[np.integer], product: Product,
    tile: Tile, usable: NDArray[Any], *rasters: NDArray[Any],
) -> NDArray[Any]:  # fmt: skip
    (scores, links), (depth, dtype) = lookups(tile, rasters), pixel_form(product, classes)
    out = np.zeros((*usable.shape, *depth), dtype)

    @np.errstate(under="ignore")
    def fill(start: int, stop: int) -> None:
        rows, columns = np.nonzero(usable[start:stop])
        cells, total = (
            (rows + start + tile.core.top, columns + tile.core.left),
            np.tile(level, (len(rows), 1)),
        )
        for at, own in enumerate(scores):
            total += widened(np.take(*own(*cells), axis=0))
            cells = follow(*cells, np.take(*links[at](*cells))) if at < len(links) else cells
        if product == "classes":
            out[rows + start, columns] = classes[total.argmax(axis=1)]
        else:
            trust = usable[rows + start, columns]
            chances = probabilities(total * np.float32(sharpness), trust) if len(total) else total
            out[rows + start, columns] = chances if product == "probabilities" else chances.max(axis=1)

    tile.threads.map(fill, len(usable), 2**15 // usable.shape[1])
    return out


def _check_gaps(description: Description, census: Census, title: str) -> None:
    """A scene with no data at all is no fault: its map is empty."""
    bands = description.lenses.scaling.bands.kept
    counts = census.finite[bands]
    if description.lenses.scaling.bands.filler:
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
        bands, *_, filler = description.lenses.scaling.bands
        source = Source(scene, mask, (description.bands, bands, "the classifier"), bool(filler))
        source, self._limit = source.with_extras(description.forms, "the classifier"), memory_limit
        backbone = description.backbone
        self._network = backbone and network_with(backbone.name, backbone.checksum)
        plan = plan_pyramid(source, memory_limit, bool(backbone), len(scorer.classes))
        self._runner = make_runner(source.is_dask, plan.atlas, threads, report)
        use_scratch(self._runner, plan, memory_limit, scratch_dir)
        self._source = decoded(source, memory_limit, scratch_dir, 2 * plan.kept, report)
        census = take_census(self._runner, self._source)
        _check_gaps(description, census, title)
        description.likeness.check(source.parts[0].scene, census, bands, title)
        warn_of_fill(census)
        for lens, own in zip(description.extras, census.extras, strict=False):
            lens.check(own, title)
        (self.checksum,) = census.checksums  # of its values as the classifier reads them

    @property
    def shape(self) -> Shape:
        return self._source.shape

    def whole(self, product: Product) -> NDArray[Any]:
        return self._map(product).whole(self._threads)

    def tiles(self, product: Product) -> Iterator[tuple[Window, NDArray[Any]]]:
        return self._map(product).tiles(self._threads)

    def _map(self, product: Product) -> TiledMap:
        *_, level, _, sharpness, classes = self.scorer
        function = partial(_map_tile, level.astype(np.float32), sharpness, classes, product)
        form = pixel_form(product, classes)
        return TiledMap(self._runner.atlas, function, over_tiles(self._layers), *form, self._source.is_dask)

    @cached_property
    def _layers(self) -> dict[str, Layer]:
        description, covariance, basis, _, coefficients, *_ = self.scorer
        finishes: list[Any] = []
        for number in range(count := len(description.walks)):
            own = covariance.views.columns(number)
            term = covariance.term(as_panels(basis[:, own]), number)
            finishes.append(partial(_score_cells, covariance.views.gains[own], term, coefficients))

        levels = [description.level(number, None, count) for number in range(count)]
        extras, runner, source = list(self._source.extras), self._runner, self._source
        if description.backbone and self._network:
            at = description.extras[-1].level
            extras.append(
                backbone_extra(runner, source, description.backbone, self._network, at, self._limit)
            )
        return climb(runner, source, extras, description.lenses, lambda at, _: levels[at], finishes)
