"""Open the files of extras, and give each scene its own."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._checks import intercept_warnings
from ..._scene.layout import is_collection
from ..._scene.scene import Scene, metadata
from ..remote import Address
from ..survey import SceneGuard, Survey, paired_files
from .formats.pictures import PAINTED
from .paths import expand, is_several, split_layer
from .rasters import open_raster
from .reader import as_paths, open_scene
from .request import Request


def _is_path(source: Any) -> bool:
    sources = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(path, str | os.PathLike) for path in sources)


def open_extra(paths: list[Path]) -> Scene:
    """Several are tiles or bands. `file.nc:height` is one array of a file."""
    path, variable = (paths[0], None) if isinstance(paths[0], Address) else split_layer(paths[0])
    paths = expand([path, *paths[1:]])
    options: dict[str, Any] = {"variable": variable, "band_axis": None, "clouds": False}
    with intercept_warnings(lambda _: False):
        # A palette's values are wanted, not the colours that show them.
        has_palette = PAINTED in metadata(open_raster(Request(paths[0], **options))).corrections
    return open_scene(paths, None, None, None, **options, labels=has_palette)


def rasters_by_position(
    source: Any, survey: Survey, title: str, opener: Callable[[list[Path]], Scene]
) -> list[Any]:
    """One raster for all the scenes, or each scene's own by its name."""
    layout = survey.layout
    if layout.is_collection and is_collection(source):
        rasters = layout.by_name(title, source)
        return [opener(as_paths(raster)) if _is_path(raster) else raster for raster in rasters]
    if not _is_path(source):
        return [source] * len(layout)
    paths = as_paths(source)
    if layout.is_collection and len(paths) == 1 and is_several(paths[0]):
        pairs = paired_files(paths[0], survey)
        if any(position is not None for _, position in pairs):
            rasters = [None] * len(layout)
            for position in range(len(layout)):
                files = [file for file, owner in pairs if owner == position]
                with survey.guard(position):
                    rasters[position] = opener(files) if files else None
            return rasters
    return [opener(paths)] * len(layout)


def with_extras(
    scenes: Any,
    extras: Mapping[str, Any] | None,
    categorical: Sequence[str] | None,
    guard: SceneGuard = nullcontext,
) -> Any:
    """One scene, or a mapping of them, with these extras beside any that they have."""
    if extras is None and categorical is None:
        return scenes
    if not isinstance(extras or {}, Mapping):
        raise TypeError('extras must be a mapping by name, as in {"height": "dsm.tif"}')
    survey = Survey(scenes, guard)
    rasters = {
        name: rasters_by_position(source, survey, f"extra {name!r}", open_extra)
        for name, source in (extras or {}).items()
    }
    by_position = {}
    for position, scene in enumerate(survey.scenes):
        added = {name: rasters[name][position] for name in rasters}
        kinds = scene.categorical if categorical is None else categorical
        by_position[position] = replace(scene, extras={**scene.extras, **added}, categorical=kinds)
    return survey.layout.named(by_position)
