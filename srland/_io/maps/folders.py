"""A map for each scene: where each goes, and writing them all."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import failing_as
from ..._learner.legend import Legend
from ..._learner.map_source import map_source_of
from ..._runtime.atomic import PathLike, check_local
from ..._scene.alignment import aligned, aligned_to
from ..._scene.cf.objects import is_data_array, plane_outline
from ..._scene.collection import Collection, about, as_collection
from ..._scene.geo.coordinates import is_placed
from ..._scene.layout import is_collection
from ..._scene.scene import Scene, metadata, with_metadata
from ..._wording import some_names
from .files import check_apart, is_map_name, is_store_name, map_files, write_raster
from .raster import array_raster, source_raster
from .sieve import MinArea, sieved

FIELD = "{scene}"
_NEVER_IN_NAMES = set('/\0\\:*?"<>|' if os.name == "nt" else "/\0")


def map_paths(output: PathLike, names: list[str]) -> list[Path]:
    """GeoTIFFs in a folder, or files by a pattern such as maps/{scene}.png. The folders are made."""
    path = Path(output)
    is_one_map = is_store_name(path) or (is_map_name(path) and not path.is_dir())
    if FIELD not in str(path) and (not is_one_map or len(names) > 1):
        if is_one_map:
            pattern = path.parent / f"{FIELD}{path.suffix}"
            raise ValueError(
                f"{path} is one file, but there are {len(names)} scenes; give a folder, or {pattern}"
            )
        path /= f"{FIELD}.tif"
    if wrong := [name for name in names if name in ("", ".", "..") or _NEVER_IN_NAMES & set(name)]:
        raise ValueError(f"the scene {some_names(wrong)} needs another name, which a file can have")
    if len({name.casefold() for name in names}) < len(names):
        raise ValueError(
            "some scenes' names differ only in case, so their maps could replace each other; rename them"
        )
    paths = [Path(str(path).replace(FIELD, name)) for name in names]
    for folder in dict.fromkeys(file.parent for file in paths if is_map_name(file)):
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"cannot write maps to {folder}: it is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
    return paths


def _scenes_of(keys: list[Any] | None, collection: Collection | None) -> list[Scene | None]:
    """The scene of each map, if any are given. `keys` are those of a collection's maps."""
    names = [""] if keys is None else list(map(str, keys))
    if collection is None:
        return [None] * len(names)
    if collection.layout.is_collection != (keys is not None):
        many, one = ("scenes", "map") if keys is None else ("maps", "scene")
        raise TypeError(
            f"there is a collection of {many}, but one {one}; pass one of each, or two collections"
        )
    scenes = dict(zip(collection.layout.names, collection.scenes, strict=True))
    if lacking := [name for name in names if name not in scenes]:
        raise ValueError(f"there is a map of {some_names(lacking)}, but the scenes are {some_names(scenes)}")
    return [scenes[name] for name in names]


@failing_as()
def write_map(
    path: PathLike,
    class_map: Any,
    scene: Any = None,
    *,
    class_names: Mapping[int, str] | None = None,
    min_area: int | str | None = None,
) -> None:
    """Write a map as GeoTIFF (.tif), ENVI (.hdr, .img), polygons (.gpkg), netCDF (.nc), .zarr, .png or .npy.

    `class_map` is (rows, cols) of integers, with 0 as no-data; or a taught learner, a classifier or a
    predictor, whose map is then never held whole. `scene` gives the map its place on Earth, though a learner
    or a DataArray on a map grid knows its own. A swath's GeoTIFF or ENVI map is resampled to a grid.

    Floats are written as float32, with NaN as no-data. They may be (rows, cols, bands), which `class_names`
    names from 1. But one band from 0 to 1 with no NaN is taken for a confidence, whose no-data is 0.

    Patches under `min_area`, in pixels or with a unit as in "0.5ha", are merged into their neighbours.

    For a collection, `path` is a folder, which gets a GeoTIFF for each scene, or a pattern such as
    "maps/{scene}.png".
    """
    if class_names is not None and not isinstance(class_names, Mapping):
        raise TypeError("class_names must map each class id to its name, as in {1: 'forest'}")
    check_local(path)
    least = None if min_area is None else MinArea.parse(min_area)
    collection = None if scene is None else as_collection(scene)
    source = map_source_of(class_map, collection)
    if source:
        keys = source.layout.keys if source.layout.is_collection else None
    else:
        keys = list(class_map) if is_collection(class_map) else None
    scenes = _scenes_of(keys, collection)
    if source and not collection and source.layout.grids:
        scenes = [with_metadata(grid, swath=None) for grid in source.layout.grids]
    paths = [Path(path)] if keys is None else map_paths(path, list(map(str, keys)))
    inputs = [file for given in scenes if given for file in metadata(given).files]
    check_apart([file for output in paths for file in map_files(output)], inputs)
    for position, output in enumerate(paths):
        key = None if keys is None else keys[position]
        place = scenes[position]
        with about(key):
            if source:
                raster = source_raster(source, source.layers[0], position)
                legend = source.legend
            else:
                values = aligned("the map", class_map if keys is None else class_map[key], place)
                if is_data_array(values) and values.ndim > 2:  # Its bands go last.
                    values = aligned_to("the map", values, values, "itself")
                legend = Legend.of_flags(values)
                raster = array_raster(values)._replace(chosen_colors=None if class_names else legend.colors)
                if raster.layer == "value" and is_data_array(values) and not raster.axis:
                    name = values.coords.get(
                        "quantity", values.attrs.get("long_name", values.name or "value")
                    )
                    legend = Legend([], {1: str(np.asarray(name).item())})
                if is_data_array(values) and not (place and is_placed(place)):
                    place = with_metadata(plane_outline(values, (0, 1)), swath=None)
            write_raster(
                output,
                sieved(raster, least, place),
                place,
                legend.names if class_names is None else class_names,
            )
