"""A scene's map as an xarray Dataset, on the scene's own coordinates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._optional import require
from .._scene.alignment import IMAGE, dimensions_of
from .._scene.cf.coordinates import grid_labels
from .._scene.geo.outlines import outline_of
from .map_source import Axis, LayerName, MapSource

if TYPE_CHECKING:
    from xarray import Dataset

_TITLES = {
    "label": "class",
    "confidence": "probability of the mapped class",
    "probability": "probability of each class",
    "features": "views of each pixel",
}


def _labels(values: Sequence[Any]) -> Any:
    """Texts are objects, since Zarr has no settled form for those of a fixed length."""
    return np.array(values, object if isinstance(values[0], str) else None)


def _axis_coords(axis: Axis) -> dict[str, Any]:
    lists = {axis.name: axis.labels, **axis.more_labels}
    return {name: ((axis.name,), _labels(values)) for name, values in lists.items()}


def _values(source: MapSource, layer: LayerName, position: int) -> Any:
    graph = source.graph(layer, position)
    if graph is not None:
        return graph.transpose(2, 0, 1) if graph.ndim == 3 else graph
    from .lazy_layers import lazy_layer  # It imports xarray.

    return lazy_layer(source, layer, position)


def map_dataset(sources: Sequence[MapSource], position: int) -> "Dataset":
    """With every layer of these sources, which are of the same scenes."""
    library = require("xarray", "dask", "to_xarray")
    layout = sources[0].layout
    grid = layout.grids[position] if layout.grids else outline_of(layout.frames[position].shape)
    dims, coords, shared_attrs = grid_labels(grid, dimensions_of(grid) or IMAGE)
    variables = {}
    for source in sources:
        for layer in source.layers:
            dtype, no_data, axis = source.form(layer)
            attrs: dict[str, Any] = {"long_name": _TITLES[layer], **shared_attrs}
            if layer == "label":
                # With _FillValue, xarray would read the classes back as floats.
                attrs |= {"nodata": dtype.type(no_data), **source.legend.as_flags(dtype)}
            if layer == "probability" and source.legend.names:
                names = [source.legend.names.get(label, "") for label in source.legend.classes]
                axis = axis and axis._replace(more_labels={"class_name": names})
            coords = coords | (_axis_coords(axis) if axis else {})
            own_dims = (axis.name, *dims) if axis else dims
            variables[layer] = library.Variable(own_dims, _values(source, layer, position), attrs)
    coords = {name: along for name, along in coords.items() if name not in variables}
    return library.Dataset(variables, coords, {"Conventions": "CF-1.8"})
