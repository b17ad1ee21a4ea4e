"""Merge patches of usable pixels that the graph's radius joins across no-data."""

from .jit import Indices, Offsets, helper, kernel


@helper
def _find(leader: Indices, patch: int) -> int:
    while leader[patch] != patch:
        leader[patch] = leader[leader[patch]]
        patch = leader[patch]
    return patch


@kernel
def merge_patches(patches: Indices, shore: Offsets, offsets: Offsets, leader: Indices) -> None:
    """Give joined patches the same leader: the lowest of them. `leader` starts as 0, 1, 2, ...

    The closest pixels of two patches lie on their shores, so only the (row, column) in `shore` are tried.
    """
    for at in range(len(shore)):
        own = patches[shore[at, 0], shore[at, 1]]
        for step in range(len(offsets)):
            row, column = shore[at, 0] + offsets[step, 0], shore[at, 1] + offsets[step, 1]
            if 0 <= row < patches.shape[0] and 0 <= column < patches.shape[1]:
                other = patches[row, column]
                if other != 0 and other != own:
                    first, second = _find(leader, own), _find(leader, other)
                    leader[max(first, second)] = min(first, second)
    for patch in range(len(leader)):
        leader[patch] = _find(leader, patch)
