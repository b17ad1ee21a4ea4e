"""A scene's place as xarray's coordinates, in the form that rioxarray, odc-geo and GDAL read."""

from typing import Any, NamedTuple

import numpy as np

from ..._optional import require
from ..scene import Dimension, Scene, metadata
from .variables import Variable

_MAPPING_KEYS = {"crs_wkt", "spatial_ref", "grid_mapping_name"}
Coordinate = tuple[tuple[str, ...], Any, dict[str, Any]]  # its dimensions, values and attributes


class GridLabels(NamedTuple):
    dims: tuple[str, ...]  # of the rows and the columns
    coords: dict[str, Coordinate]
    attrs: dict[str, str]  # that each variable on the grid takes


def _cf_crs(crs: Any) -> Any:
    return require("pyproj", "geo", "describing a coordinate system").CRS.from_user_input(crs)


def _axis_attrs(grid: Scene, dimension: Dimension) -> dict[str, Any]:
    axis = {"row": "Y", "column": "X"}.get(dimension.role or "")
    described = _cf_crs(grid.crs).cs_to_cf() if grid.crs else []
    return next((attrs for attrs in described if attrs.get("axis") == axis), {"axis": axis} if axis else {})


def _grid_mapping(grid: Scene, dimensions: tuple[Dimension, ...]) -> dict[str, Any]:
    attrs = {}
    if grid.crs:
        attrs = _cf_crs(grid.crs).to_cf()
        attrs["crs_wkt"] = attrs["spatial_ref"] = grid.crs.to_wkt()
    if grid.transform is not None:
        a, b, c, d, e, f = grid.transform[:6]
        is_transposed = dimensions[0].role == "column"  # GDAL's is from x and y, whichever comes first.
        numbers = (c, b, a, f, e, d) if is_transposed else (c, a, b, f, d, e)
        attrs["GeoTransform"] = " ".join(repr(float(number)) for number in numbers)
    return attrs


def _own_values(along: Variable) -> Any:
    """Those of a Dask array stay unread."""
    return along.values if hasattr(along.values, "dask") else along.read()


def grid_labels(grid: Scene, dimensions: tuple[Dimension, ...]) -> GridLabels:
    """With any coordinates that the scene came with."""
    dims = tuple(dimension.name for dimension in dimensions)
    coords = dict[str, Coordinate]()
    for dimension in dimensions:
        if dimension.values is not None:
            coords[dimension.name] = (dimension.name,), dimension.values, _axis_attrs(grid, dimension)
    mapping_name = "spatial_ref"
    for along in metadata(grid).coordinates:
        if _MAPPING_KEYS & along.attrs.keys():
            mapping_name = along.path
        else:
            attrs = (coords[along.path][2] if along.path in coords else {}) | dict(along.attrs)
            coords[along.path] = along.dims, _own_values(along), attrs
    has_planes = any(len(along_dims) == 2 for along_dims, _, _ in coords.values())
    if (swath := metadata(grid).swath) and not has_planes:
        for name, plane, units in (
            ("longitude", swath.longitudes, "east"),
            ("latitude", swath.latitudes, "north"),
        ):
            coords[name] = dims, plane.physical(), {"standard_name": name, "units": f"degrees_{units}"}
    if not (mapping := _grid_mapping(grid, dimensions)):
        return GridLabels(dims, coords, {})
    coords[mapping_name] = (), np.int32(0), mapping
    return GridLabels(dims, coords, {"grid_mapping": mapping_name})
