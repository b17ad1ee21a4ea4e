"""One tile of one level: its views, its links to the next level, and that level's values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Flags, Floats
from .._kernels.pyramid import Links, average_children, link_children
from .._runtime.layer import Piece
from .._runtime.runner import Tile
from .._runtime.threads import Threads
from .._scene.block import Block
from .._stages.arrays import aligned_zeros, as_rows, pack, project, to_raster
from .._stages.embedding import diffuse, sketch_diffusion
from .._stages.spectra import clean_spectra, is_usable
from .lenses import Lenses, normalise
from .views import SHAPES, SKETCH, Kind, view_columns
from .walks import FIELD_STEPS, FINE_STEPS, WIDE_STEPS, Walks

TOLL = 0.2  # A child leaves the cell straight above it only for one that is clearly more like it.
Halves = NDArray[np.float16]


class Level(NamedTuple):
    """What every tile of a level needs to know of the whole."""

    number: int
    components: int
    walks: Walks
    seed: int
    is_top: bool


def _halve(values: Floats, out: Halves, threads: Threads) -> Halves:
    def narrow(start: int, stop: int) -> None:
        with np.errstate(under="ignore"):
            out[start:stop] = values[start:stop].clip(-6e4, 6e4)

    threads.map(narrow, len(values), 16)
    return out


def average(raster: Floats, usable: Flags, links: Links, threads: Threads) -> Floats:
    """The mean of each cell's children, and NaN over no-data."""
    means = aligned_zeros(-(-usable.shape[0] // 2), -(-usable.shape[1] // 2), raster.shape[2])
    threads.map(lambda *rows: average_children(raster, usable, links, means, *rows), len(means), 32)
    return means


def link_to_cells(guide: Floats, usable: Flags, threads: Threads) -> Links:
    """Each child's likest cell of the four nearest, so that cells follow the edges in the scene."""
    links = np.zeros(usable.shape, np.uint8)
    means = average(guide, usable, links, threads)
    threads.map(lambda *rows: link_children(guide, usable, means, TOLL, links, *rows), len(links), 64)
    return links


class _Work:
    """A tile's piece in the making. Values are rows for the usable cells of the outer window."""

    def __init__(self, level: Level, tile: Tile, usable: Flags) -> None:
        self.level, self.tile, self.usable, self.threads = level, tile, usable, tile.threads
        self.columns = view_columns(level.number, level.components)
        width = max(span.stop for span in self.columns.values())
        self.piece: dict[str, NDArray[np.generic]] = {}
        self.views = self.piece["views"] = np.zeros((*tile.core.shape, width), np.float16)

    def record(self, kind: Kind, values: Floats) -> None:
        out = self.views[:, :, self.columns[kind]]
        _halve(to_raster(values, self.usable, self.tile)[:, :, : out.shape[2]], out, self.threads)

    def pass_up(self, guide: Floats, values: Floats) -> None:
        """Link the cells by their smoothed guide, and average `values` for the next level."""
        if self.level.is_top:
            return
        whole = self.tile._replace(core=self.tile.outer)
        links = link_to_cells(to_raster(as_rows(guide), self.usable, whole), self.usable, self.threads)
        means = average(to_raster(as_rows(values), self.usable, whole), self.usable, links, self.threads)
        own = means[self.tile.core.shrunk(1).within(self.tile.outer.shrunk(1))][:, :, : values.shape[1]]
        self.piece["links"] = links[self.tile.inner].copy()
        self.piece["means"] = _halve(own, np.empty(own.shape, np.float16), self.threads)

    def smooth(self, guide: Floats, values: Floats) -> tuple[Floats, Floats]:
        walk = self.level.walks.fine(guide, self.usable, self.threads)
        return diffuse(walk, guide, FINE_STEPS), diffuse(walk, values, FINE_STEPS)

    def widen(self, guide: Floats, values: Floats) -> None:
        """Record the views of the wide walk, from the smoothed guide and values."""
        walk = self.level.walks.wide(guide, self.usable, self.threads)
        values = diffuse(walk, values, WIDE_STEPS)
        self.record(Kind.NEIGHBOURHOOD, values)
        if Kind.WIDE_SHAPE in self.columns:
            self.record(Kind.WIDE_SHAPE, values[:, self.level.components :])
        del values
        cells = self.tile.outer.pixels(self.tile.columns)[self.usable]
        sketch = sketch_diffusion(
            walk, cells + (self.level.number << 48), FIELD_STEPS, SKETCH, self.level.seed
        )
        del walk
        self.threads.map(lambda start, stop: normalise(sketch[start:stop]), len(sketch), 4096)
        self.record(Kind.FIELD, sketch)


def scene_tile(lenses: Lenses, level: Level, tile: Tile, block: Block) -> Piece:
    """Level 0. Views are side by side in float16, and still to be scaled by their gains."""
    threads, count = tile.threads, level.components
    spectra = clean_spectra(block, lenses.scaling, threads)
    work = _Work(level, tile, is_usable(spectra))
    spectra = pack(spectra, work.usable, threads)
    components, guide = (
        project(spectra, lenses.principal, threads),
        project(spectra, level.walks.guide, threads),
    )
    shapes = lenses.shapes(spectra, threads)
    del spectra
    work.record(Kind.SPECTRUM, components)
    work.record(Kind.SHAPE, shapes)
    values = np.hstack([components[:, :count], shapes[:, : min(count, SHAPES)]])
    del shapes
    guide, components = work.smooth(guide, components)
    work.record(Kind.PATCH, components)
    work.pass_up(guide, values)
    del values
    work.widen(guide, components)
    return {**work.piece, "usable": work.usable[tile.inner].copy()}


def coarse_tile(level: Level, tile: Tile, means: Halves) -> Piece:
    """Any higher level, from the means of the components and shapes below it."""
    raster = means.astype(np.float32)
    work = _Work(level, tile, is_usable(raster))
    values = pack(raster, work.usable, tile.threads)
    del raster
    guide, smoothed = work.smooth(project(values, level.walks.guide, tile.threads), values)
    work.pass_up(guide, values)
    del values
    work.widen(guide, smoothed)
    return work.piece
