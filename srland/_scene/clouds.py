"""Clouds and masks as gaps: NaN in the bands of one date, which costs the other dates nothing."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .block import is_no_data
from .cubes import PixelTest, derived
from .dates import occurrences
from .scene import Scene, metadata, only_bands, with_bands_like, with_metadata

BAND_NAME = (
    r"(?:sr_)?(?:b|band[ _]?)\d\d?a?|coastal(?:[ _]?blue)?|blue|green|yellow|red[ _-]?edge[ _]?\d?|red"
    r"|nir\d{0,2}|swir_?\d{0,2}|lwir\d{0,2}|cirrus"
)
# What providers put beside bands: quality, atmosphere, angles and pictures.
OTHER_LAYER = (
    r"scl|fmask|qa\d\d|(?:s[rt]_)?qa(?:_[a-z]+)?|msk_[a-z_]+|cl(?:d|oud)(?:prb)?|sn(?:w|ow)(?:prb)?|aot|wvp"
    r"|[sv][za]a|(?:sun|solar|view|sensor)_?(?:zenith|azimuth)|tci(?:_[rgb])?|visual|pvi|preview|thumbnail"
)


def is_clear_scl(classes: NDArray[Any]) -> NDArray[np.bool_]:
    """By Sentinel-2's scene classes: no cloud shadow, neither grade of cloud, and no cirrus."""
    return ~np.isin(classes, (3, 8, 9, 10))


def lacks_bits(bits: int, flags: NDArray[Any]) -> NDArray[np.bool_]:
    return flags.astype(np.int64, copy=False) & bits == 0


is_clear_qa = partial(lacks_bits, 0b11110)  # Landsat's for dilated cloud, cirrus, cloud and cloud shadow


def is_clear_fmask(flags: NDArray[Any]) -> NDArray[np.bool_]:
    """By HLS's bits for cloud, what lies beside it, and cloud shadow.

    Fmask's own classes are 1 clear, 2 cloud, 3 shadow, 4 snow and 5 water. HLS never sets bit 0, so has no 5.
    """
    return lacks_bits(0b1110, flags) | (flags == 5)


# Each one's test, and its value beyond the swath, which a catalogue or an export may not declare.
CLOUD_LAYERS: dict[str, tuple[PixelTest, int]] = {
    "scl": (is_clear_scl, 0),
    "qa_pixel": (is_clear_qa, 1),
    "fmask": (is_clear_fmask, 255),
}


def flag_bands(scene: Scene) -> list[int]:
    names = metadata(scene).band_names or ()
    return [band for band, name in enumerate(names) if name.lower() in CLOUD_LAYERS]


def without_other_layers(scene: Scene) -> Scene:
    """Where all the rest are named as spectral bands. Cloud flags stay, since they may be wanted."""
    names = [name.lower() for name in metadata(scene).band_names or ()]
    is_kept = [name in CLOUD_LAYERS or not re.fullmatch(OTHER_LAYER, name) for name in names]
    bands = [name for name in names if not re.fullmatch(OTHER_LAYER, name)]
    if all(is_kept) or not bands or not all(re.fullmatch(BAND_NAME, name) for name in bands):
        return scene
    return only_bands(scene, np.flatnonzero(is_kept))


def _clear_values(layer: str, bands: Any, flags: Any, values: NDArray[Any]) -> NDArray[Any]:
    """Those of `bands`, each of which has its flags in the band that `flags` lists for it."""
    is_clear, fill = CLOUD_LAYERS[layer]
    distinct, order = np.unique(flags, return_inverse=True)
    codes = np.nan_to_num(values[:, :, distinct], nan=fill).astype(np.int64)
    return np.where((is_clear(codes) & (codes != fill))[:, :, order], values[:, :, bands], np.float32(np.nan))


def without_clouds(scene: Scene, title: object) -> Scene:
    """For a scene that has its flags among its bands. They go, and each date's clouds are gaps in it."""
    if not 0 < len(flag_bands(scene)) < scene.shape[2]:
        raise ValueError(
            f"{title} has no cloud flags that srland knows: none of {', '.join(CLOUD_LAYERS)} is among its "
            "bands; give the product's whole folder, or a mask of your own"
        )
    names = [name.lower() for name in metadata(scene).band_names or ()]
    days = [None] * len(names) if scene.dates is None else scene.dates.tolist()
    layer = names[flag_bands(scene)[0]]
    images = occurrences(zip(names, days, strict=True))  # A day may have several.
    band_of = {key: band for band, key in enumerate(zip(names, days, images, strict=True))}
    pairs = [
        (band, band_of.get((layer, day, image), -1))
        for (name, day, image), band in band_of.items()
        if name not in CLOUD_LAYERS
    ]
    bands, flags = np.array(pairs).T
    if flags.min() < 0:
        raise ValueError(f"{title} has no {layer} for its image of {days[bands[flags.argmin()]]}")
    dtype = np.promote_types(scene.data.dtype, np.float32)
    data = derived([scene.data], partial(_clear_values, layer, bands, flags), len(bands), dtype)
    return with_bands_like(scene, bands, data)


def _masked(nodata: Any, values: NDArray[Any], *masks: NDArray[Any]) -> NDArray[Any]:
    is_empty = np.zeros(values.shape, bool) if nodata is None else is_no_data(values, nodata)
    for mask in masks:
        is_empty |= mask[:, :, :1] == 0
    return np.where(is_empty, np.float32(np.nan), values)


def with_gaps(scene: Scene) -> Scene:
    """With NaN for its no-data, and for what its masks leave out."""
    dtype = np.promote_types(scene.data.dtype, np.float32)
    cubes = [scene.data, *metadata(scene).valid]
    data = derived(cubes, partial(_masked, scene.nodata), scene.shape[2], dtype)
    return with_metadata(replace(scene, data=data, nodata=None), valid=())
