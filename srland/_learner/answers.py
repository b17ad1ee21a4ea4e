"""What a learner has been taught."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
        pixels = layout.pixels(places)
        values = np.atleast_1d(check_labels("labels", labels))
        if values.shape != pixels.shape:
            raise ValueError(
                f"labels has shape {values.shape} but there are {len(pixels)} pixels; give one each"
            )
        return cls(pixels, values)

    def updated(self, new: "Answers") -> "Answers":
        """With `new` added. A pixel taught again keeps its place and takes its latest label."""
        pixels = np.append(self.pixels, new.pixels)
        labels = np.append(self.labels, new.labels)
        first = np.unique(pixels, return_index=True)[1]
        last = len(pixels) - 1 - np.unique(pixels[::-1], return_index=True)[1]
        order = np.argsort(first)
        return Answers(pixels[first[order]], labels[last[order]])

    def told(self) -> "Answers":
        """All but those that are "could not tell"."""
        return self.take(self.labels > 0)

    def take(self, chosen: NDArray[Any]) -> "Answers":
        return Answers(self.pixels[chosen], self.labels[chosen])

    def encoded(self) -> tuple[NDArray[np.integer], NDArray[np.intp]]:
        """The sorted classes, in the map's dtype, and each answer's position among them."""
        classes, codes = np.unique(self.labels, return_inverse=True)
        return as_classes(classes), codes


def as_classes(ids: NDArray[np.int64]) -> NDArray[np.integer]:
    """In the dtype of their map."""
    return ids.astype(np.int32 if ids.max(initial=0) <= np.iinfo(np.int32).max else np.int64)
