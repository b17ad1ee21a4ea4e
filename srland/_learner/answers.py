"""What a learner has been taught."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks import check_labels
from .._scene.layout import Layout

Pixels = NDArray[np.int64]


class Answers(NamedTuple):
    """Pixels of the canvas, each once and in the order taught, and their labels; 0 is "could not tell"."""

    pixels: Pixels
    labels: NDArray[np.int64]

    @classmethod
    def none(cls) -> "Answers":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64))

    @classmethod
    def checked(cls, places: Any, labels: Any, layout: Layout) -> "Answers":
        pixels, values = layout.pixels(places), np.atleast_1d(check_labels("labels", labels))
        if values.shape != pixels.shape:
            raise ValueError(
                f"labels has shape {values.shape} but there are {len(pixels)} pixels; give one each"
            )
        return cls(pixels, values)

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
        return as_classes(classes), codes


def as_classes(ids: NDArray[np.int64]) -> NDArray[np.integer]:
    """In the dtype of their map."""
    return ids.astype(np.int32 if ids.max(initial=0) <= np.iinfo(np.int32).max else np.int64)
