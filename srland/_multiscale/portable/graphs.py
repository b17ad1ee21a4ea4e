"""A new scene's map as a Dask graph, in which each chunk depends only on the ground around it."""

import secrets
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.array.core import concatenate3
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from ..._learner.map_source import LayerName
from ..._runtime.layer import join
from ..._runtime.runner import Tile
from ..._runtime.threads import use_threads
from ..._runtime.tiling import Tiling, Window
from ..._scene.cubes import LazyCube, is_dask, partly_held
from ..._scene.scene import map_cubes, metadata, without_readings
from ..._scene.source import Source
from ..features.levels.windows import CONTEXT_LEVEL, Patch
from ..predict.maps import Prediction
from .windows import SceneWindows


class _Absent(LazyCube):
    """In place of a Dask array, whose values each task is given."""


def _without_values(source: Source) -> Source:
    scene = without_readings(replace(source.parts[0].scene, extras={}, categorical=None))
    absent = map_cubes(scene, lambda cube: _Absent(cube.shape, cube.dtype, str) if is_dask(cube) else cube)
    return source.with_scenes([absent])


def _with_values(source: Source, pixels: Window, chunks: list[Any]) -> Source:
    """`chunks` are those of each absent cube, over these pixels."""
    values = map(concatenate3, chunks)

    def filled(cube: Any) -> Any:
        return partly_held(cube, pixels, next(values)) if isinstance(cube, _Absent) else cube

    return source.with_scenes([map_cubes(source.parts[0].scene, filled)])


def _context(cells: Window, pixels: Window, job: tuple[SceneWindows, Source], chunks: list[Any]) -> Any:
    windows, source = job
    with use_threads(1) as threads:  # Dask runs a task on each thread that it has.
        return windows.pyramid.context(_with_values(source, pixels, chunks), cells, threads).values


def _inputs(
    window: Window,
    pixels: Window,
    tiles: list[Window],
    job: tuple[SceneWindows, Source],
    chunks: list[Any],
    contexts: list[NDArray[Any]],
) -> list[NDArray[Any]]:
    windows, source = job
    context = None
    if cells := windows.pyramid.context_cells(window):
        shared = [
            (tile.overlap(cells), Patch(tile, values)) for tile, values in zip(tiles, contexts, strict=True)
        ]
        context = Patch(cells, join(cells, [(part, patch.read(part)) for part, patch in shared]))
    with use_threads(1) as threads:
        return windows.inputs(_with_values(source, pixels, chunks), window, context, threads)


def _values(layer: LayerName, window: Window, frame: Window, prediction: Prediction, inputs: Any) -> Any:
    with use_threads(1) as threads:
        return prediction.tile(layer, Tile(window, window, frame, frame.right, threads), *inputs)


def _job(windows: SceneWindows, source: Source) -> tuple[SceneWindows, Source]:
    return windows.fresh(), source


def _context_tiles(cells: Window, side: int, frame: Window) -> list[Window]:
    """Those that these cells meet. They lie half a tile off the chunks, so that a chunk meets fewer."""
    spans = (cells[:2], cells[2:])
    tops, lefts = (range(start - (start + side // 2) % side, stop, side) for start, stop in spans)
    return [Window(top, top + side, left, left + side).overlap(frame) for top in tops for left in lefts]


def _same(value: Any) -> Any:
    return value


class MapGraph:
    """The tasks that all its layers share. `side` is a chunk's, in pixels."""

    def __init__(self, windows: SceneWindows, source: Source, side: int) -> None:
        self._frame = windows.frame
        self._tiling = Tiling(self._frame.shape, (side, side))
        self._name = f"scores-{secrets.token_hex(12)}"
        scene = source.parts[0].scene
        cubes = list(filter(is_dask, (scene.data, *metadata(scene).valid)))
        parts = list[Any]()

        def chunks_in(pixels: Window) -> list[Any]:
            parts.extend(cube[pixels.slices] for cube in cubes)
            return [part.__dask_keys__() for part in parts[-len(cubes) :]]

        # Plain arguments are bound, so that Dask neither hashes nor searches them.
        job = f"predictor-{self._name}"
        tasks: dict[Any, Any] = {job: (partial(_job, windows, _without_values(source)),)}
        all_cells = self._frame.shrunk(CONTEXT_LEVEL)
        for index, window in enumerate(self._tiling.windows):
            cells = windows.pyramid.context_cells(window)
            tiles = _context_tiles(cells, side >> CONTEXT_LEVEL, all_cells) if cells else []
            contexts = [(f"context-{self._name}", tile.top, tile.left) for tile in tiles]
            for key, tile in zip(contexts, tiles, strict=True):
                if key not in tasks:
                    pixels = windows.pyramid.pixels_for_context(tile)
                    tasks[key] = (partial(_context, tile, pixels), job, chunks_in(pixels))
            pixels = windows.pixels(window)
            tasks[self._name, index] = (
                partial(_inputs, window, pixels, tiles),
                job,
                chunks_in(pixels),
                contexts,
            )
        self._graph = HighLevelGraph.from_collections(self._name, tasks, parts)

    def array(self, prediction: Prediction, layer: LayerName) -> Any:
        form = prediction.head.pixel_form(layer)
        name = f"{layer}-{secrets.token_hex(12)}"
        tasks: dict[Any, Any] = {f"head-{name}": (partial(_same, prediction),)}
        height, width = self._tiling.tile
        for index, window in enumerate(self._tiling.windows):
            key = name, window.top // height, window.left // width, *[0] * len(form.depth)
            tasks[key] = (partial(_values, layer, window, self._frame), f"head-{name}", (self._name, index))
        graph = HighLevelGraph(
            {**self._graph.layers, name: tasks}, {**self._graph.dependencies, name: {self._name}}
        )
        shape = (*self._frame.shape, *form.depth)
        meta = np.empty([0] * len(shape), form.dtype)
        return dask.array.Array(graph, name, (height, width, *form.depth), meta=meta, shape=shape)
