"""A scene's map as an xarray Dataset, on the scene's own coordinates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._optional import require
from .._scene.alignment import IMAGE, dimensions_of
from .._scene.cf.coordinates import grid_labels
from .._scene.geo.outlines import outline_of
from .._scene.scene import Scene
from .legend import Legend
from .map_source import CLASS_LAYERS, Axis, LayerName, MapSource

if TYPE_CHECKING:
    from xarray import Dataset

_TITLES = {
    "label": "class",
    "confidence": "probability of the mapped class",
    "probability": "probability of each class",
    "value": "mapped value",
    "low": "low end of the 90% interval",
    "high": "high end of the 90% interval",
    "interval": "low and high ends of the 90% interval",
    "unfamiliar": "distance to the answers, above 1 where the pixel is like none",
    "departure": "class in the old map, where the map departs from it",
    "features": "views of each pixel",
}


def _labels(values: Sequence[Any]) -> Any:
    """Texts are objects, since Zarr has no settled form for those of a fixed length."""
    return np.array(values, object if isinstance(values[0], str) else None)


def _values(source: MapSource, layer: LayerName, position: int) -> Any:
    graph = source.graph(layer, position)
    if graph is not None:
        return graph.transpose(2, 0, 1) if graph.ndim == 3 else graph
    from .lazy_layers import lazy_layer  # It imports xarray.

    return lazy_layer(source, layer, position)


def layer_dataset(layer: LayerName, values: Any, axis: Axis | None, legend: Legend, grid: Scene) -> "Dataset":
    """`values` are (rows, cols), after any axis."""
    dims, coords, shared_attrs = grid_labels(grid, dimensions_of(grid) or IMAGE)
    attrs: dict[str, Any] = {"long_name": _TITLES[layer], **shared_attrs}
    if layer == "value" and not axis and legend.names:
        attrs["long_name"] = legend.names[1]
    if layer in CLASS_LAYERS:
        # With _FillValue, xarray would read the classes back as floats.
        attrs |= {"nodata": values.dtype.type(0), **legend.as_flags(values.dtype)}
    along_axis = {axis.name: axis.labels, **axis.more_labels} if axis else {}
    if layer == "probability" and any(name != str(label) for label, name in legend.names.items()):
        along_axis["class_name"] = [legend.names.get(label, "") for label in legend.classes]
    dims = (axis.name, *dims) if axis else dims
    coords |= {name: (dims[:1], _labels(labels), {}) for name, labels in along_axis.items()}
    coords = {name: along for name, along in coords.items() if name not in _TITLES}
    library = require("xarray", "dask", "to_xarray")
    return library.Dataset({layer: (dims, values, attrs)}, coords, {"Conventions": "CF-1.8"})


def map_dataset(sources: Sequence[MapSource], position: int) -> "Dataset":
    """With every layer of these sources, which are of the same scenes."""
    library = require("xarray", "dask", "to_xarray")
    layout = sources[0].layout
    grid = layout.grids[position] if layout.grids else outline_of(layout.frames[position].shape)
    parts = [
        layer_dataset(layer, _values(source, layer, position), source.form(layer).axis, source.legend, grid)
        for source in sources
        for layer in source.layers
    ]
    return library.merge(parts, compat="override", join="override")
