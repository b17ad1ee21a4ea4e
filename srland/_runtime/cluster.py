"""The same tile functions, as tasks on the user's Dask scheduler. Imported only for a Dask array."""

import itertools
import secrets
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

import dask
import dask.array
import numpy as np
from numpy.typing import NDArray

from .layer import CoarseLayer, Layer, Piece, join
from .runner import Result, Runner, Tile, read_input
from .stores import MemoryStore
from .threads import Threads, thread_count, use_threads
from .tile_index import TileIndex
from .tiling import Window


@runtime_checkable
class Chunked(Protocol):
    """An input that lies in a Dask array."""

    def read_lazily(self, window: Window) -> tuple["partial[Any]", Any]:
        """A function, and the part of the array that it turns into this window's input."""


def _client() -> Any:
    """The `dask.distributed` client in charge, or None under a local scheduler."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scatter") else None


def _bound(function: Callable[..., Any], *arguments: Any) -> Any:
    """A task's function with plain arguments bound, so that Dask neither hashes nor searches them."""
    name = f"{function.__name__.strip('_')}-{secrets.token_hex(12)}"
    return dask.delayed(partial(function, *arguments), name=name)


def _run_tile(function: Callable[..., Result], tile: Tile, *inputs: Any) -> Result:
    with use_threads(1):  # Dask runs a task on each thread that it has.
        return function(tile, *inputs)


def _select(name: str, key: Any, piece: Piece) -> NDArray[Any]:
    return np.asarray(piece[name][key])


def _join(window: Window, places: list[Window], *parts: NDArray[Any]) -> NDArray[Any]:
    return join(window, list(zip(places, parts, strict=True)))


class RemoteLayer(Layer):
    """A layer whose pieces stay on the cluster's workers. Dask makes a lost one again."""

    def tile(self, index: int) -> NDArray[Any]:
        return self._part(index, ...).compute()

    def read(self, window: Window) -> NDArray[Any]:
        return self.read_later(window).compute()

    def read_later(self, window: Window) -> Any:
        overlaps = self._overlaps(window)
        parts = [self._part(index, key) for index, key, _ in overlaps]
        return _bound(_join, window, [shared for *_, shared in overlaps])(*parts)

    def _part(self, index: int, key: Any) -> Any:
        if getattr(_client(), "status", "closed") == "closed":
            raise ValueError(
                "the fit was on a Dask cluster whose client is closed; fit again, and save before closing"
            )
        return _bound(_select, self.name, key)(self.pieces[index])

    def _take(self, requests: list[tuple[int, Any, Any]]) -> list[NDArray[Any]]:
        return list(dask.compute(*(self._part(index, (rows, columns)) for index, rows, columns in requests)))

    def __reduce__(self) -> tuple[Any, ...]:
        pieces = [{self.name: self.tile(index)} for index in range(len(self.pieces))]
        return Layer, (self.tile_index, pieces, self.name)


def _read_window(window: Window, source: Any) -> Any:
    return source.read(window)


def _read_later(source: Any, window: Window) -> Any:
    if isinstance(source, CoarseLayer):
        return _read_later(source.layer, source.cover(window))
    if isinstance(source, RemoteLayer):
        return source.read_later(window)
    if isinstance(source, Chunked):
        finish, chunk = source.read_lazily(window)
        return _bound(finish.func, *finish.args)(chunk)
    if name := getattr(source, "task_name", None):  # It is sent to the workers once, and they read it.
        return _bound(_read_window, window)(dask.delayed(source, name=name, traverse=False))
    return _bound(np.asarray, read_input(source, window))()


def _task(
    function: Callable[..., Any], core: Window, halo: int, tile_index: TileIndex, inputs: Sequence[Any]
) -> Any:
    tile = Tile.around(core, halo, tile_index, Threads(1))
    return _bound(_run_tile, function, tile)(*(_read_later(source, tile.outer) for source in inputs))


class DaskRunner(Runner):
    """A stage whose first input is on this machine's disk or in its memory still runs here."""

    def use_store(self, store: MemoryStore) -> None:
        if store.resumable or _client() is None:
            super().use_store(store)

    def keep(
        self, stage: str, function: Callable[..., Piece], *inputs: Any, halo: int = 0, **local: Any
    ) -> list[Piece]:
        if self.store.resumable or _client() is None:
            return super().keep(stage, function, *inputs, halo=halo, **local)
        tasks = (_task(function, core, halo, self.tile_index, inputs) for core in self.tile_index.windows)
        pieces = dask.persist(*tasks)
        for done, piece in enumerate(pieces):
            self.report(stage, done, len(pieces))
            _bound(len)(piece).compute()  # Waits, and raises what the task raised.
        self.report(stage, len(pieces), len(pieces))
        return list(pieces)

    def layer(self, pieces: list[Piece], name: str) -> Layer:
        return (RemoteLayer if dask.is_dask_collection(pieces[0]) else Layer)(self.tile_index, pieces, name)

    def _run(
        self, function: Callable[..., Result], cores: list[Window], halo: int, inputs: tuple[Any, ...]
    ) -> Iterator[Result]:
        if not isinstance(inputs[0], Chunked | RemoteLayer):
            yield from super()._run(function, cores, halo, inputs)
            return
        tasks = (_task(function, core, halo, self.tile_index, inputs) for core in cores)
        if (client := _client()) is not None:
            futures = client.compute(list(tasks))[::-1]
            while futures:
                yield futures.pop().result()
        # A local scheduler returns all its results at once, so give it only as many as it can work on.
        workers = dask.config.get("num_workers", None) or thread_count(None)
        while batch := list(itertools.islice(tasks, workers)):
            yield from dask.compute(*batch)


def lazy_raster(
    tile_index: TileIndex,
    function: Callable[..., Any],
    layers: Sequence[Any],
    depth: tuple[int, ...],
    dtype: Any,
) -> Any:
    """A Dask array with one chunk for each tile of one frame: `function(tile, *the layers there)`."""
    lines = []
    for _, cores in itertools.groupby(tile_index.windows, key=lambda core: core.top):
        chunks = [
            dask.array.from_delayed(_task(function, core, 0, tile_index, layers), core.shape + depth, dtype)
            for core in cores
        ]
        lines.append(dask.array.concatenate(chunks, axis=1))
    return dask.array.concatenate(lines, axis=0)


def computed_once(task: "partial[Any]", shape: tuple[int, ...], dtype: Any) -> Any:
    """A Dask array of what one task makes whole."""
    return dask.array.from_delayed(_bound(task.func, *task.args)(), shape, dtype)
