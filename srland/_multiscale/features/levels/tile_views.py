"""Compute the views of one tile of one level. `views.py` declares them."""

from functools import partial

import numpy as np

from ...._kernels.edges import MARGIN
from ...._kernels.jit import Floats, Offsets
from ...._kernels.products import multiply
from ...._kernels.surroundings import MEASURES
from ...._runtime.arena import Arena
from ...._runtime.layer import Piece
from ...._runtime.runner import Tile
from ...._runtime.threads import Threads
from ...._scene.block import Block
from ...._stages.arrays import aligned_empty, as_rows, padded
from ...._stages.spectra import clean_spectra, is_usable
from ..gaps import GapFiller
from ..projections import Projections
from ..pyramid import COMPLETENESS
from ..quantisation import Float16s, from_float16
from ..surroundings import blurred, texture_view
from ..views import FIELD_COLUMNS, MIXTURE_BLURS, Kind
from .grid import flat
from .level import Level
from .walks import FIELD_STEPS, FIELD_TIME, FINE_STEPS, WIDE_STEPS, Walk
from .workspace import Workspace

_WIDELY_WALKED = {Kind.NEIGHBOURHOOD, Kind.WIDE_SHAPE, Kind.TEXTURE, Kind.FIELD}


def _to_length_one(strip: Floats) -> Floats:
    strip *= 1 / np.sqrt(np.einsum("ijk,ijk->ij", strip, strip) + np.float32(1e-30))[:, :, None]
    return strip


def _field(work: Workspace, wide: Walk, seed: int) -> Floats:
    """Random signs, spread until the cells of one object have like values."""
    rows = np.zeros(work.grid.shape[0], np.int64)
    rows[work.grid.rows] = work.canvas_rows
    columns = work.window.left + np.arange(work.grid.shape[1])
    cells = rows[:, None] * work.tile.columns + columns + (work.level.number << 48)
    return wide.smooth(wide.sketch(cells, FIELD_COLUMNS, seed), FIELD_TIME, FIELD_STEPS)


def _spatial_views(work: Workspace) -> Piece:
    """All that look beyond a cell, in an order that lets each state go as soon as it can."""
    level = work.level
    grid = work.grid
    spans = {kind: span for kind, span in work.spans.items() if kind not in level.unused}
    if level.surroundings:
        level.surroundings.measure(grid, work.walked, work.texture_start + MEASURES * level.number)
    fine = level.walks.fine(grid, work.guide)
    work.guide = fine.diffuse(work.guide, FINE_STEPS)
    if not level.is_top:
        work.pass_up()
    if level.only_passes:
        return work.piece

    if Kind.MIXTURE in spans:  # It is to tell what an object stands among, so it crosses edges.
        times = MIXTURE_BLURS[level.number]
        work.record(spans[Kind.MIXTURE], blurred(grid, work.others.pop(Kind.MIXTURE), times))
    if Kind.CARRIED in spans:
        work.record(spans[Kind.CARRIED], fine.diffuse(work.others.pop(Kind.CARRIED), FINE_STEPS))
    work.others.clear()
    wide = level.walks.wide(grid, work.guide) if spans.keys() & _WIDELY_WALKED else None
    del work.guide

    if Kind.TEXTURE not in spans:
        work.walked = grid.narrowed(work.walked, work.texture_start)
    if wide or Kind.PATCH in spans:
        work.walked = fine.diffuse(work.walked, FINE_STEPS)
    if Kind.PATCH in spans:
        work.record(spans[Kind.PATCH], work.walked)
    if wide:
        work.walked = wide.diffuse(work.walked, WIDE_STEPS)
        start = work.spans[Kind.NEIGHBOURHOOD].start
        work.record(slice(start, start + work.texture_start), work.walked)  # and any Wide shape
    if Kind.TEXTURE in spans:
        summarise = partial(texture_view, level.number + 1, work.texture_start)
        work.record(spans[Kind.TEXTURE], work.walked, summarise)
    del work.walked, fine
    work.join_views()

    if wide and Kind.FIELD in spans and level.seed is not None:
        work.record(spans[Kind.FIELD], _field(work, wide, level.seed), _to_length_one)
    return work.piece


def scene_tile(
    projections: Projections, level: Level, arena: Arena, tile: Tile, block: Block, *measures: Floats
) -> Piece:
    """Level 0. Views are side by side, and still to be scaled by their gains."""
    other_widths = {Kind.WIDE_SHAPE: padded(level.components), Kind.CARRIED: level.columns.n_carried(0)}
    work = Workspace(level, tile, arena, other_widths)
    grid = work.grid
    guide = as_rows(level.walks.guide)
    principal = as_rows(projections.principal)
    shape_axes = as_rows(projections.shape_axes)
    bands = projections.scaling.bands
    width = padded(len(projections.principal))
    completeness = np.empty(block.shape, np.uint8)

    def spectral_views(start: int, stop: int) -> None:
        rows = slice(start - MARGIN, stop - MARGIN)
        if isinstance(bands.filler, GapFiller):
            values = block.doubles(rows.start, rows.stop, bands.kept)
            completeness[rows] = bands.filler.completeness(values).reshape(-1, block.shape[1])
        spectra = aligned_empty(stop - start, grid.shape[1], width)
        spectra[:, :MARGIN] = spectra[:, grid.columns.stop :] = np.nan
        clean_spectra(block.rows(rows), projections.scaling, Threads(1), spectra[:, grid.columns])
        grid.inside[start:stop] = is_usable(spectra)

        shapes = work.others[Kind.WIDE_SHAPE][start:stop]
        multiply(projections.shading.remove(flat(spectra), projections.shape_mean), shape_axes, flat(shapes))
        multiply(flat(spectra), guide, flat(work.guide[start:stop]))
        components = work.walked[start:stop]
        if components.shape[2] > principal.shape[1]:
            components[...] = 0
        multiply(flat(spectra), principal, flat(components))
        work.record_strip(work.spans[Kind.SPECTRUM], components, start)
        work.record_strip(work.spans[Kind.SHAPE], shapes, start)
        if level.surroundings:
            level.surroundings.clip(flat(components))

    grid.by_strip(spectral_views, 2 * width + 100)
    if measures:
        work.take_extras(*measures)
    usable = grid.inside[work.core] > 0
    piece = {**_spatial_views(work), "usable": usable}
    if bands.filler:
        piece[COMPLETENESS] = completeness[tile.inner].clip(min=1) * usable
    return piece


def coarse_tile(
    level: Level,
    arena: Arena,
    tile: Tile,
    means: Float16s,
    *measures: Floats,
    canvas_rows: Offsets | None = None,
) -> Piece:
    """Any higher level, from the means of what the level below passed up. For `canvas_rows`, see `stacks`."""
    passed = level.columns.passed(level.number)
    others = {kind: passed[kind] for kind in (Kind.MIXTURE, Kind.CARRIED) if kind in passed}
    work = Workspace(level, tile, arena, {kind: span.stop - span.start for kind, span in others.items()})
    if canvas_rows is not None:
        work.canvas_rows = canvas_rows
    grid = work.grid
    guide = as_rows(level.walks.guide)
    n_walked = min((span.start for span in others.values()), default=means.shape[2])

    def load(start: int, stop: int) -> None:
        values = from_float16(means[start - MARGIN : stop - MARGIN])
        grid.inside[start:stop, grid.columns] = is_usable(values)
        grid.put(start, values[:, :, :n_walked], work.walked)
        multiply(flat(work.walked[start:stop]), guide, flat(work.guide[start:stop]))
        for kind, span in others.items():
            grid.put(start, values[:, :, span], work.others[kind])

    grid.by_strip(load, 4 * means.shape[2])
    if measures:
        work.take_extras(*measures)
    return _spatial_views(work)
