"""A raster that is given beside a scene, such as a mask, put on that scene's rows and columns."""

from typing import Any

import numpy as np

from .._checks import check_shape, warn
from .cf.grids import is_index
from .cf.objects import is_data_array, plane_outline
from .geo.coordinates import centres, grid_shift
from .geo.outlines import outline_of
from .scene import Dimension, Scene, metadata, with_metadata

_MOST_SHIFT = 0.1  # pixels
IMAGE = Dimension("y", "row", None), Dimension("x", "column", None)


def dimensions_of(scene: Scene) -> tuple[Dimension, ...]:
    """Of its rows and columns: as its array has them, or else by its transform. A bare array has none."""
    own = metadata(scene).dimensions
    transform = scene.transform
    if transform is None:
        return own or (IMAGE if metadata(scene).files else ())
    if own and not metadata(scene).files:  # A file's rows may have been turned over, or joined to others.
        return own
    down = centres(scene, np.arange(scene.shape[0]), 0)
    across = centres(scene, 0, np.arange(scene.shape[1]))
    if not (transform.b or transform.d):
        return Dimension("y", "row", down[1]), Dimension("x", "column", across[0])
    if not (transform.a or transform.e):
        return Dimension("x", "column", down[0]), Dimension("y", "row", across[1])
    return IMAGE


def grid_of(scene: Scene) -> Scene:
    """Its place and the labels of its rows and columns, with none of its values."""
    about = metadata(scene)
    own = about.dimensions
    coordinates = about.coordinates
    if about.files:
        names = {dimension.role: dimension.name for dimension in own}
        listed = dimensions_of(scene) if own or scene.transform is None else ()
        is_named = names.keys() == {"row", "column"}
        own = tuple(along._replace(name=names[along.role]) if is_named else along for along in listed)
    outline = outline_of(scene.shape, scene.crs, scene.transform)
    return with_metadata(outline, dimensions=own, coordinates=coordinates, swath=about.swath)


def _image_dims(raster: Any, wanted: tuple[Dimension, ...]) -> list[Any]:
    """Those of its dimensions that are the scene's rows and columns: by name, or else by meaning."""
    by_name = {str(dim): dim for dim in raster.dims}
    names = [dimension.name for dimension in wanted]
    if not set(names) <= by_name.keys():
        own = metadata(plane_outline(raster)).dimensions
        is_transposed = [dimension.role for dimension in own] == [wanted[1].role, wanted[0].role]
        names = [dimension.name for dimension in (own[::-1] if is_transposed and wanted[0].role else own)]
    return [by_name[name] for name in names]


def _are_same(own: Any, wanted: Any) -> bool:
    step = np.abs(np.diff(wanted.astype(float))).min() if len(wanted) > 1 else 0
    rounding = 2**-23 if np.float32 in (own.dtype, wanted.dtype) else 2**-40
    return np.allclose(own, wanted, rounding, _MOST_SHIFT * step, equal_nan=True)


def _difference(own: Scene, scene: Scene) -> str | None:
    """How two grids of one shape differ. Equal coordinates outrank a transform, which may be out of date."""
    pairs = zip(metadata(own).dimensions, dimensions_of(scene), strict=True)
    both = [(first, second) for first, second in pairs if not (first.values is None or second.values is None)]
    unlike = [(first, second) for first, second in both if not _are_same(first.values, second.values)]
    has_other_crs = own.crs and scene.crs and own.crs != scene.crs
    if len(both) == 2 and not (unlike or has_other_crs):
        return None
    if own.transform is not None and scene.transform is not None:
        shift = grid_shift(scene, own.transform, own.crs)
        if shift < _MOST_SHIFT:
            return None
        if has_other_crs:
            return f"it is in {own.crs}, not {scene.crs}"
        if not unlike:
            return f"it is {shift:.3g} pixels off"
    for first, second in unlike:
        spans = (f"{values[0]:.10g} to {values[-1]:.10g}" for values in (first.values, second.values))
        return "its {} runs from {}, not from {}".format(first.name, *spans)
    return None


def aligned(name: str, raster: Any, scene: Scene | None, whose: str = "the scene") -> Any:
    """A DataArray in the order of the scene's rows and columns, and then of any other axes longer than 1.

    One on another grid is refused. Any other raster is returned as it is, and so goes by position.
    """
    if not (is_data_array(raster) and raster.ndim >= 2 and scene and (wanted := dimensions_of(scene))):
        return raster
    dims = _image_dims(raster, wanted)
    raster = raster.squeeze([dim for dim in raster.dims if dim not in dims and raster.sizes[dim] == 1])
    raster = raster.transpose(*dims, ...)
    check_shape(name, raster.shape[:2], scene.shape[:2])
    own = plane_outline(raster, (0, 1))
    if own.transform is None and not metadata(scene).dimensions and _counts_pixels(own):
        return raster
    for dim, given, target in zip(dims, metadata(own).dimensions, wanted, strict=True):
        if given.values is not None and target.values is not None:
            order = np.empty(len(given.values), np.intp)
            order[np.argsort(target.values, kind="stable")] = np.argsort(given.values, kind="stable")
            raster = raster if (np.diff(order) == 1).all() else raster.isel({dim: order})
    if difference := _difference(plane_outline(raster, (0, 1)), scene):
        raise ValueError(
            f"{name} lies on another grid than {whose}: {difference}; resample it to match, as with "
            "rio.reproject_match, or pass its .values to take it pixel for pixel"
        )
    return raster


def _counts_pixels(own: Scene) -> bool:
    return all(
        dimension.values is None or is_index(dimension.values) for dimension in metadata(own).dimensions
    )


def aligned_to(name: str, raster: Any, other: Any, whose: str) -> Any:
    """The same beside another raster, in place of a scene."""
    are_labelled = is_data_array(raster) and is_data_array(other) and other.ndim >= 2
    return aligned(name, raster, plane_outline(other), whose) if are_labelled else raster


def warn_of_order(name: str, raster: Any) -> None:
    """For a scene whose grid is no longer known. Most have north upwards."""
    if not (is_data_array(raster) and raster.ndim == 2):
        return
    own = plane_outline(raster)
    is_turned = own.transform is not None and not own.transform.a > 0 > own.transform.e
    if is_turned or metadata(own).dimensions[0].role == "column":
        warn(
            f"{name} does not have north upwards, and is taken pixel for pixel, since this model keeps no "
            "coordinates; give the scene to load_learner to match it by them"
        )
