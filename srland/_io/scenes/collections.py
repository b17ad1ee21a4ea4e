"""Open many scenes, each by its name."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..._runtime.atomic import PathLike
from ..._scene.collection import about
from ..._scene.scene import Scene
from .formats.envi import listing_once
from .listing import expand, name_files
from .reading import as_paths, open_scene

Paths = PathLike | Sequence[PathLike]


def named_paths(paths: Paths | Mapping[str, Paths]) -> Mapping[str, Paths]:
    named = paths if isinstance(paths, Mapping) else name_files(expand(as_paths(paths)))
    if not named:
        raise ValueError("the list of scene files is empty")
    return named


def read_collection(
    paths: Paths | Mapping[str, Paths],
    *,
    nodata: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    variable: str | None = None,
    band_axis: int | None = None,
    mask_clouds: bool = False,
) -> dict[str, Scene]:
    """Open many scenes without loading them, as a mapping by name. The options are those of `read_scene`.

    `paths` are files, products, folders of those, or patterns such as "lines/*.hdr". A scene's name is its
    file's without the ending, after its folder's if several would share it. To choose the names, or to stack
    band files, pass a mapping from each name to what `read_scene` takes.
    """
    options: dict[str, Any] = {"variable": variable, "band_axis": band_axis, "clouds": mask_clouds}
    scenes = dict[str, Scene]()
    with listing_once():
        for name, own in named_paths(paths).items():
            with about(name):
                scenes[name] = open_scene(as_paths(own), nodata, bands, **options, is_further=bool(scenes))
    return scenes
