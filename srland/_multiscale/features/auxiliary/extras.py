"""The views of an extra raster: which measures go into each, and how they reach a level's tiles.

Where an extra has no data, each measure takes its mean, so the other views decide.
"""

import secrets
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._checks import warn
from ...._kernels.jit import Doubles, Floats
from ...._learner.answers import Pixels
from ...._runtime.runner import Runner, Tile
from ...._runtime.tile_index import TileIndex
from ...._runtime.tiling import Window
from ...._scene.extras import Extra, ExtraForm
from ...._stages.statistics import Statistics
from ..columns import CARRIED_LEVELS, JOINED, Kind, View
from .measures import Classes, Quantities


class FittedExtra(NamedTuple):
    """All that the description knows of one extra."""

    form: ExtraForm
    measures: Classes | Quantities
    level: int  # whose cells it is measured at: 0, but for a backbone
    centre: Floats  # of each measure

    @property
    def spans(self) -> dict[Kind, slice]:
        """Of the measures, by the view that they are for."""
        spans = self.measures.spans
        return {Kind.FEATURES: spans[Kind.VALUE]} if self.form.name == Kind.FEATURES.value else spans

    @property
    def views(self) -> list[View]:
        """A class is often a spectrum at a height, which no sum of views can say. So some views have both."""
        views, name = [], self.form.name
        for kind, span in self.spans.items():
            width, levels = span.stop - span.start, CARRIED_LEVELS if kind is Kind.CARRIED else [self.level]
            views += [View(name, kind, level, width) for level in levels]
            if kind in (Kind.VALUE, Kind.RELIEF, Kind.CLASS):
                views.append(View(name, kind, 0, JOINED + min(width, JOINED), JOINED))
        return views

    def columns(self, view: View) -> slice:
        """The measures that go into one of its views."""
        start = self.spans[view.kind].start
        return slice(start, start + view.width - view.joined)

    def check(self, statistics: Statistics, title: str) -> None:
        """A new scene's, against what the classifier learnt from."""
        if not statistics.finite.any():
            warn(f"the extra {self.form.name!r} has no data in {title}, so its map may be poor")
        elif len(values := statistics.sample[np.isfinite(statistics.sample).any(axis=1)]) and (
            how := self.measures.oddness(values)
        ):
            warn(f"the extra {self.form.name!r} of {title} {how}")


def extra_views(projections: Sequence[FittedExtra]) -> list[View]:
    """Within a level, those that are given as they are come before those that are carried up to it."""
    views = (view for it in projections for view in it.views)
    return sorted(views, key=lambda it: (it.level, it.kind is Kind.CARRIED))


class Measured:
    """The measures of the extras of one level, as an input to its tiles: those given, and then those carried.

    Without `is_filled`, they are NaN where there is no data, and not centred.
    """

    def __init__(
        self, tile_index: TileIndex, pairs: Sequence[tuple[FittedExtra, Extra]], is_filled: bool = True
    ) -> None:
        self.tile_index, self.pairs, self.is_filled = tile_index, pairs, is_filled
        self.task_name = f"extras-{secrets.token_hex(12)}"  # See `_runtime.cluster`.

    def read(self, window: Window) -> Floats:
        frame = self.tile_index.frame_of(window)
        own, at = window.lowered(-frame.top), self.tile_index.frame_number(window)
        given, carried = [np.empty((*own.shape, 0), np.float32)], list[Floats]()
        for fitted, extra in self.pairs:
            if overlay := extra.overlays[at]:
                values = fitted.measures.measure(overlay, own)
            else:
                values = np.full((*own.shape, fitted.measures.depth), np.nan, np.float32)
            if not self.is_filled:
                given.append(values)
                continue
            values = np.nan_to_num(np.subtract(values, fitted.centre, out=values), copy=False)
            for view in fitted.views:
                if view.kind is not Kind.CARRIED:
                    given += [
                        np.zeros((*own.shape, view.joined), np.float32),
                        values[:, :, fitted.columns(view)],
                    ]
                elif view.level == CARRIED_LEVELS[0]:
                    carried.append(values[:, :, fitted.columns(view)])
        return np.concatenate(given + carried, axis=2)


def _pick_tile(cells: Pixels, tile: Tile, values: Floats) -> tuple[Pixels, Floats]:
    inside, places = tile.core.locate(cells, tile.columns)
    return cells[inside], values[places]


class Sampled(NamedTuple):
    """What a fit learns of an extra from a sample of usable cells."""

    fitted: FittedExtra
    deviation: Doubles  # of each measure
    coverage: float  # the share that has data


def sample_extra(
    runner: Runner, extra: Extra, measures: Classes | Quantities, level: int, cells: Pixels
) -> Sampled:
    """`runner` and `cells` are of that level."""
    fitted = FittedExtra(extra.form, measures, level, np.zeros(measures.depth, np.float32))
    measured = Measured(runner.tile_index, [(fitted, extra)], is_filled=False)
    parts = runner.stream("sampling", partial(_pick_tile, cells), measured)
    found, values = map(np.concatenate, zip(*parts, strict=True))
    values = values[np.argsort(found)].astype(np.float64)
    if not len(seen := values[np.isfinite(values).all(axis=1)]):
        raise ValueError("it has next to no data where the scene has; check its extent and its no-data value")
    centre = seen.mean(axis=0)
    centre[fitted.spans.get(Kind.CLASS, slice(0))] = 0
    return Sampled(
        fitted._replace(centre=centre.astype(np.float32)), seen.std(axis=0), len(seen) / len(values)
    )


def extra_knees(sampled: Sampled, view: View) -> Doubles:
    """See `codes`. A class's hash must keep every digit, and a share runs from 0 to 1."""
    own = sampled.deviation[sampled.fitted.columns(view)]
    return (
        np.ones(len(own))
        if sampled.fitted.form.is_categorical
        else 2 * np.maximum(own, 1e-3 * own.max() + 1e-3)
    )
