"""The graph's connected components: parts of the scene that no walk can leave."""

from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from .._kernels.islands import merge_patches
from .._kernels.jit import Doubles, Flags, Indices
from .._runtime.layer import Layer, Piece
from .._runtime.runner import Runner, Tile
from .._scene.block import Block
from .._scene.source import Source
from .._stages.arrays import project
from .._stages.spectra import Scaling, clean_spectra, is_usable
from .._stages.walks import disc_offsets

ISLAND_COMPONENTS = 32


def find_islands(usable: Flags, radius: float) -> Indices | None:
    """A flat array of island numbers from 1 (0 on no-data), or None when all is one island."""
    if usable.all():
        return None
    patches, count = ndimage.label(usable, output=np.int32)
    if count == 1:
        return None
    border = np.ascontiguousarray(np.argwhere(usable & ~ndimage.binary_erosion(usable, border_value=1)))
    leader = np.arange(count + 1, dtype=np.int32)
    merge_patches(patches, border, disc_offsets(radius, (usable.shape[0], usable.shape[1])), leader)
    return None if leader.max() == 1 else leader[patches].ravel()


def connected_parts(matrix: Any, usable: Flags) -> Indices | None:
    """As `find_islands`, for a sparse graph over the usable pixels."""
    count, number = connected_components(matrix, connection="strong")
    if count == 1:
        return None
    islands = np.zeros(usable.size, np.int32)
    islands[usable.ravel()] = number + 1
    return islands


def _components_tile(scaling: Scaling, axes: Doubles, tile: Tile, block: Block) -> Piece:
    """Each pixel's leading principal components, and 0 on no-data."""
    spectra = clean_spectra(block, scaling, tile.threads)
    components = project(spectra.reshape(-1, spectra.shape[2]), axes, tile.threads).reshape(*block.shape, -1)
    components[~is_usable(spectra)] = 0
    return {"components": components}


def leading_components(runner: Runner, source: Source, scaling: Scaling, axes: Doubles) -> Layer:
    """What an island with no answer is labelled by."""
    leading = partial(_components_tile, scaling, axes[:, :ISLAND_COMPONENTS])
    return runner.layer(runner.keep("islands", leading, source), "components")
