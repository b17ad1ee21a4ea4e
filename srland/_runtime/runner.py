"""Runs a stage's pure function over tiles."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from .layer import Layer, Piece
from .progress import Report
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

    def stream(
        self,
        stage: str,
        function: Callable[..., Result],
        *inputs: Any,
        halo: int = 0,
        tiling: Tiling | None = None,
    ) -> Iterator[Result]:
        """`function(tile, *windows of the inputs)` for each tile, in order."""
        windows = (tiling or self.tiling).windows
        self.report(stage, 0, len(windows))
        for index, core in enumerate(windows):
            yield self._call(function, core, halo, inputs)
            self.report(stage, index + 1, len(windows))

    def keep(self, stage: str, function: Callable[..., Piece], *inputs: Any, halo: int = 0) -> list[Piece]:
        """As `stream`, for results that stay with the fit."""
        return list(self.stream(stage, function, *inputs, halo=halo))

    def layer(self, pieces: list[Piece], name: str) -> Layer:
        return Layer(self.tiling, pieces, name)

    def _call(
        self, function: Callable[..., Result], core: Window, halo: int, inputs: tuple[Any, ...]
    ) -> Result:
        outer = core.grown(halo, self.tiling.shape)
        tile = Tile(core, outer, self.tiling.shape[1], self.threads)
        return function(tile, *(read_input(source, outer) for source in inputs))
