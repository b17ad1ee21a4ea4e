"""Which answer a pixel gets when several name it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.geo.polygons import distances
from ..._scene.layout import Layout
from .entries import Entry

# Pixels. A centre that is nearer to an edge may seem to be in two polygons that only meet there.
_MARGIN = 0.02


class Settlement(NamedTuple):
    """Each pixel that has one answer, once and in the order given."""

    pixels: NDArray[np.int64]
    origins: NDArray[np.intp]  # the entry that each comes from
    clashes: NDArray[np.int64]  # (count, 3): a pixel that is left out, and two entries that disagree on it
    corrected: NDArray[np.intp]  # the entries that lose some pixel to a later revision


def _depths(entry: Entry, pixels: NDArray[np.int64], columns: int) -> NDArray[np.float64]:
    """How far inside its polygon each of these pixels' centres lies, up to 1; negative outside."""
    depths = np.full(len(pixels), -1.0 if entry.is_speck else 1.0)
    if entry.outline:
        around = np.add.outer(pixels, [-columns, -1, 1, columns])
        at_edge = entry.is_speck | ~np.isin(around, entry.pixels).all(axis=1)
        depths[at_edge] *= np.minimum(distances(entry.outline, pixels[at_edge], columns), 1)
    return depths


def settle(entries: Sequence[Entry], classes: NDArray[np.int64], layout: Layout) -> Settlement:
    """With pixels as the layout numbers them. `classes` has each entry's.

    A later revision outranks an earlier one, and within one a class outranks "could not tell".
    Two classes clash only where both surely hold the pixel's centre. Otherwise the one nearest to it wins.
    """
    within = np.concatenate([np.empty(0, np.int64), *(entry.pixels for entry in entries)])
    origins = np.repeat(np.arange(len(entries)), [len(entry.pixels) for entry in entries])
    positions = np.array([entry.scene for entry in entries], np.intp)[origins]
    widths = np.array([frame.right for frame in layout.frames])
    pixels = layout.joined(positions, *np.divmod(within, widths[positions]))
    labels = classes[origins]
    revised = np.array([entry.revision for entry in entries], np.int64)[origins]
    depths = np.ones(len(pixels))

    def rank() -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
        """The claims by pixel, the best claim on the pixel of each, and whether the two disagree."""
        order = np.lexsort((-depths, labels == 0, -revised, pixels))
        first = np.diff(pixels[order], prepend=-1) != 0
        best = order[first][np.cumsum(first) - 1]
        is_rival = (labels[order] > 0) & (revised[order] == revised[best])
        return order, best, is_rival & (labels[order] != labels[best])

    order, best, differ = rank()
    if differ.any():
        contested = np.flatnonzero(np.isin(pixels, pixels[order[differ]]))
        for claims in np.split(contested, np.flatnonzero(np.diff(origins[contested])) + 1):
            entry = entries[origins[claims[0]]]
            depths[claims] = _depths(entry, within[claims], widths[entry.scene])
        order, best, differ = rank()
    clash = differ & (depths[order] > _MARGIN)
    is_kept = np.zeros(len(pixels), bool)
    is_kept[best] = True
    is_kept[best[clash]] = False
    clashes = np.stack([pixels[best[clash]], origins[best[clash]], origins[order[clash]]], axis=1)
    lost = order[(revised[order] < revised[best]) & (labels[order] != labels[best])]
    return Settlement(pixels[is_kept], origins[is_kept], clashes, np.unique(origins[lost]))
