"""Any window of a new scene, from only the ground that it depends on."""

from copy import copy
from typing import Any, Self

from numpy.typing import NDArray

from ..._checks import intercept_warnings
from ..._runtime.layer import join
from ..._runtime.progress import silent
from ..._runtime.runner import Runner
from ..._runtime.threads import Threads
from ..._runtime.tiling import Tiling, Window, bounding
from ..._scene.source import Source
from ..._stages.statistics import window_statistics
from ..features.auxiliary.backbone import backbone_pixels
from ..features.auxiliary.network import network_with
from ..features.levels.builder import Finish
from ..features.levels.windows import CONTEXT_LEVEL, Patch, WindowedPyramid
from ..features.pyramid import COMPLETENESS
from .checks import check_window
from .frozen import FrozenProcess, with_backbone

SIDE = 512  # pixels of a tile of the context
_CONTEXT_COST = 0.35  # of a pixel of the context, beside one that is mapped


class SceneWindows:
    """The scene's values come with each call, so that this can go to a cluster without them."""

    def __init__(
        self,
        frozen: FrozenProcess,
        finishes: list[Finish],
        frame: Window,
        limit: int | str,
        title: str,
        kind: str,
    ) -> None:
        self.pyramid = WindowedPyramid(frozen.description, frame)
        self.frame = frame
        self._frozen = frozen
        self._finishes = finishes
        self._limit = limit
        self._title = title
        self._kind = kind
        self._checked = list[Window]()  # shared with its copies

    def fresh(self) -> Self:
        """The same, with working memory of its own, which goes when it does."""
        other = copy(self)
        other.pyramid = WindowedPyramid(self._frozen.description, self.frame)
        return other

    def cost(self, window: Window) -> float:
        """In pixels of a whole map."""
        return self.pixels(window).size + _CONTEXT_COST * sum(part.size for part in self._around(window))

    def ground(self, window: Window) -> Window:
        """All the pixels that its values depend on."""
        return bounding([self.pixels(window), *self._around(window)])

    def pixels(self, window: Window) -> Window:
        """Those that `inputs` reads."""
        parts = [self.pyramid.pixels_for_views(window)]
        backbone = self._frozen.description.backbone
        if backbone and (ground := self._backbone_ground(window)):
            stride = network_with(backbone.name, backbone.checksum).stride
            parts.append(backbone_pixels(self.frame, stride, ground))
        return bounding(parts)

    def context(self, source: Source, window: Window, room: int, threads: Threads) -> Patch | None:
        """In tiles, of which `room` pixels may be worked on at once."""
        cells = self.pyramid.context_cells(window)
        if cells is None:
            return None
        side = max(8, min(SIDE, int((room / threads.count) ** 0.5 / 1.5)) >> CONTEXT_LEVEL)
        tiles = Tiling.even(cells.shape, side, side).windows_from(cells)
        share = threads.share(len(tiles))
        parts = threads.map(lambda index, _: self.pyramid.context(source, tiles[index], share), len(tiles), 1)
        return Patch(cells, join(cells, parts))

    def inputs(
        self, source: Source, window: Window, context: Patch | None, threads: Threads
    ) -> list[NDArray[Any]]:
        """As `tile_inputs` would give them."""
        self._check(source, window, threads)
        runner = Runner(source.layout.tile_index, threads, silent)
        ground = self._backbone_ground(window)
        extras = with_backbone(self._frozen.description, runner, source, self._limit, ground)
        pieces = self.pyramid.pieces(source, extras, window, context, self._finishes, threads)
        seen = pieces[0].get(COMPLETENESS, pieces[0]["usable"])
        return [seen, *(piece["views"] for piece in pieces), *(piece["links"] for piece in pieces[:-1])]

    def _around(self, window: Window) -> list[Window]:
        """The pixels of its context, if it has one."""
        cells = self.pyramid.context_cells(window)
        return [self.pyramid.pixels_for_context(cells)] if cells else []

    def _backbone_ground(self, window: Window) -> Window | None:
        description = self._frozen.description
        return (
            self.pyramid.pixels_under(description.extras[-1].level, window) if description.backbone else None
        )

    def _check(self, source: Source, window: Window, threads: Threads) -> None:
        """Only the first window with data draws warnings. Of hundreds, some would look odd by chance."""
        statistics = window_statistics(source, self.pyramid.pixels_for_views(window), threads)
        if statistics.finite.any():
            self._checked.append(window)
            may_warn = self._checked[0] is window
            place = f"{self._title} at row {window.top}, col {window.left}"
            with intercept_warnings(lambda _: may_warn):
                check_window(self._frozen.description, statistics, place, self._kind)
