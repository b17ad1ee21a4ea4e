"""The scenes, and whatever else shows their ground, as pictures at any scale; and their spectra."""

import io
from functools import cache, lru_cache
from typing import Any

import numpy as np
from PIL import Image

from ..._io.survey import Survey
from ..._preview import flips
from ..._runtime.progress import Report
from ..._runtime.tiling import Window
from ..._scene.bands import BandSet, match_bands
from ..._scene.collection import Collection
from ..._scene.extras import as_raster
from ..._scene.geo.coordinates import coordinates, is_on_earth, is_placed
from ..._scene.geo.overlay import Overlay
from ..._scene.geo.swath import on_sphere
from ..._scene.scene import Scene
from ..._scene.source import Source
from .backdrops import Backdrop, BackdropRaster, Bands

MOST_SIDE = 256
_EARTH_RADIUS = 6_371_000  # metres


def as_png(image: Image.Image, **options: Any) -> bytes:
    image.save(out := io.BytesIO(), "PNG", compress_level=1, **options)
    return out.getvalue()


def _laid(reference: Scene, scene: Scene) -> Overlay:
    """Without coordinates to go by, a picture of the scene's proportions is taken to cover just the scene."""
    (rows, columns, _), scale = scene.shape, reference.shape[0] / scene.shape[0]
    if not (is_placed(reference) and is_placed(scene)) and abs(reference.shape[1] / scale - columns) < 1:
        return Overlay.scaled(reference, (rows, columns), scale)
    return Overlay.of(reference, scene)


def _reference(survey: Survey, given: list[Any]) -> Backdrop:
    rasters, bands, title = list[BackdropRaster | None](), None, "the first reference"
    for at, own in enumerate(given):
        with Collection(survey.scenes, survey.layout).about(at):
            try:
                if own is None:
                    rasters.append(None)
                    continue
                bands = bands or BandSet.of(as_raster(own))
                blend = match_bands(raster := as_raster(own), bands, np.arange(0), title)
                rasters.append(BackdropRaster(raster, blend, _laid(raster, survey.scenes[at])))
            except ValueError as error:
                raise ValueError(f"the reference cannot be shown: {error}") from error
    if (found := Backdrop("Reference", rasters)).is_empty:
        raise ValueError(
            "the reference lies wholly off the ground that is to be labelled; check its coordinates"
        )
    return found


class Pictures:
    """Making one checks the rasters, and `prepare` reads them. Any `references` are by position."""

    def __init__(self, survey: Survey, references: list[Any] | None = None) -> None:
        self.layout = layout = survey.layout
        self.scenes = survey.scenes
        source, downs = (
            Source(layout.named(dict(enumerate(self.scenes)))).with_extras(),
            np.argsort(layout.order),
        )
        self.own = Backdrop(
            "Scene", [BackdropRaster(source.parts[at].scene, source.parts[at].blend) for at in downs]
        )
        self.reference = _reference(survey, references) if references else None
        self.backdrops = [self.own, *([self.reference] if self.reference else [])]
        for form, overlays in source.extras:
            rasters = [(it := overlays[at]) and BackdropRaster(it.raster, it.blend, it) for at in downs]
            if not (extra := Backdrop(form.name, rasters, form.is_categorical)).is_empty:
                self.backdrops.append(extra)
        self.flips, self.metres = [flips(it) for it in self.scenes], cache(self._metres)
        self.spectrum = lru_cache(4096)(self.own.spectrum)

    def prepare(self, report: Report) -> None:
        """An extra is read when it is first shown."""
        for backdrop in filter(None, (self.own, self.reference)):
            backdrop.samples(report)

    def square(
        self, position: int, shown: int, window: Window, zoom: int, bands: Bands, clipped: float
    ) -> bytes:
        """A PNG of a window that may reach off the scene, with north upwards. `bands` are the scene's own."""
        if len(bands) != 3 or not all(0 <= it < self.own.lead.shape[2] for it in bands):
            raise ValueError("give three of the scene's bands")
        backdrop, colors = self.backdrops[shown], np.zeros((*window.shape, 4))
        rows, columns = (int(np.ceil(it / 2.0**zoom)) for it in self.scenes[position].shape[:2])
        if (part := window.grown(0, (rows, columns))).size:
            found = backdrop.colors(position, part, zoom, backdrop.bands if shown else bands, clipped)
            if backdrop is self.reference and not found[:, :, 3].all():
                found = np.where(
                    found[:, :, 3:], found, self.own.colors(position, part, zoom, bands, clipped)
                )
            colors[part.within(window)] = found
        colors = np.flip(colors, tuple(np.flatnonzero(self.flips[position])))
        return as_png(Image.fromarray((255 * colors).round().astype(np.uint8)))

    def _metres(self, position: int) -> float | None:
        """Across a pixel in the middle of the scene."""
        if not is_on_earth(scene := self.scenes[position]) or scene.shape[1] < 2:
            return None
        row, column = scene.shape[0] // 2, scene.shape[1] // 2
        found = coordinates(scene, np.array([[row, column - 1], [row, column]]))
        size = _EARTH_RADIUS * np.linalg.norm(
            np.diff(on_sphere(found["longitude"], found["latitude"]), axis=0)
        )
        return float(size) if size > 0 else None
