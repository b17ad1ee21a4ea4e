"""Open a scene, or many by their names, with their extras."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..._checks import intercept_warnings
from ..._errors import SceneError, failing_as
from ..._runtime.atomic import PathLike
from ..._runtime.open_files import with_copies
from ..._scene.collection import about
from ..._scene.scene import Scene
from ..._scene.timeline import Timeline
from .band_files import grouped
from .extras import with_extras
from .formats.envi import listing_once
from .paths import expand, name_files
from .rasters import open_raster
from .reader import as_paths, open_scene
from .request import Request
from .series import name_series

Paths = PathLike | Sequence[PathLike]


def named_paths(paths: Paths, as_series: bool, **options: Any) -> dict[str, list[Path]]:
    """The files of each scene. `options` are those of a `Request`."""
    files = expand(as_paths(paths))
    with intercept_warnings(lambda _: False):  # Whatever is amiss is told when the scene is opened.
        groups = grouped(files)
        if not as_series:
            return {name: groups[title] for name, title in name_files(list(groups)).items()}
        scenes: dict[Path, Scene | None] = dict.fromkeys(groups)
        for title, members in groups.items():
            with suppress(ValueError, OSError):
                scenes[title] = open_raster(Request(members[0], **options))
    return name_series([(title, groups[title], scenes[title]) for title in groups])


def _open(source: Any, *arguments: Any, **options: Any) -> Scene:
    """As `open_scene`. The copy of an open file lasts as long as the scene's values."""
    owners = list[object]()
    with with_copies(source, owners) as files:
        scene = open_scene(files, *arguments, **options)
        owners.append(scene.data)
    return scene


@failing_as(SceneError)
def read_scene(
    path: Any,
    *,
    nodata: ArrayLike | None = None,
    bands: ArrayLike | None = None,
    variable: str | None = None,
    band_axis: int | None = None,
    mask_clouds: bool = False,
    every: str | None = None,
    season: str | None = None,
    extras: Mapping[str, Any] | None = None,
    categorical: Sequence[str] | None = None,
) -> Scene:
    """Open a file, a product's folder, a URL or an open binary file without loading it.

    Several of the same ground are stacked as bands or dates, in the order given, and tiles make one mosaic.
    To use the options on a `Scene`, or on xarray's `DataArray` or `Dataset`, give that in place of a path.

    Args:
        nodata: One no-data value, or one for each band kept, in place of the file's. NaN means none.
            "corner" adds any spectrum that fills a corner of the scene.
        bands: The bands to keep, counted from 0, in place of the file's bad-band list.
        variable: Which array to read from a file that holds several. For netCDF and Zarr it may be a list
            with commas, to stack.
        band_axis: Which axis of an array holds the bands, if it is not the last and the file does not say.
        mask_clouds: Treat what a product flags as cloud, cirrus or shadow as no-data, in its own date.
        every: Put a series on a regular timeline, as in "16d": each step has the median of its dates.
        season: The part of each year that the timeline covers, as in "04-01:10-31".
        extras: Other rasters of the same ground by name, on any grid: paths, or what a `Scene` takes.
        categorical: The names of the extras that hold classes, not quantities. None judges by their values.
    """
    options: dict[str, Any] = {"variable": variable, "band_axis": band_axis, "clouds": mask_clouds}
    scene = _open(path, nodata, bands, Timeline.parse(every, season), extras, **options)
    return with_extras(scene, extras, categorical)


@failing_as(SceneError)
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
    extras: Mapping[str, Any] | None = None,
    categorical: Sequence[str] | None = None,
) -> dict[str, Scene]:
    """Open many scenes without loading them, as a mapping by name. The options are those of `read_scene`.

    `paths` are files, products, folders of those, or patterns such as "lines/*.hdr". A scene's name is its
    file's without the ending, after its folder's if several would share it. To choose the names, or to stack
    band files, pass a mapping from each name to what `read_scene` takes.

    With `every`, a folder's dated files of the same ground are one series.

    An extra is one raster for all the scenes; or a folder, with tiles or with a file named after each scene;
    or a mapping by the scenes' names.
    """
    options: dict[str, Any] = {"variable": variable, "band_axis": band_axis, "clouds": mask_clouds}
    timeline = Timeline.parse(every, season)
    scenes = dict[str, Scene]()
    with listing_once():
        if not isinstance(paths, Mapping):
            paths = named_paths(paths, bool(timeline), variable=variable, band_axis=band_axis)
        if not paths:
            raise ValueError("the list of scene files is empty")
        for name, source in paths.items():
            options["is_further"] = bool(scenes)
            with about(name):
                scenes[name] = _open(source, nodata, bands, timeline, extras, **options)
    return with_extras(scenes, extras, categorical)
