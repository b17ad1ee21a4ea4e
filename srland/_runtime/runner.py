"""Runs a stage's pure function over tiles."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

from .layer import Layer, Piece
from .progress import Report
from .stores import MemoryStore
from .threads import Threads
from .tiling import Tiling, Window

Result = TypeVar("Result")


class Tile(NamedTuple):
    """What a tile function gets first. Its inputs cover `outer`, and its results cover `core`."""

    core: Window
    outer: Window
    columns: int  # of the whole scene
    threads: Threads

    @property
    def inner(self) -> tuple[slice, slice]:
        return self.core.within(self.outer)


def read_input(source: Any, window: Window) -> Any:
    """A window of a `Source`, a `Layer` or an array."""
    return source.read(window) if hasattr(source, "read") else source[window.slices]


class Runner:
    """A plain loop over the tiles, each with all the threads."""

    def __init__(self, tiling: Tiling, threads: Threads, report: Report) -> None:
        self.tiling = tiling
        self.threads = threads
        self.report = report
        self.store = MemoryStore()
        self.is_abreast = False

    def stream(
        self, stage: str, function: Callable[..., Result], *inputs: Any, halo: int = 0
    ) -> Iterator[Result]:
        """`function(tile, *windows of the inputs)` for each tile, in order."""
        windows = self.tiling.windows
        results = self._run(function, windows, halo, inputs)
        for done in range(len(windows)):
            self.report(stage, done, len(windows))
            yield next(results)
        self.report(stage, len(windows), len(windows))

    def keep(self, stage: str, function: Callable[..., Piece], *inputs: Any, halo: int = 0) -> list[Piece]:
        """As `stream`, for results that stay with the fit. Tiles that the store already has are not run."""
        windows = self.tiling.windows
        found = {
            at: piece for at in range(len(windows)) if (piece := self.store.finished(stage, at)) is not None
        }
        missing = [at for at in range(len(windows)) if at not in found]
        results = self._run(function, [windows[at] for at in missing], halo, inputs)

        def tiles() -> Iterator[tuple[int, Piece]]:
            for done, at in enumerate(missing, len(found)):
                self.report(stage, done, len(windows))
                yield at, next(results)

        pieces = self.store.take(stage, tiles()) | found
        self.report(stage, len(windows), len(windows))
        return [pieces[at] for at in range(len(windows))]

    def layer(self, pieces: list[Piece], name: str) -> Layer:
        return Layer(self.tiling, pieces, name)

    def retiled(self, tiling: Tiling) -> Self:
        """A runner for another raster, or other tiles, with the same store."""
        other = copy.copy(self)
        other.tiling = tiling
        return other

    def abreast(self, tiling: Tiling) -> Self:
        """A runner for many small tiles of inputs that are at hand, with a tile to a thread."""
        other = self.retiled(tiling)
        other.is_abreast = len(tiling.windows) >= 2 * self.threads.count
        return other

    def use_store(self, store: MemoryStore) -> None:
        store.check()
        self.store = store

    def _run(
        self, function: Callable[..., Result], cores: list[Window], halo: int, inputs: tuple[Any, ...]
    ) -> Iterator[Result]:
        def run(threads: Threads, first: int, at: int = 0, _: int = 0) -> Result:
            outer = cores[first + at].grown(halo, self.tiling.shape)
            tile = Tile(cores[first + at], outer, self.tiling.shape[1], threads)
            return function(tile, *(read_input(source, outer) for source in inputs))

        if not self.is_abreast:
            yield from (run(self.threads, at) for at in range(len(cores)))
            return
        for first in range(0, len(cores), batch := 8 * self.threads.count):
            yield from self.threads.map(partial(run, Threads(1), first), min(batch, len(cores) - first), 1)
