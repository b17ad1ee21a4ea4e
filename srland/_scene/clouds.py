"""What the layers of flags of Sentinel-2 and Landsat call cloud. Each test is True where it is clear."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_clear_scl(classes: NDArray[Any]) -> NDArray[np.bool_]:
    """No cloud shadow, neither grade of cloud, and no cirrus."""
    return ~np.isin(classes, (3, 8, 9, 10))


def is_clear_qa(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """No dilated cloud, cirrus, cloud or cloud shadow."""
    return flags & 0b11110 == 0


CLOUD_LAYERS = {"scl": is_clear_scl, "qa_pixel": is_clear_qa}
