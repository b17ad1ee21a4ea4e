"""What a learner has been taught."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import check_labels

Pixels = NDArray[np.int64]


class Answers(NamedTuple):
    """Pixels of the canvas, each once and in the order taught, and their labels; 0 is "could not tell".

    For quantities the labels are floats, a pixel may come several times, and each measurement is an area.
    """

    pixels: Pixels
    labels: NDArray[Any]
    areas: NDArray[np.int64] | None = None  # a number from 1 that the pixels of one polygon share, or else 0

    @classmethod
    def none(cls) -> "Answers":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64))

    @classmethod
    def checked(cls, pixels: Pixels, labels: Any, areas: NDArray[np.int64] | None = None) -> "Answers":
        values = np.atleast_1d(check_labels("labels", labels))
        if values.shape != pixels.shape:
            raise ValueError(
                f"labels has shape {values.shape} but there are {len(pixels)} pixels; give one each"
            )
        return cls(pixels, values, areas)

    def updated(self, new: "Answers") -> "Answers":
        """With `new` added. A pixel taught again keeps its place and takes its latest label."""
        pixels = np.append(self.pixels, new.pixels)
        labels = np.append(self.labels, new.labels)
        first = np.unique(pixels, return_index=True)[1]
        last = len(pixels) - 1 - np.unique(pixels[::-1], return_index=True)[1]
        order = np.argsort(first)
        if self.areas is None and new.areas is None:
            return Answers(pixels[first[order]], labels[last[order]])
        earlier = self.area_numbers()
        areas = np.append(
            earlier, np.where(new.area_numbers(), new.area_numbers() + earlier.max(initial=0), 0)
        )
        return Answers(pixels[first[order]], labels[last[order]], areas[last[order]])

    def area_numbers(self) -> NDArray[np.int64]:
        return np.zeros(len(self.pixels), np.int64) if self.areas is None else self.areas

    def components(self, columns: int, by_area: bool = False) -> NDArray[np.intp]:
        """A number for each answer, shared by those of one label that touch by a side or a corner.

        Measurements share one only if they share a pixel. With `by_area`, so do the parts of a polygon.
        """
        from scipy.sparse import coo_array, csgraph  # It is slow to import, and few commands come here.

        count = len(self.pixels)
        order = np.argsort(self.pixels)
        keys = self.pixels + self.pixels // columns  # A spare column keeps the ends of the rows apart.
        steps = [0] if self.are_measured else [1, columns, columns + 1, columns + 2]
        first = np.tile(np.arange(count), len(steps))
        wanted = np.add.outer(steps, keys).ravel()
        second = order[np.searchsorted(keys[order], wanted).clip(max=count - 1)]
        touch = (keys[second] == wanted) & (self.are_measured or self.labels[first] == self.labels[second])
        pairs = np.array([first[touch], second[touch]])
        if by_area and self.areas is not None:
            _, leads, numbers = np.unique(self.areas, return_index=True, return_inverse=True)
            pairs = np.hstack([pairs, np.array([np.arange(count), leads[numbers]])[:, self.areas > 0]])
        graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (count, count))
        return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)

    def told(self) -> "Answers":
        """All but those that are "could not tell", or "not measured"."""
        return self.take(self.is_told())

    def is_told(self) -> NDArray[np.bool_]:
        return np.isfinite(self.rows()).any(axis=1) if self.are_measured else self.labels > 0

    @property
    def are_measured(self) -> bool:
        return self.labels.dtype.kind == "f"

    def rows(self) -> NDArray[Any]:
        """The labels as (answers, quantities)."""
        return self.labels if self.labels.ndim > 1 else self.labels[:, None]

    def take(self, chosen: NDArray[Any]) -> "Answers":
        return Answers(
            self.pixels[chosen], self.labels[chosen], None if self.areas is None else self.areas[chosen]
        )

    def encoded(self) -> tuple[NDArray[np.integer], NDArray[np.intp]]:
        """The sorted classes, in the map's dtype, and each answer's position among them."""
        classes, codes = np.unique(self.labels, return_inverse=True)
        return as_classes(classes), codes


def as_classes(ids: NDArray[np.int64]) -> NDArray[np.integer]:
    """In the dtype of their map."""
    return ids.astype(np.int32 if ids.max(initial=0) <= np.iinfo(np.int32).max else np.int64)
