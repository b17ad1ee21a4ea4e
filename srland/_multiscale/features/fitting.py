"""MultiscaleLand's fit: learn the description from samples, and make every scene's views by it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Pixels
from ..._learner.fit import Fit
from ..._runtime.layer import Layer
from ..._runtime.runner import Runner, Tile
from ..._runtime.threads import Threads
from ..._runtime.tile_index import TileIndex
from ..._scene.block import Block
from ..._scene.extras import about_extra
from ..._scene.geo.outlines import placing_arrays
from ..._scene.source import Source
from ..._stages.arrays import project
from ..._stages.randomness import SAMPLE, hash_pixels
from ..._stages.spectra import Scaling, clean_spectra, fit_scaling, sample_spectra
from ..._stages.statistics import Statistics, extra_statistics
from ..active.outliers import find_oddities
from .asinh import fit_taming
from .auxiliary.backbone import LEVEL, Wanted, backbone_extra, fit_backbone
from .auxiliary.extras import Sampled, extra_knees, extra_views, sample_extra
from .auxiliary.measures import fit_measures
from .columns import Kind, passed_columns
from .description import Description
from .drift import Likeness
from .float16 import widened
from .gaps import fit_gappy_scaling
from .levels.building import climb
from .levels.guides import fit_walks
from .levels.tile import Level
from .levels.walks import COARSE_LOOP
from .projections import fit_projections
from .pyramid import Pyramid
from .quantisation import decoded
from .surroundings import fit_surroundings
from .views import describe_views, fit_knees

MOST_LEVELS = 5
SMALLEST_SIDE = 6
_SAMPLE = 8192


def count_levels(tile_index: TileIndex) -> int:
    """As many as suit the scenes that hold half of the pixels."""
    frames = sorted(tile_index.frames, key=lambda it: min(it.shape))
    side = min(
        frames[np.searchsorted(np.cumsum([it.size for it in frames]), tile_index.size / 2, "right")].shape
    )
    return 1 + sum(-(-side // 2**level) >= SMALLEST_SIDE for level in range(1, MOST_LEVELS))


def _pick_tile(
    scaling: Scaling, pixels: Pixels, matrix: Doubles | None, tile: Tile, block: Block
) -> tuple[Pixels, Floats]:
    """Those of the rising `pixels` that are in the tile, by their places among them."""
    first, last = np.searchsorted(pixels, np.multiply(tile.core[:2], tile.columns))
    (inside, (rows, columns)), serial = tile.core.locate(pixels[first:last], tile.columns), Threads(1)

    def pick(start: int, stop: int) -> Floats:
        spectra = clean_spectra(block.pick((rows[start:stop], columns[start:stop])), scaling, serial)[0]
        return spectra if matrix is None else project(spectra, matrix, serial)

    return first + np.flatnonzero(inside), np.concatenate(tile.threads.map(pick, len(rows) or 1, 2048))


def _pick_spectra(
    runner: Runner, source: Source, scaling: Scaling, pixels: Pixels, matrix: Doubles | None
) -> Floats:
    order = np.argsort(pixels)
    parts = runner.stream("sampling", partial(_pick_tile, scaling, pixels[order], matrix), source)
    places, found = map(np.concatenate, zip(*parts, strict=True))
    out = np.empty_like(found)
    out[order[places]] = found
    return out


def _pick_means(means: Layer, count: int, threads: Threads, cells: Pixels, matrix: Doubles | None) -> Floats:
    """So many of the first columns."""
    values = widened(means.gather(cells)[:, :count])
    return values if matrix is None else project(values, matrix, threads)


def _cells_over(pixels: Pixels, columns: int, level: int, width: int) -> Pixels:
    """The cells straight above these pixels, each once and in the same order."""
    cells = (pixels // columns >> level) * width + (pixels % columns >> level)
    return cells[np.sort(np.unique(cells, return_index=True)[1])]


def _deviations(stored: NDArray[np.int8], knees: Floats) -> Doubles:
    """Of a level's views. A few columns are decoded at a time, to keep within a small memory limit."""
    spans = (slice(start, start + 32) for start in range(0, len(knees), 32))
    return np.concatenate(
        [decoded([stored[:, it]], [knees[it]]).std(axis=0, dtype=np.float64) for it in spans]
    )


def fit_pyramid(
    runner: Runner, source: Source, statistics: Statistics, seed: int, backbone: Wanted | None
) -> Fit:
    extras, measures = list(source.extras), []
    for extra, own in zip(extras, statistics.extras, strict=True):
        with about_extra(extra.form.name):
            measures.append((fit_measures(extra.form, own), 0))
    if source.fills_gaps:
        scaling = fit_gappy_scaling(runner, source, statistics, fit_taming(statistics), seed)
    else:
        scaling = fit_scaling(runner, source, statistics, standardize=True, curve=fit_taming(statistics))
    pixels, spectra = sample_spectra(runner, source, scaling, seed, _SAMPLE)
    shuffled = np.argsort(hash_pixels(seed, SAMPLE, pixels))
    pixels, spectra = pixels[shuffled], spectra[shuffled]
    projections, threads, levels = (
        fit_projections(scaling, spectra),
        runner.threads,
        count_levels(runner.tile_index),
    )
    count = projections.components
    components = project(spectra, projections.principal, threads)[:, :count]
    around = fit_surroundings(components, seed)
    description = Description(
        source.band_set, Likeness.of(source, statistics), projections, [], around, [], [], None
    )
    if backbone:
        description = description._replace(backbone=(kept := fit_backbone(backbone, source, statistics)))
        at = min(LEVEL, levels - 1)
        extras.append(
            extra := backbone_extra(runner, source, kept, backbone.network, at, backbone.memory_limit)
        )
        measures.append((fit_measures(extra.form, extra_statistics(runner, extra)), at))
    sampled = dict[str, Sampled]()

    def learn_knees(
        number: int, tile_index: TileIndex, cells: Pixels, components: Floats, shapes: Floats
    ) -> Floats:
        for extra, (own, at) in zip(extras, measures, strict=True):
            if at == number:
                with about_extra(extra.form.name):
                    sampled[extra.form.name] = sample_extra(runner.retiled(tile_index), extra, own, at, cells)
                description.extras.append(sampled[extra.form.name].fitted)
        views = extra_views(description.extras)
        return fit_knees(number, components, shapes, views, lambda it: extra_knees(sampled[it.topic], it))

    def learn_level(number: int, means: Layer | None) -> Level:
        if means is None:
            pick, values = partial(_pick_spectra, runner, source, scaling), spectra[:, : len(scaling.gain)]
            walks = fit_walks(pick, runner.tile_index, pixels, values, 0.0, threads)
            knees = learn_knees(
                number, runner.tile_index, pixels, components, projections.shapes(spectra)[:, :count]
            )
        else:
            pick = partial(_pick_means, means, count, threads)
            cells = _cells_over(pixels, source.shape[1], number, means.tile_index.shape[1])
            shapes = passed_columns(number, count)[Kind.WIDE_SHAPE]
            values = _pick_means(means, shapes.stop, threads, cells, None)
            walks = fit_walks(pick, means.tile_index, cells, values[:, :count], COARSE_LOOP, threads)
            knees = learn_knees(number, means.tile_index, cells, values[:, :count], values[:, shapes])
        description.walks.append(walks)
        description.knees.append(knees)
        return description.level(number, seed, levels)

    layers = climb(runner, source, extras, projections, learn_level)
    samples = zip(Pyramid.of(layers).gather(pixels), description.knees, strict=True)
    deviations = np.concatenate([_deviations(*it) for it in samples])
    coverage = {name: it.coverage for name, it in sampled.items()}
    views = describe_views(description.knees, count, deviations, extra_views(description.extras), coverage)
    arrays = views._asdict() | description.as_arrays()
    arrays |= find_oddities(runner, layers, pixels, count, description.knees[0])
    arrays |= placing_arrays([it.scene for it in source.parts]) if source.layout.is_collection else {}
    return Fit(source.layout, runner.tile_index, seed, statistics.checksums, scaling.n_usable, layers, arrays)
