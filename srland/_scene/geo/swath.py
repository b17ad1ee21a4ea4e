"""A scene with no map grid, whose pixels each have a longitude and a latitude."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cf.variables import Variable

Values = NDArray[np.float64]


def on_sphere(longitudes: Any, latitudes: Any) -> Values:
    """(..., 3) unit vectors, whose distances know no pole and no 180th meridian. NaN for no place."""
    longitudes, latitudes = np.asarray(longitudes, float), np.asarray(latitudes, float)
    valid = (np.abs(longitudes) <= 360) & (np.abs(latitudes) <= 90)
    lon, lat = (np.radians(np.where(valid, angle, np.nan)) for angle in (longitudes, latitudes))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def in_degrees(points: Values) -> tuple[Values, Values]:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


class GeometryLookup(NamedTuple):
    """A product's own map grid: the row and column of the swath for each cell, from 1, and 0 for none."""

    rows: Variable
    columns: Variable
    crs: Any
    transform: Any


class Swath:
    """Nothing is read until a place is asked for."""

    def __init__(
        self, longitudes: Variable, latitudes: Variable, lookup: GeometryLookup | None = None
    ) -> None:
        self.longitudes, self.latitudes = longitudes, latitudes
        self.lookup = lookup

    def __reduce__(self) -> tuple[Any, ...]:
        return Swath, (self.longitudes, self.latitudes, self.lookup)

    @cached_property
    def centres(self) -> Values:
        """(rows, cols, 3)."""
        return on_sphere(self.longitudes.physical(), self.latitudes.physical())

    @cached_property
    def _index(self) -> tuple[Any, NDArray[np.intp]]:
        from scipy.spatial import KDTree

        points = self.centres.reshape(-1, 3)
        placed = np.flatnonzero(np.isfinite(points[:, 0]))
        if not len(placed):
            raise ValueError(f"no pixel of the scene has a valid {self.longitudes.name}")
        return KDTree(points[placed], balanced_tree=False), placed

    def steps(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Values:
        """(count, 2, 3): from each pixel to the next row and the next column, as its neighbours lie."""
        here = self.centres[rows, columns]
        last = np.array(self.centres.shape[:2])[:, None] - 1
        steps = []
        for move in np.eye(2, dtype=int)[:, :, None]:
            after = self.centres[tuple(np.add([rows, columns], move).clip(0, last))]
            before = self.centres[tuple(np.subtract([rows, columns], move).clip(0, last))]
            sides = np.nan_to_num([after - here, here - before])
            steps.append(sides.sum(axis=0) / sides.any(axis=2, keepdims=True).sum(axis=0).clip(min=1))
        return np.stack(steps, axis=1)

    def between(self, rows: Values, columns: Values) -> Values:
        """As `centres`, at fractional rows and columns."""
        places = np.stack([rows, columns])
        near = places.round().clip(0, np.array(self.centres.shape[:2])[:, None] - 1).astype(np.intp)
        return self.centres[tuple(near)] + np.einsum("in,nik->nk", places - near, self.steps(*near))

    @cached_property
    def longitude(self) -> float:
        """Of its middle."""
        return float(in_degrees(np.nansum(self.centres, axis=(0, 1)))[0])

    @cached_property
    def spacings(self) -> Values:
        """(count, 2) lengths of the steps, in radians, for a sample of the pixels."""
        placed = self._index[1]
        sample = placed[np.linspace(0, len(placed) - 1, min(len(placed), 10007)).astype(np.intp)]
        return np.linalg.norm(self.steps(*np.divmod(sample, self.centres.shape[1])), axis=2)

    def around(self, points: Values) -> NDArray[np.intp]:
        """The row-major pixels in a circle that holds these (count, 3) points with room to spare."""
        tree, placed = self._index
        if not np.isfinite(points).all():
            return placed
        middle = points.mean(axis=0)
        return placed[tree.query_ball_point(middle, 1.5 * np.linalg.norm(points - middle, axis=1).max())]

    def to_image(self, longitudes: Any, latitudes: Any) -> Values:
        """(count, 2) fractional rows and columns in the nearest pixel; inf beyond the swath or in a gap."""
        tree, placed = self._index
        points = on_sphere(longitudes, latitudes)
        asked = np.flatnonzero(np.isfinite(points[:, 0]))
        distances, nearest = tree.query(points[asked], distance_upper_bound=2 * self.spacings.max() + 1e-12)
        asked, nearest, distances = (values[np.isfinite(distances)] for values in (asked, nearest, distances))
        rows, columns = np.divmod(placed[nearest], self.centres.shape[1])
        steps = self.steps(rows, columns)
        offsets = points[asked] - self.centres[rows, columns]
        # The offset in rows and columns, by least squares.
        (a, b), (_, d) = np.einsum("nik,njk->ijn", steps, steps)
        down, across = np.einsum("nik,nk->in", steps, offsets)
        moves = np.stack([d * down - b * across, a * across - b * down], axis=1)
        moves /= np.maximum(a * d - b * b, 1e-300)[:, None]
        centres = np.stack([rows, columns], axis=1) + 0.5
        inside = ((centres + moves >= 0) & (centres + moves <= self.centres.shape[:2])).all(axis=1)
        near = inside & (distances <= np.sqrt(np.maximum(a, d)) + 1e-12)
        places = np.full((len(points), 2), np.inf)
        places[asked[near]] = (centres + moves.clip(-0.499, 0.499))[near]
        return places
