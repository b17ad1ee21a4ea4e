"""Runs a stage's pure function over tiles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, product
from typing import Any, Generic, NamedTuple, Self, TypeVar

from .layer import CoarseLayer, Layer, Piece
from .progress import Report
from .stores import MemoryStore, page_out
from .threads import Threads
from .tile_index import TileIndex
from .tiling import Window

Result = TypeVar("Result")


class Tile(NamedTuple):
    """What a tile function gets first. Its inputs cover `outer`, and its results cover `core`."""

    core: Window
    outer: Window
    frame: Window  # the whole of its scene
    columns: int  # of the canvas
    threads: Threads

    @classmethod
    def around(cls, core: Window, halo: int, tile_index: TileIndex, threads: Threads) -> "Tile":
        frame = tile_index.frame_of(core)
        return cls(core, core.grown_within(halo, frame), frame, tile_index.shape[1], threads)

    @property
    def inner(self) -> tuple[slice, slice]:
        return self.core.within(self.outer)


@dataclass(frozen=True)
class Batched(Generic[Result]):
    """A tile function that is quicker for many small tiles at once, with the same results."""

    of_one: Callable[..., Result]
    of_many: Callable[[list[tuple[Any, ...]]], list[Result]]  # from each tile's arguments

    def __call__(self, *arguments: Any) -> Result:
        return self.of_one(*arguments)


def read_input(source: Any, window: Window) -> Any:
    """A window of a `Source`, a `Layer` or an array."""
    return source.read(window) if hasattr(source, "read") else source[window.slices]


def _page_out(source: Any, window: Window) -> None:
    if isinstance(source, CoarseLayer):
        _page_out(source.layer, source.cover(window))
    elif isinstance(source, Layer):
        for index, _ in source.tile_index.meeting(window):
            if isinstance(piece := source.pieces[index], dict):  # Other kinds are not spooled.
                page_out(piece.get(source.name))


@dataclass(eq=False)
class Runner:
    """A plain loop over the tiles, each with all the threads.

    Tiles so small that several have no more than `room` pixels run side by side, a tile to a thread.
    """

    tile_index: TileIndex
    threads: Threads
    report: Report
    room: float = 0
    store: MemoryStore = field(default_factory=MemoryStore)
    fewest_side_by_side: int = 4  # Fewer do better in turn, each with all the threads.

    def stream(
        self, stage: str, function: Callable[..., Result], *inputs: Any, halo: int = 0
    ) -> Iterator[Result]:
        """`function(tile, *windows of the inputs)` for each tile, in order."""
        windows = self.tile_index.windows
        results = self._run(function, windows, halo, inputs)
        for done in range(len(windows)):
            self.report(stage, done, len(windows))
            yield next(results)
        self.report(stage, len(windows), len(windows))

    def keep(
        self,
        stage: str,
        function: Callable[..., Piece],
        *inputs: Any,
        halo: int = 0,
        part: range | None = None,
        after: Callable[[int], None] | None = None,
    ) -> list[Piece]:
        """As `stream`, for results that stay with the fit. Tiles that the store already has are not run.

        `part` is the tiles to run now, if not all. `after` is told of each that has been run, in order.
        """
        windows = self.tile_index.windows
        finished = self.store.finished(stage)
        part = range(len(windows)) if part is None else part
        missing = [index for index in part if index not in finished]
        results = self._run(function, [windows[index] for index in missing], halo, inputs)

        def tiles() -> Iterator[tuple[int, Piece]]:
            for done, index in enumerate(missing, part.start + len(finished)):
                self.report(stage, done, len(windows))
                yield index, next(results)
                if after:
                    after(index)

        pieces = self.store.take(stage, tiles()) | finished
        self.report(stage, part.stop, len(windows))
        return [pieces[index] for index in part]

    def layer(self, pieces: list[Piece], name: str) -> Layer:
        return Layer(self.tile_index, pieces, name)

    def retiled(self, tile_index: TileIndex) -> Self:
        """A runner for other rasters, or other tiles, with the same store."""
        return replace(self, tile_index=tile_index)

    def use_store(self, store: MemoryStore) -> None:
        store.check()
        self.store = store

    def _run(
        self, function: Callable[..., Result], cores: list[Window], halo: int, inputs: tuple[Any, ...]
    ) -> Iterator[Result]:
        def arguments(core: Window, threads: Threads) -> tuple[Any, ...]:
            tile = Tile.around(core, halo, self.tile_index, threads)
            return tile, *(read_input(source, tile.outer) for source in inputs)

        def run(batch: list[Window], threads: Threads, start: int, stop: int) -> list[Result]:
            tiles = [arguments(core, threads) for core in batch[start:stop]]
            results = function.of_many(tiles) if isinstance(function, Batched) else [function(*tiles[0])]
            for (tile, *_), source in product(tiles, inputs):
                _page_out(source, tile.outer)
            return results

        for batch in self._batches(cores, halo):
            if len(batch) < self.fewest_side_by_side:
                for index in range(len(batch)):
                    yield run(batch, self.threads, index, index + 1).pop()
            else:
                grain = -(-len(batch) // self.threads.count) if isinstance(function, Batched) else 1
                share = self.threads.share(len(batch))
                yield from chain(*self.threads.map(partial(run, batch, share), len(batch), grain))

    def _batches(self, cores: list[Window], halo: int) -> Iterator[list[Window]]:
        batch = list[Window]()
        pixels = 0
        for core in cores:
            size = self.tile_index.grown(core, halo).size
            if batch and (pixels + size > self.room or len(batch) == 16 * self.threads.count):
                yield batch
                batch = []
                pixels = 0
            batch.append(core)
            pixels += size
        yield batch
