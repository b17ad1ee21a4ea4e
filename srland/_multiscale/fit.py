"""MultiscaleLand's fit: each level of the pyramid in turn, as a tiled pass over its own raster."""

from functools import partial

import numpy as np

from .._kernels.jit import Doubles, Floats
from .._learner.answers import Pixels
from .._learner.fit import Fit
from .._learner.fitting import Plan
from .._runtime.budget import tiles_within
from .._runtime.layer import Layer
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Shape, Tiling
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import as_rows, padded, project
from .._stages.census import Census
from .._stages.graph import stencil_bytes
from .._stages.randomness import SAMPLE, hash_pixels
from .._stages.spectra import Scaling, clean_spectra, fit_scaling, sample_spectra
from .halves import widened
from .lenses import COMPONENTS, fit_lenses
from .levels import Level, coarse_tile, scene_tile
from .oddities import find_oddities
from .pyramid import Pyramid, layer_name
from .taming import fit_taming
from .views import SHAPES, SKETCH, describe_views
from .walks import COARSE_LOOP, HALO, WIDE_RADIUS, fit_walks

MOST_LEVELS = 5
SMALLEST_SIDE = 6
_SAMPLE = 8192


def count_levels(shape: Shape) -> int:
    return 1 + sum(-(-min(shape) // 2**level) >= SMALLEST_SIDE for level in range(1, MOST_LEVELS))


def plan_pyramid(source: Source, limit: int | str) -> Plan:
    components = min(source.bands, COMPONENTS)
    passed_up, stored = components + min(components, SHAPES), 2 * (4 * components + SKETCH) + 2
    # The levels above the scene add a third as many cells, each with its means, its views and its link.
    kept = stored + -(-(4 * passed_up + 2 * SKETCH + 1) // 3)
    cost = stencil_bytes(WIDE_RADIUS, source.shape) + source.bands * source.itemsize + stored
    cost += 4 * max(2 * padded(source.bands), 5 * SKETCH + 3 * padded(passed_up))
    # One more pixel of halo leaves room to round the tiles up.
    return Plan(tiles_within(limit, source.shape, HALO + 1, cost).halvable(), kept)


def _pick_tile(scaling: Scaling, pixels: Pixels, matrix: Doubles | None, tile: Tile, block: Block) -> Floats:
    (rows, columns), serial = tile.core.locate(pixels, tile.columns)[1], Threads(1)

    def pick(start: int, stop: int) -> Floats:
        spectra = clean_spectra(block.pick((rows[start:stop], columns[start:stop])), scaling, serial)[0]
        return spectra if matrix is None else project(spectra, matrix, serial)

    return np.concatenate(tile.threads.map(pick, len(rows) or 1, 2048))


def _pick_spectra(
    runner: Runner, source: Source, scaling: Scaling, pixels: Pixels, matrix: Doubles | None
) -> Floats:
    found = np.concatenate(
        list(runner.stream("sampling", partial(_pick_tile, scaling, pixels, matrix), source))
    )
    out = np.empty_like(found)
    out[np.argsort(runner.tiling.tile_of(*np.divmod(pixels, source.shape[1])), kind="stable")] = found
    return out


def _pick_means(means: Layer, threads: Threads, cells: Pixels, matrix: Doubles | None) -> Floats:
    values = as_rows(widened(means.gather(cells)))
    return values if matrix is None else project(values, matrix, threads)


def _cells_over(pixels: Pixels, columns: int, level: int, shape: Shape) -> Pixels:
    """The cells straight above these pixels, each once and in the same order."""
    cells = (pixels // columns >> level) * shape[1] + (pixels % columns >> level)
    return cells[np.sort(np.unique(cells, return_index=True)[1])]


def fit_pyramid(runner: Runner, source: Source, census: Census, seed: int) -> Fit:
    scaling = fit_scaling(runner, source, census, standardize=True, curve=fit_taming(census))
    pixels, spectra = sample_spectra(runner, source, scaling, seed, _SAMPLE)
    shuffled = np.argsort(hash_pixels(seed, SAMPLE, pixels))
    pixels, spectra = pixels[shuffled], spectra[shuffled]
    lenses, threads, levels = fit_lenses(scaling, spectra), runner.threads, count_levels(source.shape)
    count, pick = lenses.components, partial(_pick_spectra, runner, source, scaling)
    walks = fit_walks(pick, source.shape, pixels, spectra[:, : len(scaling.gain)], 0.0, threads)

    level, on_level = Level(0, count, walks, seed, levels == 1), runner
    pieces = runner.keep("diffusion", partial(scene_tile, lenses, level), source, halo=HALO)
    layers = {name: runner.layer(pieces, name) for name in ("views", "usable")}
    for number in range(1, levels):
        layers[layer_name("links", number - 1)] = on_level.layer(pieces, "links")
        means = runner.retiled(on_level.tiling.halved()).layer(pieces, "means")
        shape, pick = means.tiling.shape, partial(_pick_means, means, threads)
        cells = _cells_over(pixels, source.shape[1], number, shape)
        walks = fit_walks(pick, shape, cells, pick(cells, None)[:, :count], COARSE_LOOP, threads)
        level = Level(number, count, walks, seed, number == levels - 1)
        on_level = runner.retiled(Tiling.even(shape, *runner.tiling.tile).halvable())
        pieces = on_level.keep(f"level{number}", partial(coarse_tile, level), means, halo=HALO)
        layers[layer_name("views", number)] = on_level.layer(pieces, "views")

    sample = widened(Pyramid.of(layers).gather(pixels))
    arrays = describe_views(levels, count, sample)._asdict()
    arrays["oddities"] = find_oddities(runner, layers, pixels, sample[:, :count])
    return Fit(runner.tiling, seed, census.checksum, scaling.n_usable, layers, arrays)
