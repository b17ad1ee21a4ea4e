"""One scene from its files, or from an object in memory, with the bands and no-data that the caller wants."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import check_whole, intercept_warnings, warn
from ..._runtime.atomic import PathLike
from ..._runtime.open_files import is_open_file
from ..._scene.cf.objects import is_xarray, object_scene
from ..._scene.clouds import flag_bands, with_gaps, without_other_layers
from ..._scene.collection import as_scene
from ..._scene.composites import on_timeline
from ..._scene.cubes import flag_cube
from ..._scene.geo.coordinates import is_on_earth
from ..._scene.packing import without_packing
from ..._scene.scene import (
    Scene,
    band_keys_of,
    distinct_dates,
    is_series,
    metadata,
    only_bands,
    with_masks,
    with_metadata,
)
from ..._scene.stacks import stack
from ..._scene.timeline import Timeline
from ..remote import as_path
from .band_files import by_image, files_beside, grouped, open_file, other_layers
from .formats import PRODUCTS, product_file
from .mosaics import count_dates, mosaicked
from .paths import expand, is_several, matched, without_companions
from .platforms import SENSORS, harmonised
from .products.landsat import landsat_file
from .products.sentinel2 import sentinel2_layers
from .rasters import open_raster
from .request import Request
from .series import with_band_names, with_file_bands

_QUALITY_LAYER = r"(^|[_.])(QA_(PIXEL|RADSAT|AEROSOL)|[Ff]mask|QL_QUALITY_|(SCL|TCI|AOT|WVP)(_\d\dm)?$)"


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    if is_open_file(paths):
        raise TypeError(
            "expected a path, but found an open file; a collection takes those in a mapping by name"
        )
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
    return np.all([(values != spectrum).any(axis=2, keepdims=True) for spectrum in spectra], axis=0)


def _without_corners(scene: Scene) -> Scene:
    """A corner's spectrum is a fill if the pixel beside it, or above or below it, has the very same."""
    fills = []
    for rows, columns in product((slice(None, 2), slice(None, -3, -1)), repeat=2):
        corner, *beside = np.asarray(scene.data[rows, columns]).reshape(-1, scene.shape[2])[:3]
        if any((corner == other).all() for other in beside):
            fills.append(corner)
    if not fills:
        raise ValueError('nodata is "corner", but no corner of the scene repeats one spectrum')
    return with_masks(scene, flag_cube(scene.data, partial(_differs, np.unique(fills, axis=0))))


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


def _is_picked(layer: Path, paths: list[Path]) -> bool:
    """Whether it is listed though other rasters of its image are not, as no shell's * would have it."""
    return any(file.suffix == layer.suffix and file not in paths for file in files_beside(layer))


def _stacked_files(paths: list[Path], clouds: bool) -> list[Path]:
    """Without quality layers and the like. A well-known one may be picked as a band."""
    left_out = other_layers(paths)
    known = sentinel2_layers([path.name for path in paths])
    known += [path.name for path in left_out if landsat_file(path)]
    layers = [path for path in paths if path.name in known or re.search(_QUALITY_LAYER, path.stem)]
    left_out -= {path for path in layers if not clouds and _is_picked(path, paths)}
    if (stacked := sorted(path.name for path in layers if path not in left_out)) and len(paths) > 1:
        warn(
            f"{', '.join(stacked)} is stacked as a band, but is not spectral; leave it out, or give the "
            "folder"
        )
    return [path for path in paths if path not in left_out]


def _files_of(path: Path) -> list[Path]:
    """A folder of nothing but band files stands for them."""
    with suppress(FileNotFoundError):
        files = expand([path]) if is_several(path) else []
        if files and all(len(group) > 1 for group in grouped(files).values()):
            return files
    return [path]


def _warn_of_twins(paths: list[Path], rasters: list[Scene]) -> None:
    """Images on one map grid may be dates of the same ground. Nothing says so of those with no place."""
    if any(map(is_on_earth, rasters)) or count_dates(rasters) == len(rasters):
        return
    seen = dict[object, Path]()
    for path, raster in zip(paths, rasters, strict=True):
        bands = metadata(raster).band_names if raster.wavelengths is None else tuple(raster.wavelengths)
        first = seen.setdefault(bands or raster.shape[2], path)
        if first is not path and raster.shape[2] > 1:
            warn(
                f"{first} and {path} have {'the same' if bands else 'as many'} bands, and are stacked as "
                "one scene; if they are separate images, add --collection (read_collection in Python)"
            )
            return


def _has_plain_reading(image: Scene) -> bool:
    """Whether its format alone, without its product's or its own list of bad bands, reads it otherwise."""
    name = metadata(image).product
    return name in PRODUCTS or (name is not None and image.good_bands is not None)


def _read_files(
    requests: list[Request],
    bands: ArrayLike | None,
    nodata: ArrayLike | str | None,
    listed: list[Path],
    by_date: bool = True,
) -> Scene:
    """With `by_date`, what one date's masks leave out is a gap in that date alone.

    `listed` has the layers too. Without it, the files' names tell nothing of how they go together.
    """
    paths = [request.path for request in requests]
    files = {path: of_image for of_image in by_image(listed).values() for path in of_image}
    rasters = [
        open_file(request, files.get(request.path, {})) if listed else open_raster(request)
        for request in requests
    ]
    if by_date:
        _warn_of_twins(paths, rasters)
    images, names = mosaicked(rasters, paths)
    has_gaps = False
    if by_date:
        images = with_band_names(images, names)
        has_masks = len(images) > 1 and any(metadata(image).valid for image in images)
        has_gaps = has_masks and (requests[0].clouds or count_dates(images) > 1)
        if listed and count_dates(images) > 1:
            images = harmonised(images, requests[0].lead_sensor)
        elif listed:
            images = with_file_bands(images, names)
    if has_gaps:
        images = [with_gaps(image) if metadata(image).valid else image for image in images]
    chosen = None if bands is None else _check_bands(bands, sum(image.shape[2] for image in images))
    scene = _with_options(stack(images, names, chosen), bands, nodata)
    if not has_gaps:
        if requests[0].clouds or not any(map(_has_plain_reading, images)):
            return scene
        requests = [replace(request, plain=True) for request in requests]
    return with_metadata(scene, plain=partial(_read_files, requests, bands, nodata, [], False))


def _read_object(cube: Any, bands: Any, nodata: Any, extras: Any, **options: Any) -> Scene:
    """A `Scene`, or one of xarray's objects."""
    if options["band_axis"] is not None or (options["variable"] and not hasattr(cube, "data_vars")):
        raise ValueError("variable and band_axis are for files, and the first for a Dataset")
    if not isinstance(cube, Scene):
        cube = object_scene(cube, options["variable"] or None, options["clouds"], extras)
    elif options["clouds"]:
        raise ValueError("a Scene has no cloud flags; give mask_clouds when you open its files")
    scene = as_scene(cube)
    if bands is not None:
        scene = only_bands(scene, _check_bands(bands, scene.shape[2]))
    return _with_options(scene, bands, nodata)


def _on_steps(scene: Scene, timeline: Timeline | None, bands: Any) -> Scene:
    """On the timeline, if there is one, with these bands of each step."""
    if timeline is None:
        return scene
    scene = on_timeline(scene, timeline)
    if bands is None:
        return scene
    by_step = np.arange(scene.shape[2]).reshape(len(distinct_dates(scene)), -1)
    return only_bands(scene, by_step[:, _check_bands(bands, by_step.shape[1])].ravel())


def _as_listed(source: Scene | list[Request], nodata: Any, bands: Any, timeline: Timeline | None) -> Scene:
    """See `Metadata.as_listed`."""
    with intercept_warnings(lambda _: False):
        if not isinstance(source, Scene):
            source = _read_files(source, None if timeline else bands, nodata, [])
        return _on_steps(without_packing(source), timeline, bands)


def open_scene(
    source: Any, nodata: Any, bands: Any, timeline: Timeline | None, extras: Any = None, **options: Any
) -> Scene:
    """`options` are those of a `Request`. On a timeline, `bands` count within each date."""
    if options["band_axis"] not in (None, *range(-3, 3)):
        raise ValueError(f"band_axis is {options['band_axis']!r} but must be 0, 1 or 2")
    stored_bands = None if timeline else bands
    as_listed: Scene | list[Request] | None = None
    others = []
    if isinstance(source, Scene) or is_xarray(source):
        scene = _read_object(source, stored_bands, nodata, extras, **options)
    elif given := matched(as_paths(source)):
        given = expand(given) if timeline else given
        paths = [file for path in without_companions(given) for file in _files_of(path)]
        requests = [Request(path, **options) for path in _stacked_files(paths, options["clouds"])]
        scene = _read_files(requests, stored_bands, nodata, paths)
        scene = with_metadata(scene, opened_by=tuple(path.absolute() for path in paths))
        if metadata(scene).sensor and is_series(scene):
            reread = partial(open_scene, given, nodata, bands, timeline)
            others = [partial(reread, **options | {"lead_sensor": name}) for name in SENSORS[1:]]
        if len(given) > 1 and (paths != given or any(map(product_file, paths)) or metadata(scene).sensor):
            as_listed = [Request(path, **options) for path in given]
    else:
        raise ValueError("the list of scene files is empty")
    is_chosen = bands is not None or options["variable"] or isinstance(source, Scene)
    if not is_chosen and (spectral := without_other_layers(scene)) is not scene:
        as_listed = as_listed or scene
        scene = spectral
    if is_series(scene) and bands is None and (flags := flag_bands(scene)):
        warn(
            f"{band_keys_of(scene)[flags[0]]} is read as a band, but is not spectral; give --mask-clouds "
            "(mask_clouds=True in Python)"
        )
    reading = partial(_as_listed, as_listed, nodata, bands, timeline) if as_listed else None
    stepped = _on_steps(scene, timeline, bands)
    if timeline and metadata(stepped).as_stored:
        stepped = with_metadata(stepped, as_stored=partial(_as_listed, scene, nodata, bands, timeline))
    return with_metadata(stepped, as_listed=reading, as_other_sensors=tuple(others))
