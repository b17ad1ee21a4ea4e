"""From answers to a label for every pixel, along the forest of parents, and the source of that map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Indices
from .._kernels.propagation import propagate_labels
from .._learner.answers import Answers, Pixels
from .._learner.legend import Legend
from .._learner.map_source import LayerName, PixelForm, Resources, Tiles
from .._runtime.layer import Layer
from .._runtime.threads import Threads
from .._runtime.tiling import Window
from .._scene.layout import Layout
from .fit import LandFit
from .search import search_layer


def _nearest_answer(
    layer: Layer, answered: NDArray[np.integer], pixels: NDArray[np.integer], threads: Threads
) -> NDArray[np.integer]:
    nearest = [ids[:, 0] for ids, _ in search_layer(layer, answered, pixels, 1, threads)]
    return answered[np.concatenate(nearest)]


def _label_roots(fit: LandFit, tentative: Indices, threads: Threads) -> None:
    """Give a tentative label to every pixel that cannot inherit one, in place.

    D_t says nothing about how alike islands are, so no label is inherited across. A pixel whose parent is
    elsewhere takes the D_t-nearest answer on its own island, and an island with no answer goes by spectra.
    """
    answered = np.flatnonzero(tentative)
    if fit.islands is None:
        root = fit.forest.order[:1]
        if not tentative[root[0]]:
            tentative[root] = tentative[_nearest_answer(fit.embedding, answered, root, threads)]
        return
    number = fit.islands.number
    parent = fit.forest.parent
    waiting = (number > 0) & (tentative == 0)
    reached = np.isin(number, number[answered])
    roots = np.flatnonzero(waiting & reached & ((parent < 0) | (number[parent] != number)))
    for island in np.unique(number[roots]):
        island_roots = roots[number[roots] == island]
        sources = answered[number[answered] == island]
        tentative[island_roots] = tentative[_nearest_answer(fit.embedding, sources, island_roots, threads)]
    stranded = np.flatnonzero(waiting & ~reached)
    if len(stranded):
        tentative[stranded] = tentative[_nearest_answer(fit.islands.spectra, answered, stranded, threads)]


def label_scene(
    fit: LandFit, answers: Answers, consensus_radius: int, threads: Threads
) -> NDArray[np.integer]:
    classes, codes = answers.encoded()
    labels = np.zeros(len(fit.forest.parent), np.int32)
    labels[answers.pixels] = codes + 1
    tentative = labels.copy()
    _label_roots(fit, tentative, threads)
    shape = fit.embedding.tile_index.shape
    radius = min(consensus_radius, max(shape))
    propagate_labels(fit.forest.order, fit.forest.parent, tentative, labels, shape[1], radius)
    return np.insert(classes, 0, 0)[labels.reshape(shape)]


@dataclass
class LandMap:
    """A `MapSource`. A label depends on the whole scene, so the map is made whole."""

    layout: Layout
    legend: Legend
    resources: Resources
    dtype: np.dtype[Any]
    make_labels: Callable[[], NDArray[Any]]
    is_lazy: bool  # whether its scene came as a Dask array
    tile_windows: list[Window]
    layers: Sequence[LayerName] = ("label",)

    @cached_property
    def labels(self) -> NDArray[Any]:
        return self.make_labels()

    def form(self, layer: LayerName) -> PixelForm:
        return PixelForm(self.dtype)

    def graph(self, layer: LayerName, position: int = 0) -> Any:
        if not self.is_lazy:
            return None
        from .._runtime.cluster import computed_once

        return computed_once(
            self.make_labels, self.layout.frames[0].shape, self.dtype, self.tile_windows[0].shape
        )

    def whole(self, layer: LayerName, position: int = 0) -> NDArray[Any]:
        if layer not in self.layers:
            raise ValueError(f"SR LAND's map has no {layer}")
        return self.labels

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        return self.whole(layer)[window.slices]

    def windows(self, position: int = 0) -> list[Window]:
        return self.tile_windows

    def tiles(self, layer: LayerName, position: int = 0) -> Tiles:
        return ((window, self.read(layer, window)) for window in self.tile_windows)

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        return self.whole(layer).ravel()[pixels]
