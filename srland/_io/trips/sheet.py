"""A trip on paper: the route over the scenes, and a close-up of each stop with room for its label."""

from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._figures import as_written, draw_rings, matplotlib_module
from ..._optional import require
from ..._preview import FalseColor, bounding_window
from ..._runtime.atomic import atomic
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import LON_LAT, Values, is_inside, reproject
from ..._scene.geo.outlines import outline_of
from ..._scene.geo.overlay import Overlay
from ..._scene.geo.regridding import places_in
from ..._scene.layout import Layout
from ..._scene.scene import Scene
from ..gdal import rasterio
from .area import Area, local_crs, pixel_side
from .cost_surface import CostSurface

_WIDTH, _HEIGHT = 8.27, 11.0  # inches, within both A4 and Letter
_ACROSS, _DOWN = 3, 4  # close-ups on a page
_NEAR = 20  # pixels around a stop
_DOTS = 900  # across the overview
CAUTION = (
    "The route is a suggestion. It knows nothing of fences, permission or danger beyond the files given."
)


class Itinerary(NamedTuple):
    """A trip on the earth. Places are (count, 2) longitudes and latitudes."""

    pixels: NDArray[np.int64]
    stops: Values
    arrivals: Values
    track: Values
    summary: str


def clock(minutes: float) -> str:
    return "{}:{:02}".format(*divmod(round(minutes), 60))


def spread_out(places: Values, apart: float) -> Values:
    """Where to print the stops' numbers, so that none hides another."""
    turns = np.arange(len(places))
    moved = places + 1e-3 * apart * np.transpose([np.cos(turns), np.sin(turns)])
    for _ in range(60):
        gaps = moved[:, None] - moved
        lengths = np.linalg.norm(gaps, axis=2, keepdims=True).clip(min=1e-9 * apart)
        moved += 0.4 * (gaps * (apart / lengths - 1).clip(min=0)).sum(axis=1)
    return moved


class _View:
    """A square of the ground with north upwards, in metres east and north of the start."""

    def __init__(self, crs: Any, middle: Values, half: float, dots: int) -> None:
        west, south = middle - half
        east, north = middle + half
        self.extent = west, east, south, north
        self.window = Window(0, dots, 0, dots)
        transform = rasterio().Affine(2 * half / dots, 0, west, 0, -2 * half / dots, north)
        self.grid = outline_of((dots, dots), crs=crs, transform=transform)
        self.image = np.ones((dots * dots, 3))

    def paint(self, picture: FalseColor) -> None:
        places = places_in(self.grid, picture.scene, self.window)
        inside = is_inside(picture.scene, places)
        if not inside.any():
            return
        cells = places[inside].astype(np.int64)
        window = bounding_window(cells)
        step = max(1, max(window.shape) // _DOTS)
        rows, columns = ((cells - (window.top, window.left)) // step).T
        colors = picture.window(window, step)[rows, columns]
        self.image[inside] = np.where(colors[:, 3:], colors[:, :3], self.image[inside])

    def tint(self, flags: NDArray[np.bool_], area: Area, color: Any) -> None:
        raster = Scene(flags[:, :, None], crs=area.grid.crs, transform=area.grid.transform)
        is_on = Overlay(raster, self.grid, None).warped(self.window, lambda values: values, 1).ravel() > 0.05
        self.image[is_on] = 0.25 * self.image[is_on] + 0.75 * np.array(color)

    def show(self, ax: Any, track: Values, width: float) -> None:
        ax.imshow(self.image.reshape(*self.window.shape, 3), extent=self.extent, interpolation="nearest")
        for color, more in (("black", 1.3), ("yellow", 0)):
            ax.plot(*track.T, color=color, linewidth=width + more, solid_joinstyle="round")
        ax.set(xlim=self.extent[:2], ylim=self.extent[2:], xticks=[], yticks=[])

    def scale_bar(self, ax: Any, size: float) -> None:
        span = self.extent[1] - self.extent[0]
        lengths = np.multiply([1, 2, 5], 10 ** np.floor(np.log10(span / 3)))
        length = lengths[lengths <= span / 3].max()
        text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        artists = require("mpl_toolkits.axes_grid1.anchored_artists", "plot", "a trip's sheet")
        style = {"pad": 0.2, "size_vertical": span / 150, "label_top": True, "fontproperties": {"size": size}}
        ax.add_artist(artists.AnchoredSizeBar(ax.transData, length, text, "lower right", **style))


class _Sheet:
    def __init__(self, trip: Itinerary, area: Area, layout: Layout, surface: CostSurface | None) -> None:
        self.trip = trip
        self.area = area
        self.layout = layout
        self.surface = surface
        self.crs = local_crs(tuple(trip.track[0].tolist()))
        self.track = np.transpose(reproject(LON_LAT, self.crs, *trip.track.T))
        self.stops = np.transpose(reproject(LON_LAT, self.crs, *trip.stops.T))
        self.picture = cache(lambda position: FalseColor(area.scenes[position]))

    def overview(self, page: Any) -> None:
        low, high = self.track.min(axis=0), self.track.max(axis=0)
        view = _View(self.crs, (low + high) / 2, 0.56 * (high - low).max() + 5 * self.area.metres, _DOTS)
        for position, scene in self.area.scenes.items():
            if Overlay(scene, view.grid, None).cover.size:
                view.paint(self.picture(position))
        legend = {"Route": (0.9, 0.8, 0.0)}
        for name, color in (("barriers", (0, 0.45, 1)), ("roads", (0.2, 0.2, 0.2))):
            if self.surface and (cells := getattr(self.surface, name).cells).any():
                view.tint(cells, self.area, color)
                legend[name.title()] = color
        ax = page.add_axes((0.06, 0.2, 0.88, 0.88 * _WIDTH / _HEIGHT))
        view.show(ax, self.track, 1.3)
        view.scale_bar(ax, 9)
        self._mark_places(ax, (view.extent[1] - view.extent[0]) / 36)
        line = partial(matplotlib_module("lines").Line2D, [], [], linewidth=3)
        lines = [line(color=color) for color in legend.values()]
        ax.legend(lines, legend, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, frameon=False)
        page.text(0.06, 0.92, self.trip.summary, size=13, weight="bold")
        start = "Start at latitude {1:.6f}, longitude {0:.6f}.".format(*self.trip.track[0])
        page.text(0.06, 0.89, f"{start} North is up. Times are hours and minutes from the start.", size=9)
        page.text(0.06, 0.13, CAUTION, size=9)

    def _mark_places(self, ax: Any, apart: float) -> None:
        style = {"ha": "center", "va": "center", "size": 7, "weight": "bold"}
        circle = {"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.7}
        for index, label in enumerate(spread_out(self.stops, apart)):
            leader = np.transpose([self.stops[index], label])
            ax.plot(*leader, ".-", color="black", linewidth=0.7, markersize=3)
            ax.text(*label, str(index + 1), bbox=circle, **style)
        style |= {"color": "white", "bbox": {"boxstyle": "square,pad=0.2", "fc": "black"}}
        ax.text(*self.track[0], "Start", **style)
        if np.hypot(*self.track[-1]) > 0.01:
            ax.text(*self.track[-1], "End", **style)

    def close_ups(self, page: Any, first: int) -> None:
        positions, rows, columns = self.layout.split(self.layout.pixels(self.trip.pixels))
        for stop in range(first, min(first + _ACROSS * _DOWN, len(self.stops))):
            down, across = divmod(stop - first, _ACROSS)
            ax = page.add_axes((0.07 + 0.31 * across, 0.785 - 0.238 * down, 0.225, 0.225 * _WIDTH / _HEIGHT))
            picture = self.picture(int(positions[stop]))
            view = _View(self.crs, self.stops[stop], _NEAR * pixel_side(picture.scene), 200)
            view.paint(picture)
            view.show(ax, np.empty((0, 2)), 0)
            view.scale_bar(ax, 6)
            draw_rings(ax, self.stops[stop, 0], self.stops[stop, 1], 110)
            title = f"Q{stop + 1:03}  at {clock(self.trip.arrivals[stop])}"
            ax.set_title(title, loc="left", size=10, weight="bold", pad=3)
            degrees = "lat {1:.6f}, lon {0:.6f}".format(*self.trip.stops[stop])
            scene = f"{self.layout.names[positions[stop]][-18:]}, " if self.layout.is_collection else ""
            pixel = f"{scene}row {rows[stop]}, col {columns[stop]}"
            (text,), style = as_written([f"{degrees}\n{pixel}\nLabel: {'':_<26}"])
            ax.text(0, -0.02, text, size=7, va="top", linespacing=1.5, transform=ax.transAxes, **style)


def write_sheet(path: Path, trip: Itinerary, area: Area, layout: Layout, surface: CostSurface | None) -> None:
    """As the pages of a PDF, or one below another in a PNG."""
    sheet = _Sheet(trip, area, layout, surface)
    firsts = range(0, len(trip.stops), _ACROSS * _DOWN)
    painters: list[Any] = [sheet.overview, *(partial(sheet.close_ups, first=first) for first in firsts)]
    with atomic(path) as draft:
        if path.suffix.lower() == ".pdf":
            with matplotlib_module("backends.backend_pdf").PdfPages(draft) as file:
                for paint in painters:
                    page = matplotlib_module("figure").Figure(figsize=(_WIDTH, _HEIGHT))
                    paint(page)
                    file.savefig(page, dpi=200)
        else:
            whole = matplotlib_module("figure").Figure(figsize=(_WIDTH, _HEIGHT * len(painters)))
            for paint, page in zip(painters, whole.subfigures(len(painters)), strict=True):
                paint(page)
            whole.savefig(draft, format="png", dpi=130)
