"""Link each pixel to its D_t-nearest denser pixel, and rank the modes."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Doubles, Flags, Floats, Indices
from .._kernels.peaks import LinkScratch, Ranks, link_points, scan_for_parents
from .._kernels.tree import LEAF
from .._runtime.layer import Layer
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._runtime.tile_index import TileIndex
from .._runtime.tiling import Tiling
from .._stages.arrays import aligned_zeros, as_rows, smallest
from .copies import Copies
from .search import build_tree

NO_RANK = np.iinfo(np.int32).max
EXACT_PIXELS = 50_000  # Up to here one search covers the scene.
WINDOW = 256  # Beyond, each window is searched with a margin...
RECHECKED = 4096  # ...and so many of the top modes against every pixel at a time,
EXACT_MODES = 1024  # until this many are certain.

TINY_ISLAND = 10  # pixels


class Forest(NamedTuple):
    """Flat arrays over the scene."""

    order: Indices  # the usable pixels by falling density
    parent: Indices  # −1 for the densest pixel and no-data
    rho: Floats  # 0 on no-data
    peak_share: float


class ParentLinks(NamedTuple):
    parent: Indices
    squared: Floats
    is_peak: Flags

    @classmethod
    def empty(cls, count: int) -> "ParentLinks":
        return cls(np.full(count, -1, np.int32), np.zeros(count, np.float32), np.zeros(count, bool))


def candidate_count(n_usable: int) -> int:
    return math.ceil(2 * math.log2(max(n_usable, 2)))


def link_rows(points: Floats, rank: Indices, wanted: Flags, candidates: int, threads: Threads) -> ParentLinks:
    """The nearest row of lower rank, exactly, for each wanted row."""
    tree = build_tree(points, threads)
    slots = np.where(tree.ids >= 0, rank[tree.ids], NO_RANK).astype(np.int32)
    bottom = len(tree.axis)
    nodes = np.empty(2 * bottom, np.int32)
    nodes[bottom:] = slots.reshape(-1, LEAF).min(axis=1)[tree.leaf_of[:-1]]
    while bottom := bottom // 2:
        nodes[bottom : 2 * bottom] = nodes[2 * bottom : 4 * bottom].reshape(-1, 2).min(axis=1)
    ranks = Ranks(rank, slots, nodes)
    rows = tree.ids[: len(points)]
    rows = rows[wanted[rows]]
    links = ParentLinks.empty(len(points))

    def link(start: int, stop: int) -> None:
        heap = np.empty(candidates, np.float32)
        heap_ids = np.zeros(candidates, np.int32)
        scratch = LinkScratch(heap, heap_ids, aligned_zeros(LEAF), np.zeros(64, np.int32))
        link_points(tree, ranks, points, rows[start:stop], *links, scratch)

    threads.map(link, len(rows), 1024)
    return links


def _link_tile(candidates: int, tile: Tile, embedding: Floats, rank: Indices) -> ParentLinks:
    """Links for the usable pixels of the core, in row-major order, with parents as pixels of the scene."""
    usable = rank != NO_RANK
    core = np.zeros(usable.shape, bool)
    core[tile.inner] = True
    wanted = core[usable]
    if not wanted.any():
        return ParentLinks.empty(0)
    links = link_rows(as_rows(embedding[usable]), rank[usable], wanted, candidates, tile.threads)
    pixels = np.append(tile.outer.pixels(tile.columns)[usable], -1).astype(np.int32)
    return ParentLinks(pixels[links.parent[wanted]], links.squared[wanted], links.is_peak[wanted])


def _scan_tile(
    children: Floats, child_ranks: Indices, tile: Tile, embedding: Floats, rank: Indices
) -> tuple[Indices, Floats]:
    """Each child's nearest denser pixel in this tile. Children come by rising density."""
    count = len(children)
    spare = -count % LEAF
    rows = np.pad(as_rows(children), ((0, spare), (0, 0)))
    panels = np.ascontiguousarray(rows.reshape(-1, LEAF, rows.shape[1]).transpose(0, 2, 1))
    panel_ranks = np.pad(child_ranks, (0, spare), constant_values=-1)
    pixels = tile.core.pixels(tile.columns)

    def scan(start: int, stop: int) -> tuple[Indices, Floats]:
        denser = rank[start:stop] < child_ranks[0]
        points = as_rows(embedding[start:stop][denser])
        ranks = rank[start:stop][denser]
        parent = np.full(len(rows), -1, np.int32)
        squared = np.full(len(rows), np.inf, np.float32)
        scratch = aligned_zeros(4, LEAF), np.empty(192, np.int32)
        scan_for_parents(panels, panel_ranks, points, ranks, parent, squared, *scratch)
        return np.append(pixels[start:stop][denser], -1).astype(np.int32)[parent[:count]], squared[:count]

    return _nearest_of(tile.threads.map(scan, len(rank), max(1, 16384 // rank.shape[1])))


def _nearest_of(parts: list[tuple[Indices, Floats]]) -> tuple[Indices, Floats]:
    parents, squared = (np.stack(column) for column in zip(*parts, strict=True))
    best = squared.argmin(axis=0), np.arange(squared.shape[1])
    return parents[best], squared[best]


def _farthest_tile(point: Floats, tile: Tile, embedding: Floats, rank: Indices) -> float:
    def farthest(start: int, stop: int) -> float:
        gaps = embedding[start:stop] - point
        return float(np.einsum("ijk,ijk->ij", gaps, gaps).max(initial=0, where=rank[start:stop] != NO_RANK))

    return max(tile.threads.map(farthest, len(rank), max(1, 8192 // rank.shape[1])))


def _recheck_modes(
    runner: Runner, embedding: Layer, density: Doubles, rank: Indices, parent: Indices, distance: Floats
) -> None:
    """Correct the top modes, and the largest ρ, in place. A search in a window can only overstate ρ."""
    ranks = rank.ravel()
    certain = (ranks == NO_RANK) | (ranks == 0)
    while True:
        strength = np.where(np.isinf(distance), np.inf, density * np.nan_to_num(distance))
        leaders = np.append(smallest(-strength, EXACT_MODES), distance.argmax())
        if certain[leaders].all():
            return
        strongest = smallest(np.where(certain, 1, -strength), RECHECKED)
        farthest = smallest(np.where(certain, 1, -distance), 64)
        children = np.union1d(strongest, farthest)
        children = children[~certain[children]]
        children = children[np.argsort(-ranks[children])]
        scan = partial(_scan_tile, embedding.gather(children), ranks[children])
        parent[children], squared = _nearest_of(list(runner.stream("modes", scan, embedding, rank)))
        distance[children] = np.sqrt(squared)
        certain[children] = True


def link_to_denser(
    runner: Runner, embedding: Layer, density: Doubles, usable: Flags, margin: int | None
) -> Forest:
    """Parents and ρ. `margin` is how far from a window its parents may lie; None is anywhere."""
    shape = runner.tile_index.shape
    pixels = np.flatnonzero(usable).astype(np.int32)
    order = pixels[np.argsort(-density.ravel()[pixels], kind="stable")]
    rank = np.full(shape, NO_RANK, np.int32)
    rank.ravel()[order] = np.arange(len(order), dtype=np.int32)

    whole = margin is None or (len(order) <= EXACT_PIXELS and usable.size <= 16 * EXACT_PIXELS)
    tiling = Tiling(shape, shape) if whole else Tiling.even(shape, WINDOW, WINDOW)
    link = partial(_link_tile, candidate_count(len(order)))
    parent = np.full(shape, -1, np.int32)
    distance = np.zeros(shape, np.float32)
    n_peaks = 0
    by_window = replace(runner, tile_index=TileIndex([tiling]), room=math.inf)  # All run side by side.
    results = by_window.stream("parents", link, embedding, rank, halo=margin or 0)
    for links, window in zip(results, tiling.windows, strict=True):
        here = usable[window.slices]
        parent[window.slices][here] = links.parent
        distance[window.slices][here] = np.sqrt(links.squared)
        n_peaks += int(links.is_peak.sum())

    farthest = partial(_farthest_tile, embedding.gather(order[:1])[0])
    distance.ravel()[order[0]] = math.sqrt(max(runner.stream("modes", farthest, embedding, rank)))
    if len(tiling.windows) > 1:
        _recheck_modes(runner, embedding, density.ravel(), rank, parent.ravel(), distance.ravel())
    distance /= distance.max() or 1
    return Forest(order, parent.ravel(), distance.ravel(), n_peaks / len(order))


def rank_modes(
    density: Doubles, forest: Forest, usable: Flags, islands: Indices | None, copies: Copies | None
) -> Indices:
    """The usable pixels by falling density × ρ.

    Copies of their parents come last, since their answers tell nothing new. So do tiny islands, whose answers
    go nowhere.
    """
    pixels = np.flatnonzero(usable).astype(np.int32)
    modes = pixels[np.argsort(-(density.ravel()[pixels] * forest.rho[pixels]), kind="stable")]
    last = np.zeros(usable.size, bool) if copies is None else copies.repeat_parent(forest.parent)
    if islands is not None:
        last |= (np.bincount(islands) < TINY_ISLAND)[islands]
    return np.concatenate([modes[~last[modes]], modes[last[modes]]]) if last.any() else modes
