"""The map source of a pyramid: a scorer gives scores for any pixels, and a head makes layers of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._learner.answers import Answers, Pixels
from ..._learner.legend import Legend
from ..._learner.map_source import LayerName, PixelForm, Resources, Tiles
from ..._learner.plan import make_runner
from ..._runtime.progress import silent
from ..._runtime.runner import Tile
from ..._runtime.threads import use_threads
from ..._runtime.tile_index import TileIndex
from ..._runtime.tiling import Tiling, Window
from ..._scene.layout import Layout
from ..features.pyramid import Pyramid
from ..fit import MultiscaleFit
from ..gp.posterior import Posterior
from ..heads.head import Conclusion
from .scorers import Lookups, Scorer, ViewScorer, tile_inputs


class Prediction(NamedTuple):
    """All that a map depends on, but for its pyramid. It is small, so that it can go to a cluster."""

    head: Conclusion
    make_scorer: Callable[[Lookups], Scorer]
    answers: Answers  # sorted by pixel

    @classmethod
    def of(
        cls, head: Conclusion, posterior: Posterior, told: Answers, scorer: type[ViewScorer] = ViewScorer
    ) -> Self:
        return cls(head, partial(scorer, posterior), told.take(np.argsort(told.pixels)))

    def tile(self, layer: LayerName, tile: Tile, seen: NDArray[Any], *rasters: NDArray[Any]) -> NDArray[Any]:
        """From `tile_inputs`, a square at a time."""
        scorer = self.make_scorer(Lookups.in_tile(tile, rasters))
        side = scorer.side(self.head.needs_variance(layer))
        squares = Tiling.even(tile.core.shape, side, side).windows
        out = self.head.pixel_form(layer).empty(seen.shape)

        def fill(index: int, _: int) -> None:
            square = squares[index]
            in_square = seen[square.slices]
            part = out[square.slices]
            top = square.top + tile.core.top
            left = square.left + tile.core.left
            if in_square.all():
                rows = np.arange(top, top + square.shape[0]).repeat(square.shape[1])
                columns = np.tile(np.arange(left, left + square.shape[1]), square.shape[0])
                part[...] = self._values(layer, scorer, rows, columns, in_square.ravel()).reshape(part.shape)
            else:
                rows, columns = places = np.nonzero(in_square)
                part[places] = self._values(layer, scorer, rows + top, columns + left, in_square[places])

        tile.threads.map(fill, len(squares), 1)
        inside, taught = tile.core.locate(self.answers.pixels, tile.columns)
        if (given := self.head.at_answers(layer, self.answers.labels[inside])) is not None:
            out[taught] = given
        return out

    def sample(
        self, layer: LayerName, pyramid: Pyramid, pixels: Pixels, scorer: Scorer | None = None
    ) -> NDArray[Any]:
        scorer = scorer or self.make_scorer(Lookups.anywhere(pyramid))
        seen = pyramid.seen.gather(pixels)
        out = self.head.pixel_form(layer).empty(pixels.shape)
        usable = np.flatnonzero(seen)
        at_once = scorer.side(self.head.needs_variance(layer)) ** 2
        for start in range(0, len(usable), at_once):
            batch = usable[start : start + at_once]
            rows, columns = np.divmod(pixels[batch], pyramid.usable.tile_index.shape[1])
            out[batch] = self._values(layer, scorer, rows, columns, seen[batch])
        if len(self.answers.pixels):
            nearest = np.searchsorted(self.answers.pixels, pixels).clip(max=len(self.answers.pixels) - 1)
            is_taught = self.answers.pixels[nearest] == pixels
            if (given := self.head.at_answers(layer, self.answers.labels[nearest[is_taught]])) is not None:
                out[is_taught] = given
        return out

    def _values(
        self, layer: LayerName, scorer: Scorer, rows: Pixels, columns: Pixels, seen: NDArray[Any]
    ) -> NDArray[Any]:
        scores, variance = scorer(rows, columns, self.head.needs_variance(layer))
        return self.head.conclude(layer, scores, variance, seen)


class MappedScene(NamedTuple):
    tile_index: TileIndex  # of one frame
    is_lazy: bool  # whether its whole map is a Dask array
    pyramid: Callable[[], Pyramid]  # It may be built only when it is first asked for.


@dataclass(eq=False, repr=False)
class PyramidMap(ABC):
    """A `MapSource`. A subclass says where each scene's pyramid comes from."""

    layout: Layout
    prediction: Prediction
    legend: Legend
    resources: Resources

    def __post_init__(self) -> None:
        self.layers = self.prediction.head.layers

    @abstractmethod
    def _scene(self, position: int) -> MappedScene: ...

    @abstractmethod
    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]: ...

    def form(self, layer: LayerName) -> PixelForm:
        return self.prediction.head.pixel_form(layer)

    def windows(self, position: int = 0) -> list[Window]:
        return self._scene(position).tile_index.tilings[0].windows

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        tile_index, _, pyramid = self._scene(position)
        (frame,) = tile_index.frames
        core = window.lowered(frame.top)
        inputs = [source.read(core) for source in tile_inputs(pyramid())]
        with use_threads(self.resources.n_jobs) as threads:
            return self.prediction.tile(layer, Tile(core, core, frame, tile_index.shape[1], threads), *inputs)

    def tiles(self, layer: LayerName, position: int = 0) -> Tiles:
        tile_index, is_lazy, pyramid = self._scene(position)
        inputs = tile_inputs(pyramid())
        with use_threads(self.resources.n_jobs) as threads:
            runner = make_runner(is_lazy, tile_index, threads, silent)
            values = runner.stream("mapping", partial(self.prediction.tile, layer), *inputs)
            yield from zip(self.windows(position), values, strict=True)

    def whole(self, layer: LayerName, position: int = 0) -> NDArray[Any]:
        tile_index, is_lazy, pyramid = self._scene(position)
        form = self.form(layer)
        if is_lazy:
            from ..._runtime.cluster import lazy_raster

            inputs = tile_inputs(pyramid())
            return lazy_raster(
                tile_index, partial(self.prediction.tile, layer), inputs, form.depth, form.dtype
            )
        if len(tile_index.windows) == 1:  # Fresh memory for a copy is slow to touch.
            ((_, values),) = self.tiles(layer, position)
            return values
        out = np.empty((*tile_index.frames[0].shape, *form.depth), form.dtype)
        for window, values in self.tiles(layer, position):
            out[window.slices] = values
        return out


@dataclass(eq=False, repr=False)
class FittedMap(PyramidMap):
    """Of the scenes of a fit."""

    fit: MultiscaleFit

    def _scene(self, position: int) -> MappedScene:
        tile_index = self.fit.tile_index.only(self.layout.frames[position])
        return MappedScene(tile_index, self.fit.is_lazy, lambda: self.fit.pyramid)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_scorer"}

    @cached_property
    def _scorer(self) -> Scorer:
        return self.prediction.make_scorer(Lookups.anywhere(self.fit.pyramid))

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        return self.prediction.sample(layer, self.fit.pyramid, pixels, self._scorer)

    def graph(self, layer: LayerName, position: int = 0) -> Any:
        return self.whole(layer, position) if self.fit.is_lazy else None
