"""The map source of a saved predictor, for scenes that no fit has seen.

The posterior mean is a sum over levels. So each cell keeps only its level's part of the scores, and no view
outlives its tile.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import intercept_warnings
from ..._errors import MismatchError, failing_as
from ..._learner.answers import Pixels
from ..._learner.map_source import LayerName, Resources
from ..._learner.plan import make_runner, use_scratch
from ..._runtime.budget import passing_room
from ..._runtime.progress import Report
from ..._runtime.runner import Runner, Tile
from ..._runtime.threads import use_threads
from ..._runtime.tiling import Tiling, Window
from ..._scene.copies import decoded, decoded_window, rolling
from ..._scene.layout import by_position
from ..._scene.source import Source
from ..._stages.statistics import gather_statistics
from ..features.auxiliary.network import network_with
from ..features.levels.builder import Finish, build_levels
from ..features.plan import plan_pyramid
from ..features.pyramid import Pyramid
from ..predict.maps import MappedScene, Prediction, PyramidMap
from .checks import check_scene
from .frozen import FrozenProcess, with_backbone
from .lattice import keep_lattice, lattice_lookups, lattice_pixels
from .windows import SIDE, SceneWindows

_BACKBONE_SIDE = 2048  # pixels of a chunk, whose model also sees hundreds of pixels around it
_FEWEST_SAMPLED = 50  # usable pixels of the lattice, for a share
Inputs = list[NDArray[Any]]  # as `tile_inputs` gives them
Kept = Literal["scores", "views", "scores and lattice"]  # by a new scene's cells


class NewScenePyramid:
    """Whole, or a window at a time. The two have the same values, so the cheaper is taken."""

    def __init__(
        self,
        frozen: FrozenProcess,
        source: Source,
        kept: Kept,
        resources: Resources,
        title: str,
        kind: str,
    ) -> None:
        self.source = source
        self._frozen = frozen
        self._kept = kept
        self._resources = resources
        self._title = title
        self._kind = kind
        self._finishes: list[Finish] = frozen.finishes(kept == "views")
        n_scores = 0 if kept == "views" else len(frozen.prior_mean)
        self._plan = plan_pyramid(source, resources.memory_limit, frozen.description.n_pictures, n_scores)
        self.frame = source.layout.frames[0]
        self._windows = SceneWindows(frozen, self._finishes, self.frame, resources.memory_limit, title, kind)
        self._recent = dict[Window, Inputs]()  # since a window is mostly asked for one layer after another
        self._spent = 0.0  # on windows, in pixels of a whole map
        self._whole: tuple[MappedScene, int] | None = None
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (
            self._frozen,
            self.source,
            self._kept,
            self._resources,
            self._title,
            self._kind,
        )

    def whole(self, report: Report) -> tuple[MappedScene, int]:
        """With the checksum of its values. The scene is read through and checked, and no more."""
        with self._lock:
            self._whole = self._whole or self._open(report)
            return self._whole

    def prefers_whole(self, windows: list[Window]) -> bool:
        """It does once windows would have cost as much, so no series of them costs over twice the least."""
        with self._lock:
            self._spent += sum(self._windows.cost(window) for window in windows if window not in self._recent)
            return self._whole is not None or self._spent >= self.frame.size

    def tiles(self, window: Window) -> Iterator[tuple[Window, Inputs]]:
        source = context = None
        n_jobs, limit, _ = self._resources
        windows = self._windows.fresh()
        side = math.isqrt(math.prod(self._plan.tile_index.tilings[0].tile))
        for tile in Tiling.even(window.shape, side, side).windows_from(window):
            if (inputs := self._recent.get(tile)) is None:
                with use_threads(n_jobs) as threads:
                    source = source or decoded_window(self.source, windows.ground(window), limit, threads)
                    context = context or windows.context(source, window, self._plan.room, threads)
                    inputs = windows.inputs(source, tile, context, threads)
                self._remember(tile, inputs)
            yield tile, inputs

    @cached_property
    def graph(self) -> Any:
        from .graphs import MapGraph  # It imports Dask.

        side = _BACKBONE_SIDE if self._frozen.description.backbone else SIDE
        largest = int(self._plan.room**0.5) // 32 * 32
        return MapGraph(self._windows, self.source, max(32, min(side, largest)))

    def _remember(self, tile: Window, inputs: Inputs) -> None:
        with self._lock:
            self._recent[tile] = inputs
            room = passing_room(self._resources.memory_limit)
            while sum(array.nbytes for kept in self._recent.values() for array in kept) > room:
                del self._recent[next(iter(self._recent))]

    def _open(self, report: Report) -> tuple[MappedScene, int]:
        n_jobs, limit, scratch_dir = self._resources
        plan = self._plan
        with use_threads(n_jobs) as threads:
            runner = make_runner(self.source.is_dask, plan.tile_index, threads, report)
            use_scratch(runner, plan, limit, scratch_dir)
            source = rolling(self.source, limit, threads)
            source = decoded(source, limit, scratch_dir, plan.scratch, threads, report)
            statistics = gather_statistics(runner, source)
        check_scene(self._frozen.description, self.source, statistics, self._title, self._kind)
        finishes = self._finishes
        if self._kept == "scores and lattice":
            shape = self.frame.shape
            finishes = [partial(keep_lattice, finish, shape, level) for level, finish in enumerate(finishes)]
        build = cache(partial(_build, self._frozen, finishes, self._resources, runner, source))
        scene = MappedScene(plan.tile_index, self.source.is_dask, partial(_holding, self._lock, build))
        return scene, statistics.checksums[0]


def _holding(lock: Any, build: Any) -> Pyramid:
    """A pyramid uses up the copy of its scene, so two threads must not both build it."""
    with lock:
        return build()


def _build(
    frozen: FrozenProcess, finishes: list[Finish], resources: Resources, runner: Runner, source: Source
) -> Pyramid:
    description = frozen.description
    levels = description.travelling_levels()
    with use_threads(resources.n_jobs) as threads:
        runner.threads = threads
        extras = with_backbone(description, runner, source, resources.memory_limit)
        return build_levels(
            runner, source, extras, description.projections, lambda number, _: levels[number], finishes
        )


@dataclass(eq=False, repr=False)
class NewMap(PyramidMap):
    """A scene is read when it is first asked about, and only the last one is kept."""

    frozen: FrozenProcess
    cubes: list[Any]
    masks: list[Any]
    report: Report
    kind: str  # "classifier" or "predictor"
    kept: Kept = "scores"
    _last: dict[int, NewScenePyramid] = field(default_factory=dict, init=False)

    def check(self, position: int) -> None:
        """All that can be told of a scene without reading its values."""
        self._pyramid(position)

    def of_views(self, prediction: Prediction, position: int = 0) -> Self:
        """The source of a layer that is made from the views themselves, for a scene that has been checked."""
        other = replace(self, prediction=prediction, kept="views")
        with intercept_warnings(lambda _: False):
            other.check(position)
        return other

    def at_lattice(self, prediction: Prediction) -> NDArray[Any]:
        """The usable pixels' values of a layer of the views, for one scene that keeps its lattice.

        Where the lattice misses most of the data, all the pixels stand in for it.
        """
        (layer,) = prediction.head.layers
        pyramid = self._scene(0).pyramid()
        pixels = lattice_pixels(self._pyramid(0).frame.shape)
        usable = pixels[pyramid.usable.gather(pixels)]
        if len(usable) < _FEWEST_SAMPLED and len(pixels) < self._pyramid(0).frame.size:
            with intercept_warnings(lambda _: False):
                tiles = self.of_views(prediction).tiles(layer)
                return np.concatenate([values[pyramid.usable.read(window)] for window, values in tiles])
        with use_threads(1):
            scorer = prediction.make_scorer(lattice_lookups(pyramid))
            return prediction.sample(layer, pyramid, usable, scorer)

    def checksum(self, position: int = 0) -> int:
        """Of a scene's values, as the predictor reads them."""
        return self._pyramid(position).whole(self.report)[1]

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        if self._pyramid(position).prefers_whole([window]):
            return super().read(layer, window, position)
        return self._read_alone(layer, window, position)

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        out = self.form(layer).empty(pixels.shape)
        positions, rows, columns = self.layout.split(pixels)
        for position, in_scene in by_position(positions):
            out[in_scene] = self._sample_scene(layer, position, rows[in_scene], columns[in_scene])
        return out

    def graph(self, layer: LayerName, position: int = 0) -> Any:
        pyramid = self._pyramid(position)
        return pyramid.graph.array(self.prediction, layer) if pyramid.source.is_dask else None

    def _read_alone(self, layer: LayerName, window: Window, position: int) -> NDArray[Any]:
        frame = self._pyramid(position).frame
        out = self.form(layer).empty(window.shape)
        for part, inputs in self._pyramid(position).tiles(window):
            with use_threads(self.resources.n_jobs) as threads:
                tile = Tile(part, part, frame, frame.right, threads)
                out[part.within(window)] = self.prediction.tile(layer, tile, *inputs)
        return out

    def _sample_scene(self, layer: LayerName, position: int, rows: Pixels, columns: Pixels) -> NDArray[Any]:
        """Pixels that lie near each other share a window."""
        width = self.layout.frames[position].right
        groups = [near for _, near in by_position(rows // SIDE * width + columns // SIDE)]
        windows = [Window.around(rows[near], columns[near]) for near in groups]
        if self._pyramid(position).prefers_whole(windows):
            pyramid = self._scene(position).pyramid()
            return self.prediction.sample(layer, pyramid, rows * width + columns)
        out = self.form(layer).empty(rows.shape)
        for near, window in zip(groups, windows, strict=True):
            values = self._read_alone(layer, window, position)
            out[near] = values[rows[near] - window.top, columns[near] - window.left]
        return out

    def _scene(self, position: int) -> MappedScene:
        return self._pyramid(position).whole(self.report)[0]

    def _pyramid(self, position: int) -> NewScenePyramid:
        if position not in self._last:
            self._last.clear()
            self._last[position] = self._open(position)
        return self._last[position]

    def _open(self, position: int) -> NewScenePyramid:
        description = self.frozen.description
        bands = description.projections.scaling.bands
        wanted = (description.bands, bands.kept, f"the {self.kind}")
        with failing_as(MismatchError):
            source = Source(self.cubes[position], self.masks[position], wanted, bool(bands.filler))
            source = source.with_extras(description.forms, f"the {self.kind}")
        if backbone := description.backbone:
            network_with(backbone.name, backbone.checksum)
        title = self.layout.title(position)
        description.drift.check_pixel_size(source.parts[0].scene, title, self.kind)
        frozen = self.frozen if self.kept == "views" else self.frozen.for_scores()
        return NewScenePyramid(frozen, source, self.kept, self.resources, title, self.kind)
