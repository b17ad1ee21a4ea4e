"""What the layers of flags of Sentinel-2 and Landsat call cloud. Each test is True where it is clear."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cubes import derived
from .scene import Scene

Test = Callable[[NDArray[Any]], NDArray[np.bool_]]


def is_clear_scl(classes: NDArray[Any]) -> NDArray[np.bool_]:
    """No cloud shadow, neither grade of cloud, and no cirrus."""
    return ~np.isin(classes, (3, 8, 9, 10))


def is_clear_qa(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """No dilated cloud, cirrus, cloud or cloud shadow."""
    return flags & 0b11110 == 0


# Each one's test, and its value beyond the swath, which a catalogue or an export may not declare.
CLOUD_LAYERS: dict[str, tuple[Test, int]] = {"scl": (is_clear_scl, 0), "qa_pixel": (is_clear_qa, 1)}


def flag_bands(scene: Scene) -> list[int]:
    return [at for at, name in enumerate(scene._band_names or ()) if name.lower() in CLOUD_LAYERS]


def _clear_values(
    layer: str, bands: NDArray[np.intp], flags: NDArray[np.intp], values: NDArray[Any]
) -> NDArray[Any]:
    (is_clear, fill), (used, order) = CLOUD_LAYERS[layer], np.unique(flags, return_inverse=True)
    codes = np.nan_to_num(values[:, :, used], nan=fill).astype(np.int64)
    return np.where((is_clear(codes) & (codes != fill))[:, :, order], values[:, :, bands], np.float32(np.nan))


def without_clouds(scene: Scene, title: object) -> Scene:
    """For a scene that has its flags among its bands. They go, and each date's clouds are gaps in it."""
    if not 0 < len(found := flag_bands(scene)) < scene.shape[2]:
        raise ValueError(
            f"{title} has no cloud flags that srland knows: none of {', '.join(CLOUD_LAYERS)} is among its "
            "bands; give the product's whole folder, or a mask of your own"
        )
    names = [it.lower() for it in scene._band_names or ()]
    days = [None] * len(names) if scene.dates is None else scene.dates.tolist()
    layer, counts, places = names[found[0]], Counter[Any](), {}
    for at, key in enumerate(zip(names, days, strict=True)):  # A day may have several images.
        places[*key, counts[key]] = at
        counts[key] += 1
    pairs = [
        (at, places.get((layer, day, number), -1))
        for (name, day, number), at in places.items()
        if name not in CLOUD_LAYERS
    ]
    bands, flags = np.array(pairs).T
    if flags.min() < 0:
        raise ValueError(f"{title} has no {layer} for its image of {days[bands[flags.argmin()]]}")
    kind = np.promote_types(scene.data.dtype, np.float32)
    function = partial(_clear_values, layer, bands, flags)
    return scene._of_bands(bands, derived([scene.data], function, len(bands), kind))
