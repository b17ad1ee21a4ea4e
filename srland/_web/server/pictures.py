"""The scenes, and whatever else shows their ground, as pictures at any scale; and their spectra."""

import io
from functools import cache, lru_cache
from typing import Any

import numpy as np
from PIL import Image

from ..._checks import warn
from ..._io.cell_areas import wgs84
from ..._io.survey import Survey
from ..._preview import flips
from ..._runtime.progress import Report
from ..._runtime.tiling import Window
from ..._scene.bands import BandSet, match_bands
from ..._scene.collection import Collection
from ..._scene.extras import as_raster
from ..._scene.geo.coordinates import coordinates, is_on_earth, is_placed
from ..._scene.geo.overlay import Overlay
from ..._scene.scene import Scene
from ..._scene.source import Source
from ..._wording import some_names
from .backdrops import Backdrop, BackdropRaster, Look

MOST_SIDE = 256


def as_png(image: Image.Image, **options: Any) -> bytes:
    out = io.BytesIO()
    image.save(out, "PNG", compress_level=1, **options)
    return out.getvalue()


def _overlay_on(reference: Scene, scene: Scene) -> Overlay:
    """Without coordinates to go by, a picture of the scene's proportions is taken to cover just the scene."""
    rows, columns, _ = scene.shape
    scale = reference.shape[0] / scene.shape[0]
    if not (is_placed(reference) and is_placed(scene)) and abs(reference.shape[1] / scale - columns) < 1:
        return Overlay.scaled(reference, (rows, columns), scale)
    return Overlay.of(reference, scene)


def _reference(survey: Survey, references: list[Any]) -> Backdrop:
    rasters: list[BackdropRaster | None] = [None] * len(references)
    bands = None
    for position, reference in enumerate(references):
        if reference is None:
            continue
        with Collection(survey.scenes, survey.layout).about(position):
            try:
                raster = as_raster(reference)
                bands = bands or BandSet.of(raster)
                blend = match_bands(raster, bands, np.arange(0), "the first reference")
                overlay = _overlay_on(raster, survey.scenes[position])
                rasters[position] = BackdropRaster(raster, blend, overlay)
            except ValueError as error:
                raise ValueError(f"the reference cannot be shown: {error}") from error
    backdrop = Backdrop("Reference", rasters)
    if backdrop.is_empty:
        raise ValueError(
            "the reference lies wholly off the ground that is to be labelled; check its coordinates"
        )
    names = survey.layout.names
    if lacking := [name for name, raster in zip(names, backdrop.rasters, strict=True) if raster is None]:
        warn(
            f"the reference has nothing for {some_names(lacking)}, so the scene is shown in its place; a "
            "reference must cover its scene, and in a folder be named after it"
        )
    return backdrop


class Pictures:
    """Making one checks the rasters, and `prepare` reads them. Any `references` are by position."""

    def __init__(self, survey: Survey, references: list[Any] | None = None) -> None:
        self.layout = survey.layout
        self.scenes = survey.scenes
        source = Source(self.layout.named(dict(enumerate(self.scenes)))).with_extras()
        ranks = np.argsort(self.layout.order)  # of each scene on the canvas
        parts = [source.parts[rank] for rank in ranks]
        self.own = Backdrop("Scene", [BackdropRaster(part.scene, part.blend) for part in parts])
        self.reference = _reference(survey, references) if references else None
        self.extras = list[Backdrop]()
        for form, overlays in source.extras:
            rasters = [BackdropRaster(over.raster, over.blend, over) if over else None for over in overlays]
            extra = Backdrop(form.name, [rasters[rank] for rank in ranks], form.is_categorical)
            if not extra.is_empty:
                self.extras.append(extra)
        self.backdrops = list(filter(None, (self.own, self.reference, *self.extras)))
        self.flips = [flips(scene) for scene in self.scenes]
        self.metres = cache(self._metres)
        self.spectrum = lru_cache(4096)(self.own.spectrum)

    def prepare(self, report: Report) -> None:
        """An extra is read when it is first shown."""
        for backdrop in filter(None, (self.own, self.reference)):
            backdrop.samples(report)

    def square(self, position: int, shown: int, window: Window, zoom: int, look: Look) -> bytes:
        """A PNG of a window that may reach off the scene, with north upwards."""
        backdrop = self.backdrops[shown]
        image = np.zeros((*window.shape, 4))
        rows, columns = (int(np.ceil(side / 2.0**zoom)) for side in self.scenes[position].shape[:2])
        part = window.grown(0, (rows, columns))
        if part.size:
            colors = backdrop.colors(position, part, zoom, look)
            opacity = colors[:, :, 3:]
            if backdrop is self.reference and not opacity.all():
                under = self.own.colors(position, part, zoom, look._replace(bands=None))
                colors = np.where(opacity, colors, under)
            image[part.within(window)] = colors
        image = np.flip(image, tuple(np.flatnonzero(self.flips[position])))
        return as_png(Image.fromarray((255 * image).round().astype(np.uint8)))

    def _metres(self, position: int) -> float | None:
        """Across a pixel in the middle of the scene."""
        scene = self.scenes[position]
        if not is_on_earth(scene) or scene.shape[1] < 2:
            return None
        row, column = scene.shape[0] // 2, scene.shape[1] // 2
        pair = coordinates(scene, np.array([[row, column - 1], [row, column]]))
        metres = wgs84().line_length(pair["longitude"], pair["latitude"])
        return metres if metres > 0 else None
