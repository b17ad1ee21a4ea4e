"""The views of an extra raster: which measures go into each, and how they reach a level's tiles.

Where an extra has no data, each measure takes its mean, so the other views decide.
"""

import secrets
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._checks import warn
from ...._kernels.jit import Doubles, Floats, Offsets
from ...._learner.answers import Pixels
from ...._runtime.runner import Runner, Tile
from ...._runtime.tile_index import TileIndex
from ...._runtime.tiling import Window
from ...._scene.extras import Extra, ExtraForm, holds_embeddings
from ...._stages.statistics import Statistics
from ..columns import CARRIED_LEVELS
from ..views import Kind, View
from .measures import JOINED, Measures

BACKBONE = "backbone"  # the name of the extra that a backbone's features are
_ENOUGH_SCENES = 10  # to learn what a difference between whole scenes means
_MOST_BETWEEN = 0.8  # of an extra's variance, that may lie between the means of fewer scenes


class FittedExtra(NamedTuple):
    """All that the description knows of one extra."""

    form: ExtraForm
    measures: Measures
    level: int  # whose cells it is measured at: 0, but for a backbone
    centre: Floats  # of each measure
    is_embedding: bool = False  # A backbone's features are one, from classifier version 5 on.

    @property
    def spans(self) -> dict[Kind, slice]:
        """Of the measures, by the view that they are for."""
        spans = self.measures.spans
        if self.form.name == BACKBONE:
            return {Kind.EMBEDDING: spans[Kind.VALUE]}
        if self.is_embedding:
            return {Kind.EMBEDDING: spans[Kind.VALUE], Kind.CARRIED: spans[Kind.CARRIED]}
        return spans

    @property
    def views(self) -> list[View]:
        """A class is often a spectrum at a height, which no sum of views can say. So some views have both.

        In the same way, Neighbourhood gives an embedding's patches their edges.
        """
        views = []
        for kind, span in self.spans.items():
            width = span.stop - span.start
            levels = CARRIED_LEVELS if kind is Kind.CARRIED else [self.level]
            views += [View(self.form.name, kind, level, width) for level in levels]
            if kind.spec.joined_to and kind is not Kind.EMBEDDING:
                views.append(View(self.form.name, kind, self.level, JOINED + min(width, JOINED), JOINED))
            elif kind is Kind.EMBEDDING and self.is_embedding:
                views.append(View(self.form.name, kind, self.level, JOINED + width, JOINED))
        return views

    def columns(self, view: View) -> slice:
        """The measures that go into one of its views."""
        start = self.spans[view.kind].start
        return slice(start, start + view.width - view.joined)

    def check(self, statistics: Statistics, title: str) -> None:
        """A new scene's, against what the classifier learnt from."""
        values = statistics.sample[np.isfinite(statistics.sample).any(axis=1)]
        if not statistics.finite.any():
            warn(f"the extra {self.form.name!r} has no data in {title}, so its map may be poor")
        elif len(values) and (drift := self.measures.drift(values)):
            warn(f"the extra {self.form.name!r} of {title} {drift}")


def extra_views(extras: Sequence[FittedExtra]) -> tuple[View, ...]:
    """Within a level, those that are measured there come before those that are carried up to it."""
    views = (view for extra in extras for view in extra.views)
    return tuple(sorted(views, key=lambda view: (view.level, view.kind is Kind.CARRIED)))


class MeasuredExtras:
    """The extras of one level, as an input to its tiles: the measures to store, and then those to carry up.

    With `is_raw`, each measure comes once, not centred, and NaN where there is no data.
    """

    def __init__(
        self, tile_index: TileIndex, pairs: Sequence[tuple[FittedExtra, Extra]], is_raw: bool = False
    ) -> None:
        self.tile_index = tile_index
        self.pairs = pairs
        self.is_raw = is_raw
        self.task_name = f"extras-{secrets.token_hex(12)}"  # See `_runtime.cluster`.

    def read(self, window: Window) -> Floats:
        in_scene = window.lowered(-self.tile_index.frame_of(window).top)
        stored = list[Floats]()
        carried = list[Floats]()
        for fitted, extra in self.pairs:
            if overlay := extra.overlays[self.tile_index.frame_number(window)]:
                values = fitted.measures.measure(overlay, in_scene)
            else:
                values = np.full((*window.shape, fitted.measures.depth), np.nan, np.float32)
            if self.is_raw:
                stored.append(values)
                continue
            values = np.nan_to_num(np.subtract(values, fitted.centre, out=values), copy=False)
            for view in fitted.views:
                if view.kind is not Kind.CARRIED:
                    stored.append(np.zeros((*window.shape, view.joined), np.float32))
                    stored.append(values[:, :, fitted.columns(view)])
                elif view.level == CARRIED_LEVELS[0]:
                    carried.append(values[:, :, fitted.columns(view)])
        return np.concatenate(stored + carried, axis=2)


class SampledExtra(NamedTuple):
    """What a fit learns of an extra from a sample of usable cells."""

    fitted: FittedExtra
    deviation: Doubles  # of each measure
    coverage: float  # the share that has data
    marks_scenes: bool  # whether its values mostly tell which of a few scenes a cell is in

    def knees(self, view: View) -> Doubles:
        """See `quantisation`. A class's hash must keep every digit, and a share runs from 0 to 1."""
        deviation = self.deviation[self.fitted.columns(view)]
        if self.fitted.form.is_categorical:
            return np.ones(len(deviation))
        return 2 * np.maximum(deviation, 1e-3 * deviation.max() + 1e-3)


def _marks_scenes(values: Doubles, scenes: Offsets) -> bool:
    """As heights above the sea do. Each scene's classes would then be learnt as those of its height."""
    numbers = np.unique(scenes)
    if not 1 < len(numbers) < _ENOUGH_SCENES:
        return False
    parts = (values[scenes == number] for number in numbers)
    within = sum(len(part) * part.var(axis=0).sum() for part in parts) / len(values)
    return bool(within < (1 - _MOST_BETWEEN) * values.var(axis=0).sum())


def _tile_values(cells: Pixels, tile: Tile, values: Floats) -> tuple[Pixels, Floats]:
    inside, places = tile.core.locate(cells, tile.columns)
    return cells[inside], values[places]


def sample_extra(runner: Runner, extra: Extra, measures: Measures, level: int, cells: Pixels) -> SampledExtra:
    """`runner` and `cells` are of that level."""
    is_embedding = extra.form.name == BACKBONE or holds_embeddings(extra)
    uncentred = FittedExtra(extra.form, measures, level, np.zeros(measures.depth, np.float32), is_embedding)
    measured = MeasuredExtras(runner.tile_index, [(uncentred, extra)], is_raw=True)
    parts = runner.stream("sampling", partial(_tile_values, cells), measured)
    cells_by_tile, values = map(np.concatenate, zip(*parts, strict=True))
    values = values[np.argsort(cells_by_tile)].astype(np.float64)
    is_seen = np.isfinite(values).all(axis=1)
    seen = values[is_seen]
    if not len(seen):
        raise ValueError("it has next to no data where the scene has; check its extent and its no-data value")
    centre = seen.mean(axis=0)
    centre[uncentred.spans.get(Kind.CLASS, slice(0))] = 0
    fitted = uncentred._replace(centre=centre.astype(np.float32))
    rows = np.sort(cells_by_tile)[is_seen] // runner.tile_index.shape[1]
    scenes = np.searchsorted(runner.tile_index.tops, rows, "right")
    marks_scenes = _marks_scenes(seen[:, fitted.spans.get(Kind.VALUE, slice(0))], scenes)
    return SampledExtra(fitted, seen.std(axis=0), len(seen) / len(values), marks_scenes)
