"""A systematic sample of a new scene's pixels, whose views are kept when all others give way to scores."""

import numpy as np

from ..._learner.answers import Pixels
from ..._runtime.layer import Layer, Piece
from ..._runtime.runner import Tile
from ..._runtime.tiling import Shape
from ..features.levels.builder import Finish
from ..features.pyramid import Pyramid, margin
from ..predict.scorers import Lookup, Lookups

_SPARSENESS = 64  # pixels for each that is sampled
_SAMPLED = (512, 2048)  # the least and the most pixels, which give a share to within about 0.02 and 0.01


def _lines(shape: Shape) -> list[Pixels]:
    """The lattice's rows, and its columns."""
    n_pixels = shape[0] * shape[1]
    step = max(1, np.sqrt(n_pixels / np.clip(n_pixels / _SPARSENESS, *_SAMPLED)))
    return [np.arange(min(step, size) / 2, size, step).astype(np.int64) for size in shape]


def lattice_pixels(shape: Shape) -> Pixels:
    rows, columns = _lines(shape)
    return (rows[:, None] * shape[1] + columns).ravel()


def _reached(lines: Pixels, level: int, start: int, stop: int) -> Pixels:
    """The rows or columns of a level, within this span, that links can lead to from these of the scene."""
    shifts = np.arange(-margin(level), margin(level) + 1)
    return np.intersect1d((lines[:, None] >> level) + shifts, np.arange(start, stop))


def keep_lattice(finish: Finish, shape: Shape, level: int, tile: Tile, piece: Piece) -> Piece:
    """What `finish` keeps of a tile, and the views that the lattice may need of it."""
    top, bottom, left, right = tile.core
    scene_rows, scene_columns = _lines(shape)
    rows = _reached(scene_rows, level, top, bottom)
    columns = _reached(scene_columns, level, left, right)
    views = piece["views"].take(rows - top, axis=0).take(columns - left, axis=1)
    cells = rows[:, None] * tile.columns + columns
    return {"lattice": views.reshape(-1, views.shape[2]), "cells": cells.ravel(), **finish(tile, piece)}


def _in_lattice(layer: Layer) -> Lookup:
    def joined(name: str) -> Pixels:
        kept = type(layer)(layer.tile_index, layer.pieces, name)
        return np.concatenate([kept.tile(index) for index in range(len(layer.pieces))])

    table = joined("lattice")
    cells = joined("cells")
    order = np.argsort(cells, kind="stable")
    width = layer.tile_index.shape[1]
    return lambda rows, columns: (table, order[np.searchsorted(cells, rows * width + columns, sorter=order)])


def lattice_lookups(pyramid: Pyramid) -> Lookups:
    """They serve only the lattice's pixels."""
    return Lookups.anywhere(pyramid)._replace(views=list(map(_in_lattice, pyramid.views)))
