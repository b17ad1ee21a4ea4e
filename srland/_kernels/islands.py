"""Merge patches of usable pixels that the graph's radius joins across no-data."""

from .jit import Indices, Offsets, helper, kernel


@helper
def _find(leader: Indices, patch: int) -> int:
    while leader[patch] != patch:
        leader[patch] = leader[leader[patch]]
        patch = leader[patch]
    return patch


@kernel
def merge_patches(patches: Indices, border: Offsets, offsets: Offsets, leader: Indices) -> None:
    """Give joined patches the same leader: the lowest of them. `leader` starts as 0, 1, 2, ...

    The closest pixels of two patches lie on their borders, so only the (row, column) in `border` are tried.
    """
    for pixel in range(len(border)):
        patch = patches[border[pixel, 0], border[pixel, 1]]
        for step in range(len(offsets)):
            row, column = border[pixel, 0] + offsets[step, 0], border[pixel, 1] + offsets[step, 1]
            if 0 <= row < patches.shape[0] and 0 <= column < patches.shape[1]:
                other = patches[row, column]
                if other != 0 and other != patch:
                    first, second = _find(leader, patch), _find(leader, other)
                    leader[max(first, second)] = min(first, second)
    for patch in range(len(leader)):
        leader[patch] = _find(leader, patch)
