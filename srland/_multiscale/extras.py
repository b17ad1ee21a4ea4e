"""The views of an extra raster: what is measured of it at each pixel, and on which levels that is kept.

Where an extra has no data, each measure takes its mean, so the other views decide.
"""

import secrets
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._checks import warn
from .._kernels.jit import Doubles, Floats
from .._learner.answers import Pixels
from .._runtime.atlas import Atlas
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads
from .._runtime.tiling import Window
from .._scene.extras import Extra, ExtraForm
from .._scene.overlay import Overlay
from .._stages.arrays import as_rows, project
from .._stages.census import Census
from .._stages.randomness import CHECKSUM, hash_pixels
from .._stages.spectra import principal_axes
from .lenses import COMPONENTS
from .taming import Taming, fit_taming
from .views import CARRIED_LEVELS, JOINED, Kind, View

_COMMONEST = 15  # classes, whose shares around a pixel are views
_DIGITS, _BASE = 4, 32  # of the hash that stands for a class
_RELIEF, _ROUGHNESS = 65, 5  # pixels, across the squares that they are measured in
_SMOOTHEST = 3e-3  # deviations
_MOST = 30.0  # deviations, to which a faulty value is clipped
_FAR = 2.5  # deviations, as a root mean square. Feet for metres are 3.3.


def _class_keys(values: Doubles) -> NDArray[np.uint64]:
    """A hash of each row, so that a map in colours serves as well as one of codes."""
    keys = np.zeros(len(values), np.uint64)
    for band in values.T:
        keys = hash_pixels(0, CHECKSUM, keys ^ (band + 0.0).view(np.uint64))
    return keys


class Classes(NamedTuple):
    """Of a categorical extra. A pixel's own class is compared by equality, whether or not it is common."""

    commonest: NDArray[np.uint64]
    share: float  # of the cells, that those have

    @property
    def depth(self) -> int:
        return _DIGITS + len(self.commonest)

    @property
    def spans(self) -> dict[Kind, slice]:
        return {Kind.CLASS: slice(0, _DIGITS), Kind.CARRIED: slice(_DIGITS, self.depth)}

    def reduce(self, values: Doubles) -> Doubles:
        keys = _class_keys(values)[:, None]
        digits = keys // np.uint64(_BASE) ** np.arange(_DIGITS, dtype=np.uint64) % np.uint64(_BASE)
        rows = np.hstack([(digits - (_BASE - 1) / 2) * (2 / _BASE), keys == self.commonest])
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), rows, np.nan)

    def measure(self, overlay: Overlay, window: Window) -> Floats:
        return overlay.warped(window, self.reduce, self.depth, nearest=True)

    def oddness(self, values: Doubles) -> str | None:
        """How a new scene's cells are unlike those that it was learnt from, if they are."""
        if np.isin(_class_keys(values), self.commonest).mean() > self.share / 4:
            return None
        return "has few of the classes that the classifier learnt from; check that the codes are the same"


def _relief(values: Floats) -> Floats:
    """The height above the ground around, for which the highest square that fits under the surface stands."""
    lowest = ndimage.minimum_filter(np.nan_to_num(values, nan=np.inf), _RELIEF, mode="nearest")
    lowest[np.isinf(lowest)] = -np.inf
    return values - ndimage.maximum_filter(lowest, _RELIEF, mode="nearest")


def _roughness(values: Floats) -> Floats:
    """The logarithm of the mean step from the mean nearby."""
    is_seen = np.isfinite(values)
    share = np.where(is_seen, ndimage.uniform_filter(is_seen.astype(np.float32), _ROUGHNESS), np.nan)

    def nearby(raster: Floats) -> Floats:
        return ndimage.uniform_filter(np.nan_to_num(raster), _ROUGHNESS) / share

    return np.log(np.abs(nearby(np.abs(values - nearby(values)))) + np.float32(_SMOOTHEST))


class Quantities(NamedTuple):
    """Of any other extra: its standardised bands' principal components. One band also has a surface."""

    mean: Doubles
    gain: Doubles
    axes: Floats
    has_surface: bool
    taming: Taming | None = None

    @property
    def depth(self) -> int:
        return self.axes.shape[1] + 2 * self.has_surface

    @property
    def spans(self) -> dict[Kind, slice]:
        own = slice(0, self.axes.shape[1])
        surface = {Kind.RELIEF: slice(1, 2), Kind.ROUGHNESS: slice(2, 3)} if self.has_surface else {}
        return {Kind.VALUE: own, **surface, Kind.CARRIED: own}

    def standardised(self, values: Doubles) -> Doubles:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = ((self.taming.apply(values) if self.taming else values) - self.mean) * self.gain
        return np.where(np.isfinite(values), scaled.clip(-_MOST, _MOST), 0)

    def reduce(self, values: Doubles) -> Floats:
        rows = project(as_rows(self.standardised(values)), self.axes, Threads(1))[:, : self.axes.shape[1]]
        rows[~np.isfinite(values).any(axis=1)] = np.nan
        return rows

    def measure(self, overlay: Overlay, window: Window) -> Floats:
        if not self.has_surface:
            return overlay.warped(window, self.reduce, self.depth)
        outer = window.grown(_RELIEF, overlay.under.shape[:2])
        values = overlay.warped(outer, self.reduce, 1)[:, :, 0]
        return np.dstack([it[window.within(outer)] for it in (values, _relief(values), _roughness(values))])

    def oddness(self, values: Doubles) -> str | None:
        if np.square(self.standardised(values)).mean() < _FAR**2:
            return None
        return "is far from the values that the classifier learnt from; check that the units are the same"


def fit_measures(form: ExtraForm, census: Census) -> Classes | Quantities:
    """From the census of an extra's own cells."""
    if not census.finite.any():
        raise ValueError("it has no data over the scene; check its extent and its coordinate system")
    if not len(census.live):
        raise ValueError(
            "it has one value all over the scene, but for no-data; if that stands for a class such as "
            "absent, make it a value"
        )
    if form.is_categorical:
        keys, counts = np.unique(
            _class_keys(census.usable_glimpse(np.arange(form.bands.size))), return_counts=True
        )
        common = np.argsort(-counts, kind="stable")[:_COMMONEST]
        return Classes(keys[common], float(counts[common].sum() / max(counts.sum(), 1)))
    live, census = census.live, census.patched()
    # One band is more often a height than a power, and a logarithm would bend its relief.
    if taming := fit_taming(census) if form.bands.size > 1 else None:
        taming = taming._replace(heavy=live[taming.heavy])
    ends = np.where(census.finite > 0, [census.low, census.high], 0)
    values = np.where(np.isfinite(census.glimpse), census.glimpse, ends.mean(axis=0))
    values, ends = (taming.apply(it) if taming else it for it in (values if len(values) > 1 else ends, ends))
    values = values.clip(*np.percentile(values, [0.2, 99.8], axis=0))
    with np.errstate(over="ignore", invalid="ignore"):
        deviation = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.ptp(ends, axis=0) / 4)
    if not np.isfinite(deviation).all():
        raise ValueError("it holds values beyond ±1e150; if they mean no-data, mask them")
    mean, gain = values.mean(axis=0), (deviation > 0) / np.where(deviation > 0, deviation, 1)
    axes = principal_axes((values - mean) * gain)[:, :COMPONENTS] / np.sqrt(len(live))
    return Quantities(mean, gain, axes.astype(np.float32), form.bands.size == 1, taming)


class ExtraLens(NamedTuple):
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

    def check(self, census: Census, title: str) -> None:
        """A new scene's, against what the classifier learnt from."""
        if not census.finite.any():
            warn(f"the extra {self.form.name!r} has no data in {title}, so its map may be poor")
        elif len(values := census.glimpse[np.isfinite(census.glimpse).any(axis=1)]) and (
            how := self.measures.oddness(values)
        ):
            warn(f"the extra {self.form.name!r} of {title} {how}")


def extra_views(lenses: Sequence[ExtraLens]) -> list[View]:
    """Within a level, those that are given as they are come before those that are carried up to it."""
    views = (view for it in lenses for view in it.views)
    return sorted(views, key=lambda it: (it.level, it.kind is Kind.CARRIED))


def most_measures(forms: Sequence[ExtraForm]) -> int:
    """For each pixel, before the lenses are known."""
    widths = (
        _DIGITS + _COMMONEST if it.is_categorical else 2 * min(it.bands.size, COMPONENTS) for it in forms
    )
    return sum(it + 3 * JOINED for it in widths)


class Measured:
    """The measures of the extras of one level, as an input to its tiles: those given, and then those carried.

    Without `is_filled`, they are NaN where there is no data, and not centred.
    """

    def __init__(
        self, atlas: Atlas, pairs: Sequence[tuple[ExtraLens, Extra]], is_filled: bool = True
    ) -> None:
        self.atlas, self.pairs, self.is_filled = atlas, pairs, is_filled
        self.task_name = f"extras-{secrets.token_hex(12)}"  # See `_runtime.cluster`.

    def read(self, window: Window) -> Floats:
        frame = self.atlas.frame_of(window)
        own, at = window.lowered(-frame.top), self.atlas.frame_number(window)
        given, carried = [np.empty((*own.shape, 0), np.float32)], list[Floats]()
        for lens, extra in self.pairs:
            if overlay := extra.overlays[at]:
                values = lens.measures.measure(overlay, own)
            else:
                values = np.full((*own.shape, lens.measures.depth), np.nan, np.float32)
            if not self.is_filled:
                given.append(values)
                continue
            values = np.nan_to_num(np.subtract(values, lens.centre, out=values), copy=False)
            for view in lens.views:
                if view.kind is not Kind.CARRIED:
                    given += [
                        np.zeros((*own.shape, view.joined), np.float32),
                        values[:, :, lens.columns(view)],
                    ]
                elif view.level == CARRIED_LEVELS[0]:
                    carried.append(values[:, :, lens.columns(view)])
        return np.concatenate(given + carried, axis=2)


def _pick_tile(cells: Pixels, tile: Tile, values: Floats) -> tuple[Pixels, Floats]:
    inside, places = tile.core.locate(cells, tile.columns)
    return cells[inside], values[places]


class Sampled(NamedTuple):
    """What a fit learns of an extra from a sample of usable cells."""

    lens: ExtraLens
    deviation: Doubles  # of each measure
    coverage: float  # the share that has data


def sample_extra(
    runner: Runner, extra: Extra, measures: Classes | Quantities, level: int, cells: Pixels
) -> Sampled:
    """`runner` and `cells` are of that level."""
    lens = ExtraLens(extra.form, measures, level, np.zeros(measures.depth, np.float32))
    measured = Measured(runner.atlas, [(lens, extra)], is_filled=False)
    parts: Iterator[Any] = runner.stream("sampling", partial(_pick_tile, cells), measured)
    found, values = map(np.concatenate, zip(*parts, strict=True))
    values = values[np.argsort(found)].astype(np.float64)
    if not len(seen := values[np.isfinite(values).all(axis=1)]):
        raise ValueError("it has next to no data where the scene has; check its extent and its no-data value")
    centre = seen.mean(axis=0)
    centre[lens.spans.get(Kind.CLASS, slice(0))] = 0
    return Sampled(lens._replace(centre=centre.astype(np.float32)), seen.std(axis=0), len(seen) / len(values))


def extra_knees(sampled: Sampled, view: View) -> Doubles:
    """See `codes`. A class's hash must keep every digit, and a share runs from 0 to 1."""
    own = sampled.deviation[sampled.lens.columns(view)]
    return (
        np.ones(len(own))
        if sampled.lens.form.is_categorical
        else 2 * np.maximum(own, 1e-3 * own.max() + 1e-3)
    )
