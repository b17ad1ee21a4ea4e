"""The graph's connected components: parts of the scene that no walk can leave."""

import numpy as np
from scipy import ndimage

from .._kernels.islands import merge_patches
from .._kernels.jit import Flags, Indices
from .._stages.graph import disc_offsets


def find_islands(usable: Flags, radius: float) -> Indices | None:
    """A flat array of island numbers from 1 (0 on no-data), or None when all is one island."""
    if usable.all():
        return None
    patches, count = ndimage.label(usable, output=np.int32)
    if count == 1:
        return None
    shore = np.ascontiguousarray(np.argwhere(usable & ~ndimage.binary_erosion(usable, border_value=1)))
    leader = np.arange(count + 1, dtype=np.int32)
    merge_patches(patches, shore, disc_offsets(radius, (usable.shape[0], usable.shape[1])), leader)
    return None if leader.max() == 1 else leader[patches].ravel()
