"""What a learner has been taught."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks import check_labels, check_whole
from .._runtime.tiling import Shape

Pixels = NDArray[np.int64]


class Answers(NamedTuple):
    """Row-major pixels, each once and in the order taught, and their labels; 0 is "could not tell"."""

    pixels: Pixels
    labels: NDArray[np.int64]

    @classmethod
    def none(cls) -> "Answers":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64))

    @classmethod
    def checked(cls, pixels: Any, labels: Any, shape: Shape) -> "Answers":
        if (
            isinstance(pixels, tuple)
            and len(pixels) == 2
            and all(getattr(part, "ndim", 0) for part in pixels)
        ):
            raise ValueError("pixels is a pair of arrays but must be one (count, 2) array; see np.argwhere")
        if np.ma.is_masked(pixels):
            raise ValueError("pixels has masked entries, so they name no place")
        places = check_whole("pixels", pixels)
        if places.shape == (2,) or places.shape == (0,):
            places = places.reshape(-1, 2)
        if places.ndim != 2 or places.shape[1] != 2:
            raise ValueError(f"pixels has shape {places.shape} but must be (count, 2): row, column")
        values = np.atleast_1d(check_labels("labels", labels))
        if values.shape != (len(places),):
            raise ValueError(
                f"labels has shape {values.shape} but there are {len(places)} pixels; give one each"
            )
        outside = ((places < 0) | (places >= shape)).any(axis=1)
        if outside.any():
            row, column = places[outside][0]
            raise ValueError(
                f"pixel ({row}, {column}) is outside the scene, which is {shape[0]} rows by {shape[1]} "
                "columns; pixels are (row, column), counted from 0"
            )
        return cls(places[:, 0] * shape[1] + places[:, 1], values)

    def updated(self, new: "Answers") -> "Answers":
        """With `new` added. A pixel taught again keeps its place and takes its latest label."""
        pixels, labels = np.append(self.pixels, new.pixels), np.append(self.labels, new.labels)
        first = np.unique(pixels, return_index=True)[1]
        last = len(pixels) - 1 - np.unique(pixels[::-1], return_index=True)[1]
        order = np.argsort(first)
        return Answers(pixels[first[order]], labels[last[order]])

    def told(self) -> "Answers":
        """Only the answers that name a class."""
        return self.take(self.labels > 0)

    def take(self, chosen: NDArray[Any]) -> "Answers":
        return Answers(self.pixels[chosen], self.labels[chosen])

    def clumps(self, columns: int) -> NDArray[np.intp]:
        """A number for each answer, shared by those of one label that touch by a side or a corner."""
        count, order = len(self.pixels), np.argsort(self.pixels)
        keys = self.pixels + self.pixels // columns  # A spare column keeps the ends of the rows apart.
        first = np.tile(np.arange(count), 4)
        wanted = np.add.outer([1, columns, columns + 1, columns + 2], keys).ravel()
        second = order[np.searchsorted(keys[order], wanted).clip(max=count - 1)]
        touch = (keys[second] == wanted) & (self.labels[first] == self.labels[second])
        graph = sparse.coo_array((touch[touch], (first[touch], second[touch])), (count, count))
        return connected_components(graph, directed=False)[1].astype(np.intp)

    def encoded(self) -> tuple[NDArray[np.integer], NDArray[np.intp]]:
        """The sorted classes, in the map's dtype, and each answer's position among them."""
        classes, codes = np.unique(self.labels, return_inverse=True)
        fits = classes.max(initial=0) <= np.iinfo(np.int32).max
        return classes.astype(np.int32 if fits else np.int64), codes
