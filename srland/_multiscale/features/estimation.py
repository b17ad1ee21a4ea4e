"""Learn the description from samples of the scenes, and build their pyramid by it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Pixels
from ..._runtime.layer import Layer
from ..._runtime.runner import Runner, Tile
from ..._runtime.threads import Threads
from ..._runtime.tile_index import TileIndex
from ..._scene.block import Block
from ..._scene.extras import Extra, about_extra
from ..._scene.source import Source
from ..._stages.arrays import project
from ..._stages.randomness import SAMPLE, hash_pixels, lowest_hashes
from ..._stages.spectra import Scaling, clean_spectra, fit_scaling, sample_spectra
from ..._stages.statistics import Statistics, extra_statistics
from .asinh import fit_asinh
from .auxiliary.backbone import LEVEL, BackboneRequest, backbone_extra, fit_backbone
from .auxiliary.extras import SampledExtra, sample_extra
from .auxiliary.measures import Measures, fit_measures
from .columns import Columns
from .description import Description
from .drift import DriftReference
from .fitted_views import LEAST_WEIGHT, FittedViews, fit_knees, fit_views
from .gaps import fit_gappy_scaling
from .levels.builder import build_levels
from .levels.guides import Gather, fit_walks
from .levels.level import Level
from .levels.walks import COARSE_LOOP
from .projections import Projections, fit_projections
from .pyramid import Pyramid
from .quantisation import decoded, from_float16
from .surroundings import fit_surroundings
from .views import MOST_LEVELS, MOST_SMALL, Kind

SMALLEST_SIDE = 6
_SAMPLE = 8192


def count_levels(tile_index: TileIndex) -> int:
    """As many as suit the scenes that hold half of the pixels."""
    frames = sorted(tile_index.frames, key=lambda frame: min(frame.shape))
    median = np.searchsorted(np.cumsum([frame.size for frame in frames]), tile_index.size / 2, "right")
    side = min(frames[median].shape)
    return 1 + sum(-(-side // 2**level) >= SMALLEST_SIDE for level in range(1, MOST_LEVELS))


def _tile_spectra(
    scaling: Scaling, pixels: Pixels, matrix: Doubles | None, tile: Tile, block: Block
) -> tuple[Pixels, Floats]:
    """Those of the rising `pixels` that are in the tile, by their places among them."""
    first, last = np.searchsorted(pixels, np.multiply(tile.core[:2], tile.columns))
    inside, (rows, columns) = tile.core.locate(pixels[first:last], tile.columns)
    serial = Threads(1)

    def pick(start: int, stop: int) -> Floats:
        spectra = clean_spectra(block.pick((rows[start:stop], columns[start:stop])), scaling, serial)[0]
        return spectra if matrix is None else project(spectra, matrix, serial)

    return first + np.flatnonzero(inside), np.concatenate(tile.threads.map(pick, len(rows) or 1, 2048))


def _gather_spectra(
    runner: Runner, source: Source, scaling: Scaling, pixels: Pixels, matrix: Doubles | None
) -> Floats:
    order = np.argsort(pixels)
    parts = runner.stream("sampling", partial(_tile_spectra, scaling, pixels[order], matrix), source)
    places, spectra = map(np.concatenate, zip(*parts, strict=True))
    out = np.empty_like(spectra)
    out[order[places]] = spectra
    return out


def _gather_means(
    means: Layer, width: int, threads: Threads, cells: Pixels, matrix: Doubles | None
) -> Floats:
    """So many of the first columns."""
    values = from_float16(means.gather(cells)[:, :width])
    return values if matrix is None else project(values, matrix, threads)


class _CellSample(NamedTuple):
    """Usable cells of one level, in random order."""

    tile_index: TileIndex
    gather: Gather
    cells: Pixels
    values: Floats  # that the guide is made of
    components: Floats
    shapes: Floats


class _ExtraInput(NamedTuple):
    extra: Extra
    measures: Measures
    level: int


@dataclass
class _LevelEstimator:
    """Learns each level as the builder comes to it, from the cells over one sample of pixels."""

    runner: Runner
    source: Source
    seed: int
    n_levels: int
    projections: Projections
    pixels: Pixels
    spectra: Floats
    extras: Sequence[_ExtraInput]
    levels: list[Level] = field(default_factory=list)
    sampled: dict[str, SampledExtra] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._width = self.projections.components
        components = project(self.spectra, self.projections.principal, self.runner.threads)
        self._components = components[:, : self._width]
        self._surroundings = fit_surroundings(self._components, self.seed)

    def __call__(self, number: int, means: Layer | None) -> Level:
        sample = self._sample_pixels() if means is None else self._sample_cells(number, means)
        runner = self.runner.retiled(sample.tile_index)
        loop = COARSE_LOOP if number else 0.0
        is_large = self.runner.tile_index.size > MOST_SMALL
        walks = fit_walks(
            sample.gather, sample.tile_index, sample.cells, sample.values, loop, is_large, runner.threads
        )
        for extra, measures, at_level in self.extras:
            name = extra.form.name
            if at_level == number:
                with about_extra(name):
                    self.sampled[name] = sample_extra(runner, extra, measures, number, sample.cells)
        extras = tuple(sampled.fitted for sampled in self.sampled.values())
        is_top = number == self.n_levels - 1
        level = Level(number, self._width, walks, self._surroundings, None, is_top, extras)
        knees = fit_knees(level.columns.views(number), sample.components, sample.shapes, self.sampled)
        self.levels.append(level._replace(knees=knees))
        return self.levels[-1].for_fit(self.seed, is_large)

    def _sample_pixels(self) -> _CellSample:
        scaling = self.projections.scaling
        gather = partial(_gather_spectra, self.runner, self.source, scaling)
        values = self.spectra[:, : len(scaling.gain)]
        shapes = self.projections.shapes(self.spectra)[:, : self._width]
        return _CellSample(self.runner.tile_index, gather, self.pixels, values, self._components, shapes)

    def _sample_cells(self, number: int, means: Layer) -> _CellSample:
        """Those straight above the pixels, each once."""
        rows, columns = np.divmod(self.pixels, self.source.shape[1])
        cells = (rows >> number) * means.tile_index.shape[1] + (columns >> number)
        cells = cells[np.sort(np.unique(cells, return_index=True)[1])]
        shape_span = Columns(self._width).passed(number)[Kind.WIDE_SHAPE]
        values = _gather_means(means, shape_span.stop, self.runner.threads, cells, None)
        components = values[:, : self._width]
        gather = partial(_gather_means, means, self._width, self.runner.threads)
        return _CellSample(means.tile_index, gather, cells, components, components, values[:, shape_span])


def _deviations(stored: NDArray[np.int8], knees: Floats) -> Doubles:
    """Of a level's views. A few columns are decoded at a time, to keep within a small memory limit."""
    spans = (slice(start, start + 32) for start in range(0, len(knees), 32))
    parts = (decoded([stored[:, span]], [knees[span]]) for span in spans)
    return np.concatenate([part.std(axis=0, dtype=np.float64) for part in parts])


def _knees(levels: Sequence[Level]) -> list[Floats]:
    return [level.knees for level in levels if level.knees is not None]


def _views_of(
    levels: Sequence[Level], pyramid: Pyramid, pixels: Pixels, extras: Mapping[str, SampledExtra]
) -> FittedViews:
    deviations = np.concatenate(list(map(_deviations, pyramid.gather(pixels), _knees(levels))))
    views = fit_views(levels[-1].columns, _knees(levels), deviations, extras)
    return views._replace(least_weight=LEAST_WEIGHT) if levels[-1].is_large else views


class Features(NamedTuple):
    description: Description
    pyramid: Pyramid
    views: FittedViews
    n_usable: int
    sample: Pixels  # that they were learnt from, in random order


def fit_features(
    runner: Runner, source: Source, statistics: Statistics, seed: int, request: BackboneRequest | None
) -> Features:
    extras = []
    for extra, of_extra in zip(source.extras, statistics.extras, strict=True):
        with about_extra(extra.form.name):
            extras.append(_ExtraInput(extra, fit_measures(extra.form, of_extra), 0))
    if source.fills_gaps:
        scaling = fit_gappy_scaling(runner, source, statistics, fit_asinh(statistics), seed)
    else:
        scaling = fit_scaling(runner, source, statistics, standardize=True, curve=fit_asinh(statistics))
    pixels, spectra = sample_spectra(runner, source, scaling, seed, _SAMPLE)
    shuffled = np.argsort(hash_pixels(seed, SAMPLE, pixels))
    pixels = pixels[shuffled]
    spectra = spectra[shuffled]
    projections = fit_projections(scaling, spectra)
    n_levels = count_levels(runner.tile_index)

    backbone = None
    if request:
        backbone = fit_backbone(request, source, statistics)
        level = min(LEVEL, n_levels - 1)
        extra = backbone_extra(runner, source, backbone, request.network, level, request.memory_limit)
        extras.append(_ExtraInput(extra, fit_measures(extra.form, extra_statistics(runner, extra)), level))

    estimator = _LevelEstimator(runner, source, seed, n_levels, projections, pixels, spectra, extras)
    pyramid = build_levels(runner, source, [given.extra for given in extras], projections, estimator)
    top = estimator.levels[-1]
    description = Description(
        bands=source.band_set,
        drift=DriftReference.of(source, statistics),
        projections=projections,
        walks=tuple(level.walks for level in estimator.levels),
        surroundings=top.surroundings,
        knees=tuple(_knees(estimator.levels)),
        extras=top.extras,
        backbone=backbone,
    )
    levels = [level.for_fit(seed, top.walks.is_sparse) for level in estimator.levels]
    views = _views_of(levels, pyramid, pixels, estimator.sampled)
    return Features(description, pyramid, views, scaling.n_usable, pixels)


def _count_tile(tile: Tile, usable: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(usable))


def _sample_tile(seed: int, tile: Tile, usable: NDArray[np.bool_]) -> Pixels:
    return lowest_hashes(seed, SAMPLE, tile.core.pixels(tile.columns)[usable], _SAMPLE)


def described_features(
    runner: Runner, source: Source, extras: Sequence[Extra], description: Description, seed: int
) -> Features:
    """By a description that was learnt from other scenes. Only the views' scales are these scenes' own."""
    is_large = runner.tile_index.size > MOST_SMALL
    levels = [level.for_fit(seed, is_large) for level in description.travelling_levels()]
    pyramid = build_levels(runner, source, extras, description.projections, lambda number, _: levels[number])
    n_usable = sum(runner.stream("sampling", _count_tile, pyramid.usable))
    if not n_usable:
        raise ValueError(
            "the scene has no usable pixel: each is masked, or lacks a band that the prior needs"
        )
    pixels = np.empty(0, np.int64)
    for more in runner.stream("sampling", partial(_sample_tile, seed), pyramid.usable):
        pixels = lowest_hashes(seed, SAMPLE, np.append(pixels, more), _SAMPLE)
    return Features(description, pyramid, _views_of(levels, pyramid, pixels, {}), n_usable, pixels)
