"""Scenes that declare different scales and offsets, read in one of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .block import Block
from .cubes import derived
from .scene import Scene, metadata, with_metadata

Packing = NDArray[np.float64]  # (bands, 2): a quantity is value × scale + offset. NaN if that is not known.
_FEWEST_COUNTS = 30  # Bright ground is stored as more.
_SENTINEL2_ZERO = 1000  # as stored since baseline 04.00


def packing_of(scene: Scene) -> Packing:
    packing = np.array(metadata(scene).packing, np.float64)
    if packing.shape != (scene.shape[2], 2):
        return np.full((scene.shape[2], 2), np.nan)
    packing[~np.isfinite(packing).all(axis=1) | (packing[:, 0] == 0)] = np.nan
    return packing


def with_packing(scene: Scene, scales: Any, offsets: Any) -> Scene:
    """For each band, or for all."""
    scales, offsets = (np.resize(values, scene.shape[2]).tolist() for values in (scales, offsets))
    return with_metadata(scene, packing=tuple(zip(scales, offsets, strict=True)))


def with_declared(scene: Scene, scales: Any, offsets: Any) -> Scene:
    """A scale of 1 with no offset declares nothing, since writers give that by default."""
    is_default = np.all(np.equal(scales, 1)) and not np.any(offsets)
    return scene if is_default else with_packing(scene, scales, offsets)


def without_packing(scene: Scene) -> Scene:
    return with_metadata(scene, packing=())


def sentinel2_packing(has_offset: bool) -> tuple[float, float]:
    return 1e-4, -_SENTINEL2_ZERO / 1e4 if has_offset else 0.0


def first_packing(scene: Scene, keys: Sequence[object]) -> Packing:
    """For each band of a series, the first that is declared for its key on any date."""
    packing = packing_of(scene)
    declared = np.flatnonzero(np.isfinite(packing[:, 0]))
    first = {keys[band]: band for band in declared[::-1]}
    return packing[[first.get(key, band) for band, key in enumerate(keys)]]


def presumed_packing(scene: Scene, dark: float, bright: float) -> Packing:
    """That of other scenes which declared none, if their values show that it cannot be this one's."""
    packing = packing_of(scene)
    scales, offsets = packing.T
    are_counts = np.dtype(scene.data.dtype).kind in "iu" or metadata(scene).timeline
    if are_counts and bright < _FEWEST_COUNTS and (scales <= 0.01).all():
        packing[:] = 1, 0
    elif dark < 0.6 * _SENTINEL2_ZERO < bright and np.allclose(-offsets / scales, _SENTINEL2_ZERO, 0.02):
        offsets[:] = 0
    return packing


def _repacked(block: Block, gains: Any, shifts: Any, values: NDArray[Any]) -> NDArray[Any]:
    return (block._replace(values=values).doubles(0, len(values)) * gains + shifts).reshape(values.shape)


def repacked(scene: Scene, wanted: Packing) -> Scene:
    """With its values as they would be stored so, in each band for which both are known. It stays lazy."""
    own = packing_of(scene)
    is_kept = np.isnan(own + wanted).any(axis=1) | np.isclose(own, wanted, 1e-6, 0).all(axis=1)
    if is_kept.all():
        return scene
    scales, offsets = np.where(np.reshape(is_kept, (-1, 1)), own, wanted).T
    gains = np.where(is_kept, 1, own[:, 0] / scales)
    shifts = np.where(is_kept, 0, (own[:, 1] - offsets) / scales)
    convert = partial(_repacked, Block(np.empty(0), None, scene.nodata), gains, shifts)
    data = derived([scene.data], convert, scene.shape[2], np.promote_types(scene.data.dtype, np.float32))
    converted = with_packing(replace(scene, data=data, nodata=None), scales, offsets)
    return with_metadata(converted, as_stored=metadata(scene).as_stored or partial(without_packing, scene))
