"""The rasters that come beside the spectra, such as heights: checked, matched and laid over their scenes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._checks import warn
from .._runtime.tiling import Window
from .._wording import some_names
from .alignment import aligned
from .bands import BandSet, match_bands
from .cf.objects import is_xarray, object_scene
from .collection import Collection, as_scene, reworded
from .geo.coordinates import is_placed
from .geo.overlay import Overlay
from .scene import Scene, metadata

_FEW = 12  # values: so few are always taken for classes
_MANY = 255  # values: more never are
_SIDE = 128  # of a square that is sampled
_MOST_SAMPLED = 12  # scenes, and bands
_EMBEDDING_BANDS = 32  # at least
_EMBEDDING_CORRELATION = 0.2  # at least, between neighbouring cells


class ExtraForm(NamedTuple):
    """What an extra of this name must be in every scene."""

    name: str
    bands: BandSet
    is_categorical: bool


class Extra(NamedTuple):
    form: ExtraForm
    overlays: list[Overlay | None]  # for each scene, from the top of the canvas down


def about_extra(name: str) -> AbstractContextManager[None]:
    return reworded(lambda message: f"extra {name!r}: {message.replace('cube', 'it', 1)}")


def as_raster(raster: Any) -> Scene:
    """As `as_scene`, but one band needs no axis."""
    if isinstance(raster, str | os.PathLike):
        raise TypeError("it is the path of a file but must be an array; give paths to srland.read_scene")
    if isinstance(raster, Scene):
        is_flat = len(raster.data.shape) == 2
        return as_scene(replace(raster, data=raster.data[:, :, None]) if is_flat else raster)
    if is_xarray(raster):
        return as_scene(object_scene(raster) if getattr(raster, "ndim", 3) == 2 else raster)
    raster = raster if hasattr(raster, "shape") else np.ma.asarray(raster)
    return as_scene(raster[:, :][:, :, None] if len(raster.shape) == 2 else raster)


def _sample_squares(overlays: Sequence[Overlay]) -> Iterator[Any]:
    """Of some of the bands, along the diagonals of the parts that lie over the scenes."""
    overlays = [overlay for overlay in overlays if overlay.cover.size]
    for overlay in overlays[:: 1 + len(overlays) // _MOST_SAMPLED]:
        cover = overlay.cover
        room = np.subtract(cover.shape, _SIDE).clip(min=0)
        offsets = np.linspace(0, room, max(2, 8 // len(overlays))).astype(int)
        for top, left in (np.unique(offsets, axis=0) + np.array([cover.top, cover.left])).tolist():
            window = Window(top, top + _SIDE, left, left + _SIDE).overlap(cover)
            values = overlay.read(window).doubles(0, window.shape[0])
            yield values[:, :: 1 + values.shape[1] // _MOST_SAMPLED].reshape(*window.shape, -1)


def _holds_classes(overlays: Sequence[Overlay]) -> bool:
    """One band of integers does if it names them, has few, or has patches that meet in no order.

    A quantity's patches, such as those of heights in whole metres, mostly meet the next value up or down.
    """
    rasters = [overlay.raster for overlay in overlays]
    if any(raster.shape[2] > 1 or np.dtype(raster.data.dtype).kind == "f" for raster in rasters):
        return False
    if any(metadata(raster).class_names or raster.data.dtype == bool for raster in rasters):
        return True
    squares = list(_sample_squares(overlays))
    values = np.unique(np.concatenate([np.empty(0), *(square[np.isfinite(square)] for square in squares)]))
    if not _FEW < len(values) <= _MANY:
        return 1 < len(values) <= _FEW
    ranks = [np.where(np.isfinite(square), np.searchsorted(values, square), np.nan) for square in squares]
    steps = np.abs(np.concatenate([np.diff(rank, axis=axis).ravel() for rank in ranks for axis in (0, 1)]))
    return bool(np.sum(steps == 0) > 2 * np.sum(steps > 0) and np.sum(steps > 2) > np.sum(steps > 0) / 2)


def holds_embeddings(extra: Extra) -> bool:
    """Many bands do if they are neither wavelengths nor dates, and are not noise from cell to cell."""
    bands = extra.form.bands
    is_measured = bands.wavelengths is not None or bands.dates is not None
    if extra.form.is_categorical or is_measured or bands.size < _EMBEDDING_BANDS:
        return False
    squares = list(_sample_squares(list(filter(None, extra.overlays))))
    if not squares:
        return False
    left, right = (
        np.ma.masked_invalid(np.vstack([square[:, part].reshape(-1, square.shape[2]) for square in squares]))
        for part in (np.s_[:-1], np.s_[1:])
    )
    is_smooth = (left - right).var(axis=0) <= 2 * (1 - _EMBEDDING_CORRELATION) * left.var(axis=0)
    return bool(2 * np.count_nonzero(is_smooth.filled(False)) > is_smooth.count())


def _overlaid(collection: Collection, name: str, bands: BandSet | None, whose: str) -> Extra:
    overlays = list[Overlay | None]()
    for position in collection.layout.order:
        scene = collection.scenes[position]
        with collection.about(position), about_extra(name):
            if scene.extras[name] is None:
                overlays.append(None)
                continue
            raster = as_raster(scene.extras[name])
            if is_xarray(scene.extras[name]) and not (is_placed(raster) and is_placed(scene)):
                raster = as_raster(aligned("it", scene.extras[name], scene))
            overlay = Overlay.of(raster, scene)
            bands = bands or BandSet.of(raster)
            overlays.append(replace(overlay, blend=match_bands(raster, bands, np.arange(bands.size), whose)))
    if bands is None:
        raise ValueError(f"extra {name!r} is None in every scene")
    return Extra(ExtraForm(name, bands, False), overlays)


def check_given(present: Sequence[str], needed: Sequence[str], why: str) -> None:
    if missing := [name for name in needed if name not in present]:
        others = f" (it has {some_names(present)})" if present else ""
        raise ValueError(
            f"the scene lacks the extra {some_names(missing)}{others}, which {why}; give it as with "
            f"--extra {missing[0]}=FILE, or extras in Python"
        )


def _require(collection: Collection, names: Sequence[str], why: str) -> None:
    for position, scene in enumerate(collection.scenes):
        with collection.about(position):
            check_given(list(scene.extras), names, why)


def _stated(collection: Collection, name: str) -> set[bool]:
    """What the scenes say of whether it is categorical."""
    return {name in scene.categorical for scene in collection.scenes if scene.categorical is not None}


def _found_extra(collection: Collection, name: str) -> Extra:
    form, overlays = _overlaid(collection, name, None, "the first scene's")
    if len(stated := _stated(collection, name)) > 1:
        raise ValueError(f"extra {name!r} is categorical in some scenes and not in others")
    is_categorical = stated.pop() if stated else _holds_classes(list(filter(None, overlays)))
    return Extra(form._replace(is_categorical=is_categorical), overlays)


def find_extras(collection: Collection, wanted: Sequence[ExtraForm] | None, whose: str = "") -> list[Extra]:
    """By name, those that are `wanted` by a model or a classifier, or else all that the scenes have."""
    names = sorted({name for scene in collection.scenes for name in scene.extras})
    if wanted is None:
        _require(collection, names, "other scenes have")
        return [_found_extra(collection, name) for name in names]
    needed = [form.name for form in wanted]
    _require(collection, needed, f"{whose} needs")
    if unused := [name for name in names if name not in needed]:
        warn(f"{whose} does not use the extra {some_names(unused)}")
    for form in wanted:
        if (not form.is_categorical) in _stated(collection, form.name):
            kind = "classes" if form.is_categorical else "a quantity"
            raise ValueError(f"{whose} takes the extra {form.name!r} for {kind}; leave out --categorical")
    return [Extra(form, _overlaid(collection, form.name, form.bands, whose).overlays) for form in wanted]


def with_rasters(scene: Scene) -> list[Scene]:
    """The scene, and those of its extras that may have files."""
    return [scene, *(extra for extra in scene.extras.values() if isinstance(extra, Scene))]


def files_of(scene: Scene) -> list[Path]:
    """All that it is read from, which nothing may overwrite."""
    return [file for raster in with_rasters(scene) for file in metadata(raster).files]
