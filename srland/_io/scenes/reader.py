"""Open a scene from one file or several, with the bands and no-data that the caller wants."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_whole, warn
from ..._runtime.atomic import PathLike
from ..._scene.clouds import flag_bands
from ..._scene.collection import as_scene
from ..._scene.datasets import xarray_scene
from ..._scene.geo.coordinates import is_on_earth
from ..._scene.scene import Scene
from ..._scene.stacks import stack
from ..._scene.timeline import Timeline, on_timeline
from ..remote import as_path
from .damage import FlagCube
from .formats import PRODUCTS
from .mosaics import mosaicked
from .paths import expand
from .products.landsat import landsat_layers
from .products.sentinel2 import sentinel2_layers
from .rasters import open_raster
from .request import Request
from .series import warn_of_units, with_band_names, with_gaps

_QUALITY_LAYER = r"(^|_)(QA_(PIXEL|RADSAT|AEROSOL)|SCL|TCI|AOT|WVP|QL_QUALITY_\w+)(_\d\dm)?$"


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return list(map(as_path, [paths] if isinstance(paths, str | os.PathLike) else paths))


def _check_bands(bands: ArrayLike, count: int) -> NDArray[np.intp]:
    chosen = np.asarray(bands)
    if chosen.dtype == bool and chosen.shape == (count,):
        chosen = np.flatnonzero(chosen)
    chosen = check_whole("bands", chosen)
    if chosen.ndim != 1 or not len(chosen):
        raise ValueError("bands must list at least one band, counted from 0")
    if chosen.min() < 0 or chosen.max() >= count:
        wrong = chosen.min() if chosen.min() < 0 else chosen.max()
        raise ValueError(f"band {wrong} is not in the scene, whose {count} bands count from 0 to {count - 1}")
    return chosen.astype(np.intp)


def _differs(spectra: NDArray[Any], values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.all([(values != spectrum).any(axis=2) for spectrum in spectra], axis=0)


def _without_corners(scene: Scene) -> Scene:
    """A corner's spectrum is a fill if the pixel beside it, or above or below it, has the very same."""
    fills = []
    for down, across in product((1, -1), repeat=2):
        ends = (slice(None, 2) if way == 1 else slice(None, -3, -1) for way in (down, across))
        corner, *beside = np.asarray(scene.data[tuple(ends)]).reshape(-1, scene.shape[2])[:3]
        if any((corner == other).all() for other in beside):
            fills.append(corner)
    if not fills:
        raise ValueError('nodata is "corner", but no corner of the scene repeats one spectrum')
    return replace(
        scene, _valid=(*scene._valid, FlagCube(scene.data, partial(_differs, np.unique(fills, axis=0))))
    )


def _warn_of_layers(paths: list[Path]) -> None:
    names = [it.name for it in paths]
    layers = {it.name for it in paths if re.search(_QUALITY_LAYER, it.stem)}
    layers.update(landsat_layers(names), sentinel2_layers(names))
    if layers and len(paths) > 1:
        warn(
            f"{', '.join(sorted(layers))} is stacked as a band, but is not spectral; leave it out, or "
            "give the folder"
        )


def _warn_of_twins(paths: list[Path], parts: list[Scene]) -> None:
    """Images on one map grid may be dates of the same ground. Nothing says so of those with no place."""
    seen = dict[object, Path]()
    for path, part in zip(paths, parts, strict=True):
        listed = part._band_names if part.wavelengths is None else tuple(part.wavelengths.tolist())
        first = seen.setdefault(listed or part.shape[2], path)
        if first is not path and part.shape[2] > 1:
            warn(
                f"{first} and {path} have {'the same' if listed else 'as many'} bands, and are stacked as "
                "one scene; if they are separate images, add --collection (read_collection in Python)"
            )
            return


def _read(
    requests: list[Request], bands: ArrayLike | None, nodata: ArrayLike | str | None, by_date: bool = True
) -> Scene:
    """With `by_date`, what one date's masks leave out is a gap in that date alone."""
    paths, files = [it.path for it in requests], [open_raster(request) for request in requests]
    if by_date and not any(map(is_on_earth, files)) and len({tuple(it._days) for it in files}) < len(files):
        _warn_of_twins(paths, files)
    parts, names = mosaicked(files, paths)
    if by_date:
        warn_of_units(files, paths)
        parts = with_band_names(parts, names)
    has_gaps = by_date and len(parts) > 1 and any(it._valid for it in parts)
    if has_gaps := has_gaps and (requests[0].clouds or len({tuple(it._days) for it in parts}) > 1):
        parts = [with_gaps(it) for it in parts]
    chosen = None if bands is None else _check_bands(bands, sum(part.shape[2] for part in parts))
    scene = _with_options(stack(parts, names, chosen), bands, nodata)
    if has_gaps:
        return replace(scene, _plain=partial(_read, requests, bands, nodata, False))
    is_marked = any(it._product in PRODUCTS or (it._product and it.good_bands is not None) for it in parts)
    if is_marked and not requests[0].clouds:
        plain = [replace(request, plain=True) for request in requests]
        scene = replace(scene, _plain=partial(_read, plain, bands, nodata, False))
    return scene


def _with_options(scene: Scene, bands: ArrayLike | None, nodata: ArrayLike | str | None) -> Scene:
    if bands is not None:
        scene = replace(scene, good_bands=None)
    if isinstance(nodata, str) and nodata == "corner":
        scene = _without_corners(scene)
    elif nodata is not None:
        values = np.asarray(nodata, float)
        if values.shape not in ((), (scene.shape[2],)):
            raise ValueError(f"nodata has {values.size} values but the scene has {scene.shape[2]} bands")
        scene = replace(scene, nodata=np.resize(values, scene.shape[2]))
    return scene


def _in_memory(cube: Any, bands: ArrayLike | None, nodata: ArrayLike | None, **options: Any) -> Scene:
    """A `Scene`, or one of xarray's objects."""
    if options["band_axis"] is not None or (options["variable"] and not hasattr(cube, "data_vars")):
        raise ValueError("variable and band_axis are for files, and the first for a Dataset")
    cube = cube[[it.strip() for it in options["variable"].split(",")]] if options["variable"] else cube
    if isinstance(cube, Scene) and options["clouds"]:
        raise ValueError("a Scene has no cloud flags; give mask_clouds when you open its files")
    scene = as_scene(cube if isinstance(cube, Scene) else xarray_scene(cube, options["clouds"]))
    scene = scene if bands is None else scene._only_bands(_check_bands(bands, scene.shape[2]))
    return _with_options(scene, bands, nodata)


def open_scene(
    given: Any, nodata: ArrayLike | None, bands: ArrayLike | None, timeline: Timeline | None, **options: Any
) -> Scene:
    """`options` are those of a `Request`. On a timeline, `bands` count within each date."""
    if (band_axis := options["band_axis"]) not in (None, *range(-3, 3)):
        raise ValueError(f"band_axis is {band_axis!r} but must be 0, 1 or 2")
    early = None if timeline else bands
    if isinstance(given, Scene) or hasattr(given, "coords"):
        scene = _in_memory(given, early, nodata, **options)
    elif paths := as_paths(given):
        paths = expand(paths) if timeline else paths
        _warn_of_layers(paths)
        scene = _read([Request(each, **options) for each in paths], early, nodata)
        scene = replace(scene, _given=tuple(each.absolute() for each in paths))
    else:
        raise ValueError("the list of scene files is empty")
    if scene._is_series and bands is None and (flags := flag_bands(scene)):
        warn(
            f"{scene._band_keys[flags[0]]} is read as a band, but is not spectral; give --mask-clouds "
            "(mask_clouds=True in Python)"
        )
    if timeline is None:
        return scene
    scene = on_timeline(scene, timeline)
    if bands is None:
        return scene
    starts = np.arange(0, scene.shape[2], count := scene.shape[2] // len(scene._days))
    return scene._only_bands(np.add.outer(starts, _check_bands(bands, count)).ravel())
