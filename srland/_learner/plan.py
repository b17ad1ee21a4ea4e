"""How a method will go over the scenes: in which tiles, on which runner, and where they are kept."""

from typing import NamedTuple

from .._runtime.atomic import PathLike
from .._runtime.budget import stays_in_memory
from .._runtime.progress import Report
from .._runtime.runner import Runner
from .._runtime.stores import CAN_RELEASE, ScratchStore
from .._runtime.threads import Threads
from .._runtime.tile_index import TileIndex


class FitPlan(NamedTuple):
    tile_index: TileIndex
    kept_bytes: int  # the most that it keeps in tiles for each pixel
    room: int = 0  # the pixels that may be worked on at once, as several small tiles
    freed_bytes: int = 0  # of those kept for each pixel, that are given back before the last are made
    transient: str | None = None  # the array of a piece that only the next stage reads
    transient_room: float = 0  # the bytes of those that may stay in memory, if the tiles go to disk

    @property
    def kept(self) -> int:
        return self.tile_index.size * self.kept_bytes

    @property
    def scratch(self) -> int:
        """The most disk that is taken at once."""
        return self.kept - self.tile_index.size * self.freed_bytes if CAN_RELEASE else self.kept


def make_runner(
    with_dask: bool, tile_index: TileIndex, threads: Threads, report: Report, room: int = 0
) -> Runner:
    if not with_dask:
        return Runner(tile_index, threads, report, room)
    from .._runtime.cluster import DaskRunner

    return DaskRunner(tile_index, threads, report, room)


def use_scratch(runner: Runner, plan: FitPlan, limit: int | str, folder: PathLike | None) -> None:
    """Keep the tiles on disk if they would take too much of the limit."""
    if not stays_in_memory(limit, plan.kept):
        runner.use_store(ScratchStore(folder, plan.scratch, plan.transient, plan.transient_room))
