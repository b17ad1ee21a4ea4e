"""Where a fit's scenes lie, and what their rows and columns are called, as a model file keeps it."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._scene.cf.variables import Variable
from .._scene.geo.crs import affine, parse_crs
from .._scene.geo.outlines import outline_of
from .._scene.layout import Layout
from .._scene.scene import Dimension, Scene, metadata, with_metadata

Arrays = dict[str, NDArray[Any]]
_PREFIX = "placing/"


def _as_text(crs: Any) -> str:
    return crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _labels(number: int, grid: Scene, arrays: Arrays) -> str:
    """Its dimensions and coordinates as JSON. Their values are added to the arrays."""
    dimensions = metadata(grid).dimensions
    coordinates = [along for along in metadata(grid).coordinates if len(along.dims) < 2]
    for axis, dimension in enumerate(dimensions):
        if dimension.values is not None:
            arrays[f"{number}/dimensions/{axis}"] = dimension.values
    for index, along in enumerate(coordinates):
        values = along.read()
        arrays[f"{number}/coordinates/{index}"] = values.astype(str) if values.dtype.kind in "OT" else values
    labels = {
        "dimensions": [dimension[:2] for dimension in dimensions],
        "coordinates": [(along.path, along.dims, dict(along.attrs)) for along in coordinates],
    }
    return json.dumps(labels, default=_plain, skipkeys=True)


def grids_as_arrays(layout: Layout) -> Arrays:
    """From the top of the canvas down."""
    if isinstance(layout.grids, SavedGrids):
        return layout.grids.arrays
    if not layout.grids:
        return {}
    grids = [layout.grids[position] for position in layout.order]
    texts = [_as_text(grid.crs) if grid.crs else "" for grid in grids]
    systems, numbers = np.unique(texts, return_inverse=True)
    transforms = [[np.nan] * 6 if grid.transform is None else grid.transform[:6] for grid in grids]
    arrays = {"systems": systems, "numbers": numbers, "transforms": np.array(transforms, np.float64)}
    arrays["labels"] = np.array([_labels(number, grid, arrays).encode() for number, grid in enumerate(grids)])
    return {_PREFIX + name: array for name, array in arrays.items()}


class SavedGrids(Sequence[Scene]):
    """By position. They are made when first used, since that takes rasterio, and a model opens without it."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]], layout: Layout) -> None:
        self.arrays = {name: array for name, array in arrays.items() if name.startswith(_PREFIX)}
        self._shapes = [frame.shape for frame in layout.frames]
        self._numbers = np.argsort(layout.order).tolist()

    def __len__(self) -> int:
        return len(self._shapes) if self.arrays else 0

    def __getitem__(self, position: Any) -> Any:
        return self._grids[position]

    @cached_property
    def _grids(self) -> list[Scene]:
        if not self.arrays:
            return []
        systems = [parse_crs(text) if text else None for text in self._array("systems").tolist()]
        grids = []
        for shape, number in zip(self._shapes, self._numbers, strict=True):
            coefficients = self._array("transforms")[number]
            transform = None if np.isnan(coefficients).any() else affine(*coefficients.tolist())
            grid = outline_of(shape, systems[self._array("numbers")[number]], transform)
            grids.append(grid if self._array("labels") is None else self._with_labels(grid, number))
        return grids

    def _array(self, name: str) -> Any:
        return self.arrays.get(_PREFIX + name)

    def _with_labels(self, grid: Scene, number: int) -> Scene:
        labels = json.loads(self._array("labels")[number])
        dimensions = tuple(
            Dimension(name, role, self._array(f"{number}/dimensions/{axis}"))
            for axis, (name, role) in enumerate(labels["dimensions"])
        )
        coordinates = tuple(
            Variable(name, self._array(f"{number}/coordinates/{index}"), tuple(dims), attrs)
            for index, (name, dims, attrs) in enumerate(labels["coordinates"])
        )
        return with_metadata(grid, dimensions=dimensions, coordinates=coordinates)
