"""A map for each scene: where each goes, and writing them all."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..._learner.base import Learner
from ..._learner.campaign import Campaign
from ..._multiscale.portable.classifier import Classifier, scoring
from ..._runtime.atomic import PathLike
from ..._runtime.progress import silent
from ..._scene.collection import about, as_collection
from ..._scene.layout import is_collection, some_names
from ..._scene.scene import metadata
from .raster import array_raster, classifier_raster, learner_raster
from .sieve import MinArea, sieved
from .writing import check_apart, is_map_name, map_files, write_raster

FIELD = "{scene}"


def map_paths(output: PathLike, names: list[str]) -> list[Path]:
    """GeoTIFFs in a folder, or files by a pattern such as maps/{scene}.png. The folders are made."""
    path = Path(output)
    if FIELD not in str(path) and (path.is_dir() or not is_map_name(path) or len(names) > 1):
        if is_map_name(path) and not path.is_dir():
            pattern = path.parent / f"{FIELD}{path.suffix}"
            raise ValueError(
                f"{path} is one file, but there are {len(names)} scenes; give a folder, or {pattern}"
            )
        path /= f"{FIELD}.tif"
    if wrong := [it for it in names if it in ("", ".", "..") or {"/", os.sep, "\0"} & set(it)]:
        raise ValueError(f"the scene {some_names(wrong)} needs another name, which a file can have")
    if len({it.casefold() for it in names}) < len(names):
        raise ValueError(
            "some scenes' names differ only in case, so their maps could replace each other; rename them"
        )
    paths = [Path(str(path).replace(FIELD, name)) for name in names]
    for folder in dict.fromkeys(it.parent for it in paths if is_map_name(it)):
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"cannot write maps to {folder}: it is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
    return paths


def _keys(class_map: Any, scenes: Any) -> list[Any] | None:
    """Of the maps to write, if they are a collection's."""
    if isinstance(class_map, Learner):
        layout = Campaign(class_map).layout
        return layout.keys if layout.is_collection else None
    if isinstance(class_map, Classifier) and scenes is None:
        raise TypeError("a classifier needs the scene that it is to map")
    named = scenes if isinstance(class_map, Classifier) else class_map
    return list(named) if is_collection(named) else None


def write_map(
    path: PathLike,
    class_map: Any,
    scene: Any = None,
    *,
    class_names: Mapping[int, str] | None = None,
    min_area: int | str | None = None,
) -> None:
    """Write a map as GeoTIFF (.tif), ENVI classification (.hdr, .img), polygons (.gpkg), PNG or .npy.

    `class_map` is (rows, cols) of integers, or a taught learner or a classifier, whose map is then never held
    whole. An array of floats, such as a confidence, is written as float32. 0 is no-data. `scene` gives the
    map its place on Earth; a swath's GeoTIFF or ENVI map is resampled to a grid.

    Patches under `min_area`, in pixels or with a unit as in "0.5ha", are merged into their neighbours.

    For a collection, `path` is a folder, which gets a GeoTIFF for each scene, or a pattern such as
    "maps/{scene}.png".
    """
    if class_names is not None and not isinstance(class_names, Mapping):
        raise TypeError("class_names must map each class id to its name, as in {1: 'forest'}")
    least = None if min_area is None else MinArea.parse(min_area)
    keys, collection = _keys(class_map, scene), None if scene is None else as_collection(scene)
    if collection and collection.layout.is_collection != (keys is not None):
        many, one = ("scenes", "map") if keys is None else ("maps", "scene")
        raise TypeError(
            f"there is a collection of {many}, but one {one}; pass one of each, or two collections"
        )
    names = [str(it) for it in keys or [""]]
    scenes = dict(zip(collection.layout.names, collection.scenes, strict=True)) if collection else {}
    if scenes and (lacking := [it for it in names if it not in scenes]):
        raise ValueError(f"there is a map of {some_names(lacking)}, but the scenes are {some_names(scenes)}")
    paths = [Path(path)] if keys is None else map_paths(path, names)
    check_apart(
        [it for own in paths for it in map_files(own)],
        [it for own in scenes.values() for it in metadata(own).files],
    )
    for position, (key, own) in enumerate(zip([None] if keys is None else keys, paths, strict=False)):
        where = scenes.get(names[position])
        with about(key), ExitStack() as stack:
            legend = class_names
            if isinstance(class_map, Classifier):
                title = "the scene" if key is None else f"scene {key!r}"
                scored = stack.enter_context(scoring(class_map, where, None, title, silent))
                raster = classifier_raster(class_map, scored)
                legend = class_map.class_names if class_names is None else class_names
            elif isinstance(class_map, Learner):
                raster = learner_raster(class_map, position=position)
            else:
                raster = array_raster(class_map if key is None else class_map[key])
            write_raster(own, sieved(raster, least, where), where, legend or {})
