"""The rasters that come beside the spectra, such as heights: checked, matched and laid over their scenes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._checks import warn
from .._runtime.tiling import Window
from .bands import BandSet, match_bands
from .cf.objects import is_xarray, object_scene
from .collection import Collection, as_scene
from .geo.overlay import Overlay
from .layout import some_names
from .scene import Scene, metadata

_FEW, _MANY = 12, 255  # values: so few are always taken for classes, and more than so many never are
_SIDE, _MOST_GLANCED = 128, 12


class ExtraForm(NamedTuple):
    """What an extra of this name must be in every scene."""

    name: str
    bands: BandSet
    is_categorical: bool


class Extra(NamedTuple):
    form: ExtraForm
    overlays: list[Overlay | None]  # for each scene, from the top of the canvas down


@contextmanager
def about_extra(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"extra {name!r}: {str(error).replace('cube', 'it', 1)}") from error


def as_raster(given: Any) -> Scene:
    """As `as_scene`, but one band needs no axis."""
    if isinstance(given, str | os.PathLike):
        raise TypeError(f"it is the path {given!r} but must be an array; give paths to srland.read_scene")
    if isinstance(given, Scene):
        is_flat = len(given.data.shape) == 2
        return as_scene(replace(given, data=given.data[:, :, None]) if is_flat else given)
    if is_xarray(given):
        return as_scene(object_scene(given) if getattr(given, "ndim", 3) == 2 else given)
    given = given if hasattr(given, "shape") else np.ma.asarray(given)
    return as_scene(given[:, :][:, :, None] if len(given.shape) == 2 else given)


def _glances(overlays: Sequence[Overlay]) -> Iterator[Any]:
    """Squares of the first band, along the diagonals of the parts that lie over the scenes."""
    shown = [it for it in overlays if it.cover.size]
    for overlay in shown[:: 1 + len(shown) // _MOST_GLANCED]:
        cover = overlay.cover
        room = np.subtract(cover.shape, _SIDE).clip(min=0)
        for down, across in np.unique(
            np.linspace(0, room, max(2, 8 // len(shown))).astype(int), axis=0
        ).tolist():
            top, left = cover.top + down, cover.left + across
            window = Window(top, top + _SIDE, left, left + _SIDE).overlap(cover)
            yield overlay.read(window).doubles(0, window.shape[0])[:, 0].reshape(window.shape)


def _holds_classes(overlays: Sequence[Overlay]) -> bool:
    """One band of integers does if it names them, has few, or has patches that meet in no order.

    A quantity's patches, such as those of heights in whole metres, mostly meet the next value up or down.
    """
    rasters = [it.raster for it in overlays]
    if any(it.shape[2] > 1 or np.dtype(it.data.dtype).kind == "f" for it in rasters):
        return False
    if any(metadata(it).class_names or it.data.dtype == bool for it in rasters):
        return True
    squares = list(_glances(overlays))
    values = np.unique(np.concatenate([np.empty(0), *(it[np.isfinite(it)] for it in squares)]))
    if not _FEW < len(values) <= _MANY:
        return 1 < len(values) <= _FEW
    ranks = [np.where(np.isfinite(it), np.searchsorted(values, it), np.nan) for it in squares]
    steps = np.abs(np.concatenate([np.diff(it, axis=axis).ravel() for it in ranks for axis in (0, 1)]))
    return bool(np.sum(steps == 0) > 2 * np.sum(steps > 0) and np.sum(steps > 2) > np.sum(steps > 0) / 2)


def _laid(collection: Collection, name: str, bands: BandSet | None, whose: str) -> Extra:
    overlays = list[Overlay | None]()
    for at in collection.layout.order:
        scene = collection.scenes[at]
        with collection.about(at), about_extra(name):
            if scene.extras[name] is None:
                overlays.append(None)
                continue
            raster = as_raster(scene.extras[name])
            overlay, bands = Overlay.of(raster, scene), bands or BandSet.of(raster)
            overlays.append(replace(overlay, blend=match_bands(raster, bands, np.arange(bands.size), whose)))
    if bands is None:
        raise ValueError(f"extra {name!r} is None in every scene")
    return Extra(ExtraForm(name, bands, False), overlays)


def check_given(given: Sequence[str], names: Sequence[str], why: str) -> None:
    if missing := [it for it in names if it not in given]:
        others = f" (it has {some_names(given)})" * bool(given)
        raise ValueError(
            f"the scene lacks the extra {some_names(missing)}{others}, which {why}; give it as with "
            f"--extra {missing[0]}=FILE, or extras in Python"
        )


def _require(collection: Collection, names: Sequence[str], why: str) -> None:
    for at, scene in enumerate(collection.scenes):
        with collection.about(at):
            check_given(list(scene.extras), names, why)


def _stated(collection: Collection, name: str) -> set[bool]:
    """What the scenes say of whether it is categorical."""
    return {name in it.categorical for it in collection.scenes if it.categorical is not None}


def _own_extra(collection: Collection, name: str) -> Extra:
    form, overlays = _laid(collection, name, None, "the first scene's")
    if len(said := _stated(collection, name)) > 1:
        raise ValueError(f"extra {name!r} is categorical in some scenes and not in others")
    is_categorical = said.pop() if said else _holds_classes([it for it in overlays if it])
    return Extra(form._replace(is_categorical=is_categorical), overlays)


def find_extras(collection: Collection, wanted: Sequence[ExtraForm] | None, whose: str = "") -> list[Extra]:
    """By name, those that are `wanted` by a model or a classifier, or else all that the scenes have."""
    names = sorted({name for it in collection.scenes for name in it.extras})
    if wanted is None:
        _require(collection, names, "other scenes have")
        return [_own_extra(collection, name) for name in names]
    _require(collection, [it.name for it in wanted], f"{whose} needs")
    if unused := [name for name in names if name not in {it.name for it in wanted}]:
        warn(f"{whose} does not use the extra {some_names(unused)}")
    for form in wanted:
        if (not form.is_categorical) in _stated(collection, form.name):
            kind = "classes" if form.is_categorical else "a quantity"
            raise ValueError(f"{whose} takes the extra {form.name!r} for {kind}; leave out --categorical")
    return [Extra(it, _laid(collection, it.name, it.bands, whose).overlays) for it in wanted]


def with_rasters(scene: Scene) -> list[Scene]:
    """The scene, and those of its extras that may have files."""
    return [scene, *(it for it in scene.extras.values() if isinstance(it, Scene))]


def files_of(scene: Scene) -> list[Path]:
    """All that it is read from, which nothing may overwrite."""
    return [file for it in with_rasters(scene) for file in metadata(it).files]
