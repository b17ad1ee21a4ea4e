"""A layer of a map as an array that xarray indexes, and of which only what is indexed is computed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from .._errors import failing_as
from .._runtime.tiling import Window
from .map_source import LayerName, MapSource

_MOST_SPARE = 16  # A window is read whole if it has at most so many pixels for each that is wanted.
_MOST_AT_ONCE = 2**20  # scattered pixels


class _LayerArray(BackendArray):
    """(rows, cols), after any axis of the layer's own."""

    def __init__(self, source: MapSource, layer: LayerName, position: int) -> None:
        form = source.form(layer)
        self.shape = (*form.depth, *source.layout.frames[position].shape)
        self.dtype = form.dtype
        self._source = source
        self._layer = layer
        self._position = position

    def __deepcopy__(self, _: Any) -> "_LayerArray":
        """xarray copies a Dataset for many a small change, and its map never changes."""
        return self

    @failing_as()
    def __getitem__(self, key: Any) -> NDArray[Any]:
        if isinstance(key, indexing.VectorizedIndexer):
            return self._at_points(*key.tuple)
        *bands, rows, columns = (
            np.arange(size)[index] for size, index in zip(self.shape, key.tuple, strict=True)
        )
        values = self._gather(rows.reshape(-1, 1), columns.reshape(1, -1))
        values = values.reshape(rows.shape + columns.shape + self.shape[:-2])
        if not bands:
            return values
        chosen = values[..., key.tuple[0]]
        return np.moveaxis(chosen, -1, 0) if bands[0].ndim else chosen

    def _at_points(self, *indices: NDArray[np.intp]) -> NDArray[Any]:
        *bands, rows, columns = (index % size for index, size in zip(indices, self.shape, strict=True))
        values = self._gather(rows, columns)
        return np.take_along_axis(values, bands[0][..., None], -1)[..., 0] if bands else values

    def _gather(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[Any]:
        """At rows and columns that broadcast, with the layer's own axis last."""
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        count = int(np.prod(shape))
        if not count:
            return self._source.form(self._layer).empty(shape)
        window = Window.around(rows, columns)
        if window.size <= _MOST_SPARE * count:
            values = self._source.read(self._layer, window, self._position)
            is_window = rows.shape == (len(rows), 1) and columns.shape == (1, columns.size)
            if is_window and (np.diff(rows, axis=0) == 1).all() and (np.diff(columns) == 1).all():
                return values
            return values[rows - window.top, columns - window.left]
        pixels = self._source.layout.joined(self._position, rows, columns).ravel()
        distinct, inverse = np.unique(pixels, return_inverse=True)
        batches = np.array_split(distinct, -(-len(distinct) // _MOST_AT_ONCE))
        values = np.concatenate([self._source.sample(self._layer, batch) for batch in batches])
        return values[inverse.reshape(shape)]


def lazy_layer(source: MapSource, layer: LayerName, position: int) -> Any:
    """Wrapped as xarray wraps a file's: it is copied before it is changed, and kept once it is all read."""
    lazy: Any = indexing.LazilyIndexedArray(_LayerArray(source, layer, position))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
