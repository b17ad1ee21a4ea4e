"""A trip on paper: the route over the scenes, and a close-up of each stop with room for its label."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._fonts import as_written
from ..._preview import FalseColor
from ..._runtime.atomic import atomic, check_writable
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import LON_LAT, Values, is_inside, reproject
from ..._scene.geo.overlay import Overlay, outline_of
from ..._scene.geo.regridding import places_in
from ..._scene.layout import Layout
from ..._scene.scene import Scene
from ...plot import _matplotlib
from ..gdal import rasterio
from .area import Area, around, pixel_side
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


def check_sheet_path(path: Path) -> Path:
    if path.suffix.lower() not in (".png", ".pdf"):
        raise ValueError("--sheet must be a .png or .pdf file")
    _matplotlib("figure")
    return check_writable(path)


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
        (west, south), (east, north), step = middle - half, middle + half, 2 * half / dots
        self.extent, self.window = (west, east, south, north), Window(0, dots, 0, dots)
        self.grid = outline_of(
            (dots, dots), crs=crs, transform=rasterio().Affine(step, 0, west, 0, -step, north)
        )
        self.image = np.ones((dots * dots, 3))

    def cells(self, raster: Scene) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
        places = places_in(self.grid, raster, self.window)
        return (inside := is_inside(raster, places)), places[inside].astype(np.int64)

    def paint(self, picture: FalseColor) -> None:
        inside, cells = self.cells(picture.scene)
        if not len(cells):
            return
        (top, left), (bottom, right) = cells.min(axis=0).tolist(), (cells.max(axis=0) + 1).tolist()
        step = max(1, max(bottom - top, right - left) // _DOTS)
        colors = picture.window(Window(top, bottom, left, right), step)[
            tuple(((cells - (top, left)) // step).T)
        ]
        self.image[inside] = np.where(colors[:, 3:], colors[:, :3], self.image[inside])

    def tint(self, flags: NDArray[np.bool_], area: Area, color: Any) -> None:
        raster = Scene(flags[:, :, None], crs=area.grid.crs, transform=area.grid.transform)
        is_on = Overlay(raster, self.grid, None).warped(self.window, lambda it: it, 1).ravel() > 0.05
        self.image[is_on] = 0.25 * self.image[is_on] + 0.75 * np.array(color)

    def show(self, ax: Any, track: Values, width: float) -> None:
        ax.imshow(self.image.reshape(*self.window.shape, 3), extent=self.extent, interpolation="nearest")
        for color, more in (("black", 1.3), ("yellow", 0)):
            ax.plot(*track.T, color=color, linewidth=width + more, solid_joinstyle="round")
        ax.set(xlim=self.extent[:2], ylim=self.extent[2:], xticks=[], yticks=[])

    def scale(self, ax: Any, size: float) -> None:
        span = self.extent[1] - self.extent[0]
        length = max(
            it for it in np.multiply([1, 2, 5], 10 ** np.floor(np.log10(span / 3))) if it <= span / 3
        )
        text, tools = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m", _matplotlib("offsetbox")
        bar = tools.AuxTransformBox(ax.transData)
        bar.add_artist(_matplotlib("patches").Rectangle((0, 0), length, span / 150, color="black"))
        both = tools.VPacker(
            children=[tools.TextArea(text, textprops={"size": size}), bar], align="center", sep=1
        )
        ax.add_artist(tools.AnchoredOffsetbox("lower right", child=both, pad=0.2, borderpad=0.2))


class _Sheet:
    def __init__(self, plan: Itinerary, area: Area, layout: Layout, ground: CostSurface | None) -> None:
        self.plan, self.area, self.layout, self.ground = plan, area, layout, ground
        self.crs = around(tuple(plan.track[0].tolist()))
        self.track, self.stops = (
            np.transpose(reproject(LON_LAT, self.crs, *it.T)) for it in (plan.track, plan.stops)
        )
        self._pictures = dict[int, FalseColor]()

    def picture(self, position: int) -> FalseColor:
        if position not in self._pictures:
            self._pictures[position] = FalseColor(self.area.scenes[position])
        return self._pictures[position]

    def overview(self, page: Any) -> None:
        low, high = self.track.min(axis=0), self.track.max(axis=0)
        view = _View(self.crs, (low + high) / 2, 0.56 * (high - low).max() + 5 * self.area.metres, _DOTS)
        for position, scene in self.area.scenes.items():
            if Overlay(scene, view.grid, None).cover.size:
                view.paint(self.picture(position))
        line, keys = _matplotlib("lines").Line2D, {"Route": (0.9, 0.8, 0.0)}
        for name, color in (("barriers", (0, 0.45, 1)), ("roads", (0.2, 0.2, 0.2))) if self.ground else ():
            if (flags := getattr(self.ground, name).cells).any():
                view.tint(flags, self.area, keys.setdefault(name.title(), color))
        ax = page.add_axes((0.06, 0.2, 0.88, 0.88 * _WIDTH / _HEIGHT))
        view.show(ax, self.track, 1.3)
        view.scale(ax, 9)
        style = {"ha": "center", "va": "center", "size": 7, "weight": "bold"}
        shown = spread_out(self.stops, (view.extent[1] - view.extent[0]) / 36)
        for number, (place, label) in enumerate(zip(self.stops, shown, strict=True), 1):
            ax.plot(*np.transpose([place, label]), ".-", color="black", linewidth=0.7, markersize=3)
            ax.text(
                *label, str(number), bbox={"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.7}, **style
            )
        for name, place in [("Start", self.track[0]), ("End", self.track[-1])][
            : 1 + (np.hypot(*self.track[-1]) > 0.01)
        ]:
            ax.text(*place, name, color="white", bbox={"boxstyle": "square,pad=0.2", "fc": "black"}, **style)
        lines = [line([], [], color=it, linewidth=3) for it in keys.values()]
        ax.legend(lines, keys, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, frameon=False)
        page.text(0.06, 0.92, self.plan.summary, size=13, weight="bold")
        start = "Start at latitude {1:.6f}, longitude {0:.6f}.".format(*self.plan.track[0])
        page.text(0.06, 0.89, f"{start} North is up. Times are hours and minutes from the start.", size=9)
        page.text(0.06, 0.13, CAUTION, size=9)

    def close_ups(self, page: Any, first: int) -> None:
        positions, rows, columns = self.layout.split(self.layout.pixels(self.plan.pixels))
        for at in range(first, min(first + _ACROSS * _DOWN, len(self.stops))):
            down, across = divmod(at - first, _ACROSS)
            ax = page.add_axes((0.07 + 0.31 * across, 0.785 - 0.238 * down, 0.225, 0.225 * _WIDTH / _HEIGHT))
            picture, place = self.picture(int(positions[at])), self.stops[at]
            view = _View(self.crs, place, _NEAR * pixel_side(picture.scene), 200)
            view.paint(picture)
            view.show(ax, np.empty((0, 2)), 0)
            view.scale(ax, 6)
            for color, width in (("black", 2.4), ("yellow", 1.1)):
                ax.scatter(*place, s=110, facecolors="none", edgecolors=color, linewidths=width)
            ax.set_title(
                f"Q{at + 1:03}  at {clock(self.plan.arrivals[at])}", loc="left", size=10, weight="bold", pad=3
            )
            scene = f"{self.layout.names[positions[at]][-18:]}, " * self.layout.is_collection
            where = (
                "lat {1:.6f}, lon {0:.6f}\n".format(*self.plan.stops[at])
                + f"{scene}row {rows[at]}, col {columns[at]}"
            )
            (text,), style = as_written([f"{where}\nLabel: {'_' * 26}"])
            ax.text(0, -0.02, text, size=7, va="top", linespacing=1.5, transform=ax.transAxes, **style)

    @property
    def count(self) -> int:
        return 1 + -(-len(self.stops) // (_ACROSS * _DOWN))

    def draw(self, page: Any, number: int) -> None:
        self.close_ups(page, (number - 1) * _ACROSS * _DOWN) if number else self.overview(page)


def write_sheet(path: Path, plan: Itinerary, area: Area, layout: Layout, ground: CostSurface | None) -> None:
    """As the pages of a PDF, or one below another in a PNG."""
    sheet, figure = _Sheet(plan, area, layout, ground), _matplotlib("figure").Figure
    with atomic(path) as draft:
        if path.suffix.lower() == ".pdf":
            with _matplotlib("backends.backend_pdf").PdfPages(draft) as file:
                for number in range(sheet.count):
                    sheet.draw(page := figure(figsize=(_WIDTH, _HEIGHT)), number)
                    file.savefig(page, dpi=200)
            return
        whole = figure(figsize=(_WIDTH, _HEIGHT * sheet.count))
        for number, page in enumerate(whole.subfigures(sheet.count)):
            sheet.draw(page, number)
        whole.savefig(draft, format="png", dpi=130)
