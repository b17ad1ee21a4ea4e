"""The one way in: the user's cube, or a mapping of names to cubes, checked and made a `Scene`."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import SceneError, SrlandError, failing_as
from .alignment import grid_of
from .cf.objects import has_named_axes, is_data_array, is_xarray, object_scene, plane_outline
from .clouds import without_other_layers
from .geo.crs import parse_crs
from .layout import Layout, is_collection
from .scene import Scene, metadata, with_metadata


def _completed(scene: Scene) -> Scene:
    """Of one that was made by hand. To place its extras, it needs the axes and place that xarray knows."""
    if scene.extras and scene.transform is None and is_xarray(scene.data):
        names = ("wavelengths", "nodata", "good_bands", "dates", "categorical", "extras")
        stated = {name: getattr(scene, name) for name in names if getattr(scene, name) is not None}
        cube = object_scene(scene.data, extras=scene.extras) if has_named_axes(scene.data) else scene.data
        scene = replace(as_scene(cube), **stated)
    if is_data_array(scene.data) and scene.data.ndim == 3:
        scene = with_metadata(scene, dimensions=metadata(plane_outline(scene.data, (0, 1))).dimensions)
    if scene.nodata is not None and not getattr(scene.nodata, "ndim", 0):
        scene = replace(scene, nodata=np.resize(np.asarray(scene.nodata, float), scene.data.shape[-1]))
    if scene.crs is not None and not hasattr(type(scene.crs), "linear_units_factor"):  # not rasterio's
        with suppress(ImportError, ValueError):
            text = scene.crs.to_wkt() if hasattr(scene.crs, "to_wkt") else scene.crs
            scene = replace(scene, crs=parse_crs(text))
    return scene


@failing_as(SceneError)
def as_scene(cube: Any) -> Scene:
    """Anything sliceable of shape (rows, cols, bands), checked."""
    if isinstance(cube, str | os.PathLike):
        raise TypeError("cube is the path of a file but must be an array; open it with srland.read_scene")
    if is_collection(cube):
        raise TypeError("cube is a collection, but this takes one scene; pass one of them, by its name")
    if isinstance(cube, Scene):
        scene = _completed(cube)
    elif has_named_axes(cube):
        scene = object_scene(cube)
        if (spectral := without_other_layers(scene)) is not scene:
            scene = with_metadata(spectral, as_listed=partial(object_scene, cube))
    else:
        is_sliceable = all(hasattr(cube, name) for name in ("shape", "dtype", "__getitem__"))
        scene = Scene(cube if is_sliceable else np.ma.asarray(cube))
    shape = tuple(scene.data.shape)
    if len(shape) != 3:
        hint = "; for a single band, pass cube[:, :, None]" if len(shape) == 2 else ""
        found = f"has shape {shape}" if shape else f"is of type {type(cube).__name__}"
        raise ValueError(f"cube {found} but must be (rows, cols, bands){hint}")
    if np.isnan(shape).any():
        raise ValueError("cube has chunks of unknown size; call its compute_chunk_sizes first")
    if 0 in shape:
        raise ValueError(f"cube has shape {shape}, so the scene is empty")
    if np.dtype(scene.data.dtype).kind not in "biuf":
        raise TypeError(f"cube has dtype {scene.data.dtype} but must hold integers or real floats")
    if scene.dates is not None and scene.dates.shape != shape[2:]:
        raise ValueError(f"there are {scene.dates.size} dates for {shape[2]} bands; give each band its date")
    return scene


@contextmanager
def reworded(reword: Callable[[str], str]) -> Iterator[None]:
    """An error within the block gets other words."""
    try:
        yield
    except (ValueError, TypeError) as error:
        error_class: type = TypeError if isinstance(error, TypeError) else ValueError
        error_class = type(error) if isinstance(error, SrlandError) else error_class
        raise error_class(reword(str(error))) from error


def about(name: object | None) -> AbstractContextManager[None]:
    """An error within the block says which scene of a collection it is about."""
    return nullcontext() if name is None else reworded(lambda message: f"scene {str(name)!r}: {message}")


class Collection(NamedTuple):
    scenes: list[Scene]  # by position
    layout: Layout

    def about(self, position: int) -> Any:
        return about(self.layout.keys[position] if self.layout.is_collection else None)


def as_collection(cubes: Any) -> Collection:
    """One scene is a collection of one."""
    if isinstance(cubes, Collection):
        return cubes
    if not is_collection(cubes):
        if isinstance(cubes, list | tuple) and cubes and len(getattr(cubes[0], "shape", ())) == 3:
            raise TypeError("cube is a list of scenes; give each a name, as in dict(zip(names, scenes))")
        scene = as_scene(cubes)
        return Collection([scene], Layout([scene.shape[:2]], grids=[grid_of(scene)]))
    if not cubes:
        raise ValueError("the collection has no scene")
    scenes = []
    for name, cube in cubes.items():
        with about(name):
            scenes.append(as_scene(cube))
    shapes = [scene.shape[:2] for scene in scenes]
    return Collection(scenes, Layout(shapes, list(cubes), list(map(grid_of, scenes))))
