"""The pixels of a polygon: those whose centres it holds or, if it is too small for that, those it touches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._optional import require
from ..._runtime.locks import FEATURES_LOCK
from ..._runtime.tiling import Window
from ..scene import Scene, metadata
from .coordinates import LON_LAT, Values, centres, is_geographic, is_inside, pixels_at, reproject, to_image
from .crs import affine
from .swath import Swath, in_degrees, on_sphere

_LONGEST_EDGE = 500  # pixels. A longer one may be bent in the scene's coordinate system.
Rings = Sequence[Values]  # the outer one, then the holes


class Cover(NamedTuple):
    window: Window
    inside: NDArray[np.bool_]
    outline: Rings = ()  # as fractional rows and columns; none on a swath
    is_speck: bool = False


def shapely() -> Any:
    return require("shapely", "geo", "reading these polygons")


def _fill(scene: Scene, rings: Rings) -> Cover | None:
    if not all(np.isfinite(ring).all() for ring in rings):
        return None
    features = require("rasterio.features", "geo", "reading polygons")
    low = rings[0].min(axis=0).clip(-1, 2**31)
    high = rings[0].max(axis=0).clip(-1, 2**31)
    top, left = np.floor(low).astype(int)
    bottom, right = np.floor(high).astype(int) + 1
    window = Window(top, bottom, left, right).grown(0, scene.shape[:2])
    # Doubling both sides keeps the transform from being the identity, which rasterio warns of.
    doubled = {"type": "Polygon", "coordinates": [(2 * ring[:, ::-1]).tolist() for ring in rings]}
    place = affine(2, 0, 2 * window.left, 0, 2, 2 * window.top)
    for touched in (False, True) if 0 not in window.shape else ():
        with FEATURES_LOCK:
            inside = features.rasterize(
                [doubled], window.shape, transform=place, all_touched=touched, dtype="uint8"
            )
        if inside.any():
            return Cover(window, inside.view(bool), rings, touched)
    # GDAL can miss a speck whose edges run along a pixel's.
    middle = rings[0][:-1].mean(axis=0, keepdims=True)
    if (high - low).max() > 2 or not is_inside(scene, middle)[0]:
        return None
    row, column = middle[0].astype(int).tolist()
    return Cover(Window(row, row + 1, column, column + 1), np.ones((1, 1), bool), rings, True)


def _beside(longitudes: Values, ring: Values) -> Values:
    """The same meridians, counted as the ring counts them."""
    return longitudes - 360 * np.round((longitudes - (ring[:, 0].min() + ring[:, 0].max()) / 2) / 360)


def _near_scene(scene: Scene, rings: Rings, crs: Any) -> list[Rings] | None:
    """The parts around the scene, with short edges. The rest may be beyond the scene's projection."""
    lattice = np.meshgrid(*(np.linspace(-1 - size / 10, size * 1.1, 21) for size in scene.shape[:2]))
    xs, ys = reproject(scene.crs, crs, *centres(scene, lattice[0].ravel(), lattice[1].ravel()))
    if not np.isfinite([xs, ys]).all():
        return None
    if is_geographic(crs):
        xs = _beside(xs, rings[0])
    library = shapely()
    whole = library.make_valid(library.Polygon(rings[0], rings[1:]))
    near = library.intersection(whole, library.box(xs.min(), ys.min(), xs.max(), ys.max()))
    parts = library.get_parts(library.segmentize(near, min(np.ptp(xs), np.ptp(ys)) / 100))
    return [
        [to_image(scene, np.array(ring.coords).T, crs) for ring in (part.exterior, *part.interiors)]
        for part in parts
        if part.geom_type == "Polygon" and not part.is_empty
    ]


def _on_swath(scene: Scene, swath: Swath, rings: Rings, crs: Any) -> Cover | None:
    pixels = swath.around(on_sphere(*reproject(crs, LON_LAT, *rings[0].T)))
    if is_geographic(crs) and np.ptp(rings[0][:, 0]) > 90:  # Its corners say little of where it lies.
        pixels = np.arange(scene.shape[0] * scene.shape[1])
    xs, ys = reproject(LON_LAT, crs, *in_degrees(swath.centres.reshape(-1, 3)[pixels]))
    if is_geographic(crs):
        xs = _beside(np.nan_to_num(xs), rings[0])
    pixels = pixels[shapely().contains_xy(shapely().Polygon(rings[0], rings[1:]), xs, ys)]
    is_speck = not len(pixels)
    if is_speck:
        pixels = pixels_at(scene, to_image(scene, rings[0][:-1].mean(axis=0)[:, None], crs))
        if pixels[0] < 0:
            return None
    rows, columns = np.divmod(pixels, scene.shape[1])
    window = Window(rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)
    inside = np.zeros(window.shape, bool)
    inside[rows - window.top, columns - window.left] = True
    return Cover(window, inside, (), is_speck)


def cover(scene: Scene, rings: Rings, places: Rings, crs: Any) -> list[Cover]:
    """`places` are the `rings` as rows and columns. Without a `crs`, they are all that is needed."""
    if (swath := metadata(scene).swath) and crs is not None:
        return list(filter(None, [_on_swath(scene, swath, rings, crs)]))
    is_plain = crs is None or all(
        np.isfinite(ring).all() and np.abs(np.diff(ring, axis=0)).max() < _LONGEST_EDGE for ring in places
    )
    parts = None if is_plain else _near_scene(scene, rings, crs)
    return list(filter(None, (_fill(scene, part) for part in ([places] if parts is None else parts))))


def distances(outline: Rings, pixels: NDArray[np.int64], columns: int) -> Values:
    """From the centre of each pixel to the nearest edge, in pixels.

    Rounding settles which of two polygons gets a centre on the edge that they share. Shapely's distance
    rounds otherwise, and changed the labels of 9 such pairs in 300.
    """
    starts = np.concatenate([ring[:-1] for ring in outline])
    edges = np.concatenate([ring[1:] for ring in outline]) - starts
    nearest = []
    for batch in np.array_split(pixels, 1 + len(pixels) * len(edges) // 2**20):
        offsets = np.stack(np.divmod(batch, columns), axis=1)[:, None] + 0.5 - starts
        along = ((offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-30)).clip(0, 1)
        nearest.append(np.linalg.norm(offsets - along[:, :, None] * edges, axis=2).min(axis=1))
    return np.concatenate(nearest)
