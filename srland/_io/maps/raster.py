"""A map on its way to a file, a block at a time."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_labels
from ..._colors import Color, Palette, class_color
from ..._learner.map_source import CLASS_LAYERS, Axis, LayerName, MapSource
from ..._runtime.atomic import PathLike
from ..._runtime.budget import stays_in_memory
from ..._runtime.disk import scratch_file
from ..._runtime.progress import Report
from ..._runtime.tiling import Shape, Window, strips

Blocks = Iterator[tuple[Window, NDArray[Any]]]
_MOST_TABLED = 65535  # Colour tables and name lists go by value.
_COPIES = 4  # of a map, that a routine has at once


class Raster(NamedTuple):
    shape: Shape
    classes: list[int] | None  # None for a map of real values
    blocks: Callable[[], Blocks]
    memory_limit: int | str = "4GB"
    scratch_dir: PathLike | None = None
    chosen_colors: Mapping[int, Color] | None = None  # in place of those that go by the names
    color: Palette = class_color  # for a file's table of colours, set as it is written
    layer: LayerName = "label"
    no_data: float = 0
    axis: Axis | None = None  # along its bands, which come last in a block

    @property
    def depth(self) -> tuple[int, ...]:
        return (len(self.axis.labels),) if self.axis else ()

    @property
    def dtype(self) -> np.dtype[Any]:
        if self.classes is None:
            return np.dtype(np.float32)
        return np.min_scalar_type(max(self.classes, default=0))

    @property
    def table_size(self) -> int:
        """The entries of a table by value, or 0 if it can have none."""
        top = max(self.classes or [0])
        return top + 1 if self.classes is not None and top <= _MOST_TABLED else 0


def _interval_raster(source: MapSource, position: int) -> Raster:
    """With each quantity's two ends side by side."""
    low = source_raster(source, "low", position)
    names = low.axis.labels if low.axis else [source.legend.names.get(1, "value")]

    def blocks() -> Blocks:
        for window, block in low.blocks():
            ends = np.stack([block, source.read("high", window, position)], axis=-1)
            yield window, ends.reshape(*window.shape, -1)

    axis = Axis("end", [f"{name} {end}" for name in names for end in ("low", "high")])
    return low._replace(blocks=blocks, layer="interval", axis=axis)


def source_raster(source: MapSource, layer: LayerName, position: int = 0) -> Raster:
    if layer == "interval":
        return _interval_raster(source, position)
    source.windows(position)  # If the scene cannot be mapped, that is said before any file is begun.
    return Raster(
        source.layout.frames[position].shape,
        source.legend.classes if layer in CLASS_LAYERS else None,
        partial(source.tiles, layer, position),
        source.resources.memory_limit,
        source.resources.scratch_dir,
        source.legend.colors,
        layer=layer,
        no_data=source.form(layer).no_data,
        axis=source.form(layer).axis,
    )


def source_rasters(source: MapSource, layer: LayerName, report: Report) -> Iterator[Raster]:
    """One for each scene, which report their progress together."""
    counts = [len(source.windows(position)) for position in range(len(source.layout))]
    *starts, total = accumulate(counts, initial=0)

    def blocks(raster: Raster, position: int) -> Blocks:
        report("mapping", starts[position], total)
        for done, block in enumerate(raster.blocks(), starts[position] + 1):
            yield block
            report("mapping", done, total)

    for position in range(len(counts)):
        raster = source_raster(source, layer, position)
        yield raster._replace(blocks=partial(blocks, raster, position))


def array_raster(values: Any) -> Raster:
    """Floats are a confidence, with 0 as no-data, unless something shows that they cannot be one."""
    values = values if hasattr(values, "dtype") else np.asarray(values)
    has_bands = len(values.shape) == 3 and values.dtype.kind == "f"
    if len(values.shape) != 2 + has_bands or 0 in values.shape or values.dtype.kind not in "iuf":
        raise ValueError(
            f"the map is {values.dtype} of shape {values.shape} but must be (rows, cols) of numbers, "
            "or (rows, cols, bands) of floats"
        )
    shape = (int(values.shape[0]), int(values.shape[1]))

    depth = int(values.shape[2]) if has_bands else 1

    def filled(no_data: float) -> Blocks:
        for window in strips(shape, 8 * depth):
            yield window, np.ma.filled(np.asanyarray(values[window.slices]), no_data)

    blocks = partial(filled, 0)
    if values.dtype.kind == "f":
        is_value = has_bands or getattr(values, "name", None) in ("value", "low", "high", "unfamiliar")
        if not is_value and all(block.min() >= 0 and block.max() <= 1 for _, block in blocks()):
            return Raster(shape, None, blocks, layer="confidence")
        labels = values["quantity"].values.tolist() if "quantity" in getattr(values, "dims", ()) else None
        axis = Axis("quantity", labels or list(range(1, depth + 1))) if has_bands else None
        return Raster(shape, None, partial(filled, np.nan), layer="value", no_data=np.nan, axis=axis)
    present = np.unique(np.concatenate([np.unique(block) for _, block in blocks()]))
    labels = check_labels("the map's values", present)
    return Raster(shape, labels[labels > 0].tolist(), blocks)


def with_nan(raster: Raster) -> Raster:
    """A GIS judges each band alone, so among several bands 0 cannot stand for no-data."""

    def blocks() -> Blocks:
        for window, block in raster.blocks():
            yield window, np.where(block.any(axis=2, keepdims=True), block, np.nan)

    return raster._replace(blocks=blocks, no_data=np.nan) if raster.axis and not raster.no_data else raster


def write_raw(file: Any, raster: Raster) -> None:
    """With each pixel's bands together."""
    start = file.tell()
    dtype = raster.dtype.newbyteorder("<")
    for window, block in raster.blocks():
        for row, values in enumerate(block.astype(dtype), window.top):
            file.seek(start + (row * raster.shape[1] + window.left) * values[0].nbytes)
            file.write(values.tobytes())


def scratch_array(raster: Raster, dtype: Any) -> NDArray[Any]:
    """An array of the map's shape: in memory, or if that is short, in a nameless scratch file."""
    shape = raster.shape + raster.depth
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    if stays_in_memory(raster.memory_limit, _COPIES * size):
        return np.zeros(shape, dtype)
    with scratch_file(raster.scratch_dir) as file:
        if hasattr(os, "posix_fallocate"):  # So that a full disk is an error, and not a crash.
            os.posix_fallocate(file.fileno(), 0, size)
        return np.asarray(np.memmap(file, dtype, "w+", shape=shape))


def class_indices(raster: Raster) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each pixel's index among the classes, in a type that GDAL takes; and the classes, with 0 first.

    It is the whole map at once, for GDAL's routines that follow a patch wherever it goes.
    """
    values = np.array([0, *sorted(raster.classes or ())], raster.dtype)
    indices = scratch_array(raster, np.uint8 if len(values) <= 2**8 else np.int32)
    for window, block in raster.blocks():
        indices[window.slices] = np.searchsorted(values, block)
    return indices, values
