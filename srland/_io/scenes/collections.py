"""Open many scenes, each by its name."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..._runtime.atomic import PathLike
from ..._scene.collection import about
from ..._scene.scene import Scene
from ..._scene.timeline import Timeline
from .formats.envi import listing_once
from .listing import expand, name_files
from .opening import open_raster
from .reading import as_paths, open_scene
from .request import Request
from .series import name_series

Paths = PathLike | Sequence[PathLike]


def named_paths(paths: Paths, as_series: bool, **options: Any) -> dict[str, list[Path]]:
    """The files of each scene. `options` are those of a `Request`."""
    files = expand(as_paths(paths))
    if not as_series:
        return {name: [it] for name, it in name_files(files).items()}
    scenes: dict[Path, Scene | None] = dict.fromkeys(files)
    for file in files:
        # Whatever is amiss is told when the scene is opened.
        with suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
            scenes[file] = open_raster(Request(file, **options))
    return name_series(scenes)


def read_collection(
    paths: Paths | Mapping[str, Any],
    *,
    nodata: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    variable: str | None = None,
    band_axis: int | None = None,
    mask_clouds: bool = False,
    every: str | None = None,
    season: str | None = None,
) -> dict[str, Scene]:
    """Open many scenes without loading them, as a mapping by name. The options are those of `read_scene`.

    `paths` are files, products, folders of those, or patterns such as "lines/*.hdr". A scene's name is its
    file's without the ending, after its folder's if several would share it. To choose the names, or to stack
    band files, pass a mapping from each name to what `read_scene` takes.

    With `every`, a folder's dated files of the same ground are one series.
    """
    options: dict[str, Any] = {"variable": variable, "band_axis": band_axis, "clouds": mask_clouds}
    scenes, timeline = dict[str, Scene](), Timeline.parse(every, season)
    with listing_once():
        named = (
            paths
            if isinstance(paths, Mapping)
            else named_paths(paths, bool(timeline), variable=variable, band_axis=band_axis)
        )
        if not named:
            raise ValueError("the list of scene files is empty")
        for name, own in named.items():
            with about(name):
                scenes[name] = open_scene(own, nodata, bands, timeline, **options, is_further=bool(scenes))
    return scenes
